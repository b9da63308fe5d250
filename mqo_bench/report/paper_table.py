"""One table of solvers against data sets, for the experiments section of a paper."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mqo_bench import arguments
from mqo_bench.problems import problem_named
from mqo_bench.report.comparison import Comparison, Subject, overviews
from mqo_bench.report.graph_sets import GraphSet, graph_sets
from mqo_bench.report.main_tables import shared_budget
from mqo_bench.report.notes import STARVED, TIME_MARKS, marks_on_the_time
from mqo_bench.report.set_tables import rank
from mqo_bench.report.statistics import student
from mqo_bench.report.summary import Summary, ranks
from mqo_bench.report.tables import GAP, Cell, Table, number
from mqo_bench.results.loading import load, selected
from mqo_bench.results.record import Record, without_settings
from mqo_bench.results.versions import latest_versions
from mqo_bench.solvers.names import stored_revision, superseded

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
        count, alone = len(each.counted), GraphSet("", [replace(subject, runs_at_any_budget=each.subject.runs)], "")
        margin = None if each.spread is None else student(count) * each.spread / count**0.5
        gap = alone.gap(alone.entrants[0]) if len(each.values) == len(each.runs) else None
        figures = each.mean, margin, place, gap, alone.entrants[0].seconds_for_the_set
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


def results_table(
    *folders: str | os.PathLike[str],
    solvers: Sequence[str] = (),
    seeds: Iterable[int] | int | str | None = None,
) -> pd.DataFrame:
    """Return the mean of each solver on each data set, as `mqo-bench report --format booktabs` shows it.

    Unlike a `groupby` on the runs, it leaves out tuning and earlier versions, compares solvers on the graphs that all
    were run on, and counts a failed run on a set as the trivial solution.

    Its `attrs` have, by data set and solver, `margin`, which is
    half the width of each 95% interval, the `gap` in percent, the `seconds` for the set, and the numbers of `runs` and
    of those `solved`.

    Parameters
    ----------
    *folders
        Where the runs are stored. By default it is `results/runs`.
    solvers, seeds
        Keep only the runs with these labels, or these seeds.
    """
    notes: list[str] = []
    runs, experiments = load([Path(folder) for folder in folders or ["results/runs"]], notes.append)
    judged = [run for run in selected(runs, solvers, arguments.seeds(seeds)) if not run.record.is_trial]
    scores = scores_of(overviews(latest_versions(judged, notes.append), experiments))
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)

    def frame_of(field: str) -> pd.DataFrame:
        columns = {title: {name: getattr(each, field) for name, each in own.items()} for title, own in scores.items()}
        return pd.DataFrame(columns, index=pd.Index(row_names(scores), name="solver"), dtype=float)

    frame = frame_of("mean")
    frame.attrs = {field: frame_of(field).to_dict() for field in ("margin", "gap", "seconds", "runs", "solved")}
    return frame
