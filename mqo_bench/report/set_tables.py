"""The one table that sums up a set of graphs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mqo_bench.bench.record import Record, without_settings
from mqo_bench.model.problems import problem_named
from mqo_bench.report import statistics
from mqo_bench.report.comparison import Comparison, Subject
from mqo_bench.report.graph_sets import Entrant, GraphSet, graph_sets
from mqo_bench.report.main_tables import (
    STARVED,
    TIME_MARKS,
    failures,
    machines,
    marks_on_the_time,
    shared_budget,
    timing,
)
from mqo_bench.report.summary import Summary, ranks
from mqo_bench.report.tables import GAP, Cell, Table, number
from mqo_bench.solvers.built_in import stored_revision, superseded
from mqo_bench.support.messages import counted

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


_WHOLE_FROM = 1000
"""A mean of this size has four digits without any decimals."""


class Score(NamedTuple):
    solver: str
    budget: str
    mean: float | None
    margin: float | None
    """Half the width of the mean's 95% interval."""
    rank: int
    gap: float | None
    """To the references, in percent."""
    seconds: float | None
    """For one run on each graph."""
    records: list[Record]

    @property
    def runs(self) -> int:
        return len(self.records)

    @property
    def solved(self) -> int:
        return sum(record.value is not None for record in self.records)

    def figures(self) -> tuple[str, str, str, str, str]:
        """Return the mean, its margin, what qualifies those, the gap and the time. A missing one is empty."""
        digits = ".3g" if 0 < abs(self.mean or 0) < 1 else ".0f" if abs(self.mean or 0) >= _WHOLE_FROM else ".2f"
        mean, margin = ("" if each is None else format(each, digits) for each in (self.mean, self.margin))
        caveat = STARVED * any(record.starved for record in self.records)
        caveat += f" [{self.solved}/{self.runs}]" * (self.solved < self.runs)
        gap = "" if self.gap is None else f"{self.gap:z.2f}"
        return mean, margin, caveat, gap, _time(self.seconds) + marks_on_the_time(self.records[0])


def _time(seconds: float | None) -> str:
    if seconds is None:
        return ""
    unit, length = ("h", 3600) if seconds >= 3600 else ("min", 60) if seconds >= 60 else ("s", 1)
    return f"{number(float(f'{seconds / length:.3g}'))} {unit}" if seconds >= 0.001 else "< 0.001 s"


Scores = dict[str, dict[str, Score]]
"""By data set, and then by the name of the solver's row."""


def _of_a_set(graphs: GraphSet) -> Iterator[Score]:
    for each in graphs.entrants:
        figures = *graphs.mean_and_margin(each), rank(graphs, each), graphs.gap(each), each.seconds_for_the_set
        yield Score(each.title, each.budget, *figures, [run.record for run in each.all_runs])


def _of_a_row(comparison: Comparison, subject: Subject) -> Iterator[Score]:
    budget = shared_budget(subject)
    cells = (Summary(subject, column, "value") for column in comparison.columns if column in subject.runs)
    summaries = [cell.by_budget()[budget] for cell in cells if budget in cell.by_budget()]
    for each, place in zip(summaries, ranks(summaries), strict=True):
        alone = GraphSet("", [replace(subject, runs_at_any_budget=each.subject.runs)], "")
        gap = alone.gap(alone.entrants[0]) if len(each.values) == len(each.runs) else None
        figures = each.mean, statistics.margin(each.counted), place, gap, alone.entrants[0].seconds_for_the_set
        yield Score(each.column.title, budget, *figures, [run.record for run in each.runs])


def _by_row_name(scores: Iterable[Score]) -> dict[str, Score]:
    """Leave out the settings where they tell no two lines apart, so that a solver tuned for each set has one row."""
    scores = list(scores)
    names = [_name(score.records[0]) for score in scores]
    for longer in (lambda score: score.solver, lambda score: f"{score.solver}, {score.budget}"):
        uses = Counter(names)
        names = [name if uses[name] == 1 else longer(score) for name, score in zip(names, scores, strict=True)]
    return dict(zip(names, scores, strict=True))


def _name(record: Record) -> str:
    """All that gives a solver an edge, or makes it another, stays in its name."""
    parts = [f"{record.threads} threads"] * (record.threads > 1) + [record.device] * (record.device != "cpu")
    if superseded(record.solver, record.solver_revision):
        parts.append(f"revision {stored_revision(record.solver, record.solver_revision)}")
    return without_settings(record.label) + (f" [{', '.join(parts)}]" if parts else "")


def scores_of(comparisons: Sequence[Comparison], *, only_sets: bool = False) -> Scores:
    """A data set is a set of graphs, or a row that is in none."""
    found = []
    for comparison in comparisons:
        sets = graph_sets(comparison)
        found += [(graphs.short_title, comparison, _by_row_name(_of_a_set(graphs))) for graphs in sets]
        in_a_set = {subject for graphs in sets for subject in graphs.subjects}
        rows = (subject for subject in comparison.subjects if subject.runs and not (only_sets or subject in in_a_set))
        found += [(subject.title, comparison, _by_row_name(_of_a_row(comparison, subject))) for subject in rows]
    uses = Counter(title for title, _, _ in found)
    return {title if uses[title] == 1 else f"{title}, {whole.anchor}": own for title, whole, own in found}


def row_names(scores: Scores) -> list[str]:
    return list(dict.fromkeys(name for own in scores.values() for name in own))


def terms_of(own: dict[str, Score]) -> str:
    """Say what was asked on a data set: its problem, the direction, and the budgets for each graph."""
    record = next(iter(own.values())).records[0]
    budgets = ", ".join(dict.fromkeys(score.budget for score in own.values()))
    return f"{problem_named(record.problem).heading} {'↑' if record.sense > 0 else '↓'}, {budgets}"


def has_gaps(own: dict[str, Score]) -> bool:
    return any(score.gap is not None for score in own.values())


def notes_of(scores: Scores) -> Iterator[str]:
    every = [score for own in scores.values() for score in own.values()]
    yield "The objective is a mean, ± half its 95% interval. The budget is for each graph, and the time for all."
    if any(map(has_gaps, scores.values())):
        yield "The gap is the mean shortfall from the reference or best known values."
    for title, own in scores.items():
        if len({score.budget for score in own.values()}) > 1:
            yield f"On {title}, {'; '.join(f'{name} had {score.budget}' for name, score in own.items())}."
    if any(score.solved < score.runs for score in every):
        yield "[k/n] Only k of n runs gave a valid solution. In a set, the others count as the trivial one."
    if any(record.starved for score in every for record in score.records):
        yield f"{STARVED} Other processes took much of the CPU."
    marks = {mark for score in every for mark in marks_on_the_time(score.records[0])}
    yield from (f"{mark} {meaning}" for mark, meaning in TIME_MARKS.items() if mark in marks)


def overview_table(scores: Scores) -> Table:
    """The same as the table for LaTeX, for the other formats."""
    header, rows = ["solver"], {name: [Cell(name)] for name in row_names(scores)}
    for title, own in scores.items():
        header += [f"{title}: {terms_of(own)}", *["gap (%)"] * has_gaps(own), "time"]
        for name, row in rows.items():
            mean, margin, caveat, gap, time = own[name].figures() if name in own else [""] * 5
            objective = f"{mean or GAP}{f' ± {margin}' if mean and margin else ''}{caveat}"
            row += [Cell(objective, own[name].rank if name in own else 0), *[Cell(gap or GAP)] * has_gaps(own)]
            row.append(Cell(time or GAP))
    return Table("Overview", header, list(rows.values()), list(notes_of(scores)), labels=1, is_main=True)
