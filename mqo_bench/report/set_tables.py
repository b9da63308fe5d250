"""The one table that sums up a set of graphs."""

from collections.abc import Iterator

from mqo_bench.report.graph_sets import Entrant, GraphSet
from mqo_bench.report.notes import STARVED, TIME_MARKS, failures, machines, marks_on_the_time, timing
from mqo_bench.report.tables import GAP, Cell, Table, number
from mqo_bench.support.words import counted

_HEADER = ["solver", "budget", "mean ± 95%", "gap (%)", "wins", "ties", "losses", "solved", "at best", "total time (s)"]
_DIGITS_OF_A_SMALL_MEAN = 2


def _mean_text(graphs: GraphSet, entrant: Entrant) -> str:
    middle, margin = graphs.mean_and_margin(entrant)
    if middle is None:
        return GAP
    parts = [figure for figure in (middle, margin) if figure is not None]
    text = " ± ".join(f"{part:.{_DIGITS_OF_A_SMALL_MEAN}f}" if abs(middle) >= 1 else number(part) for part in parts)
    return text if len(entrant.runs) == len(graphs.graphs) else f"{text} [{len(entrant.runs)}/{len(graphs.graphs)}]"


def rank(graphs: GraphSet, entrant: Entrant) -> int:
    """Return 1 for the best mean, 2 for the second best, else 0. Means compete at one budget, on the same graphs."""
    equals = [each for each in graphs.entrants if each.budget == entrant.budget]
    own = graphs.mean_and_margin(entrant)[0]
    if own is None or not graphs.has_common_graphs or len(equals) == 1 < len(graphs.entrants):
        return 0
    means = {graphs.mean_and_margin(each)[0] for each in equals}
    place = 1 + sum(graphs.sense * (other - own) > 0 for other in means if other is not None)
    return place if place <= 2 else 0


def _row(graphs: GraphSet, entrant: Entrant, rivals: list[Entrant]) -> list[Cell]:
    gap, runs, seconds = graphs.gap(entrant), len(entrant.all_runs), entrant.total_seconds
    contest = graphs.contest(entrant, [rival for rival in rivals if rival is not entrant])
    solved = sum(run.record.value is not None for run in entrant.all_runs)
    mark = STARVED if any(run.record.starved for run in entrant.all_runs) else ""
    total_time = GAP if seconds is None else number(round(seconds, 1) if seconds >= 1 else seconds)
    return [
        Cell(entrant.title),
        Cell(entrant.budget),
        Cell(_mean_text(graphs, entrant) + mark, rank(graphs, entrant)),
        Cell(GAP if gap is None else f"{gap:.2f}"),
        *(Cell(str(count) if any(contest) else GAP) for count in contest),
        Cell(f"{solved}/{runs}"),
        Cell(f"{graphs.runs_at_target(entrant)}/{runs}"),
        Cell(total_time + marks_on_the_time(entrant.all_runs[0].record)),
    ]


def _notes(graphs: GraphSet, rival: Entrant | None) -> Iterator[str]:
    against = f"{rival.title} at {rival.budget}" if rival else "the best of the other lines"
    yield "The mean is over the graphs, with its 95% Student interval."
    if graphs.references:
        yield "The gap is to each graph's reference or best known value, and is negative where that is beaten."
        yield "At best counts the runs that reached that value, or their own target."
    yield f"Wins, ties and losses count graphs, against {against}."
    yield "Solved counts the runs with a valid solution."
    if graphs.left_out:
        yield f"Left out, as not every line was run on them: {counted(graphs.left_out, 'graph')}."
    if not graphs.has_common_graphs:
        yield "No graph has runs of every line, so no mean is marked the best. [k/n] is a mean over k of the n graphs."
    if len({entrant.budget for entrant in graphs.entrants}) > 1:
        yield "The best mean is marked only among lines with the same budget."
    marks = {mark for entrant in graphs.entrants for mark in marks_on_the_time(entrant.all_runs[0].record)}
    yield from (f"{mark} {meaning}" for mark, meaning in TIME_MARKS.items() if mark in marks)
    if failed := list(failures((entrant.title, run) for entrant in graphs.entrants for run in entrant.all_runs)):
        if any(entrant.values is None for entrant in graphs.entrants):
            yield "A solver with a failed run has no mean."
        else:
            yield "A run without a valid solution counts in the mean as the trivial one, such as the empty set."
        yield from failed
    records = [run.record for entrant in graphs.entrants for run in entrant.all_runs]
    yield from machines(records)
    yield from timing(records)


def set_table(graphs: GraphSet, against: str | None = None) -> Table:
    rival = next((entrant for entrant in graphs.entrants if entrant.title == against), None)
    rivals = [rival] if rival else graphs.entrants
    rows = [_row(graphs, entrant, rivals) for entrant in graphs.entrants]
    title = f"{graphs.title}: {counted(len(graphs.graphs), 'graph')}"
    has_own_targets = all(run.record.target is not None for each in graphs.entrants for run in each.all_runs)
    lacking = () if graphs.references else ("gap (%)",) if has_own_targets else ("gap (%)", "at best")
    kept = [place for place, name in enumerate(_HEADER) if name not in lacking]
    rows = [[row[place] for place in kept] for row in rows]
    return Table(title, [_HEADER[place] for place in kept], rows, list(_notes(graphs, rival)), is_main=True)
