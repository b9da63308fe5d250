"""One table of solvers against data sets, for the experiments section of a paper."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mqo_bench import arguments
from mqo_bench.report.comparison import Comparison, Subject, overviews
from mqo_bench.report.graph_sets import GraphSet, graph_sets
from mqo_bench.report.main_tables import shared_budget
from mqo_bench.report.set_tables import rank
from mqo_bench.report.statistics import student
from mqo_bench.report.summary import Summary, ranks
from mqo_bench.results.loading import load, selected


class Score(NamedTuple):
    solver: str
    budget: str
    mean: float | None
    margin: float | None
    """Half the width of the mean's 95% interval."""
    rank: int
    solved: int
    runs: int


Scores = dict[str, dict[str, Score]]
"""By data set, and then by the name of the solver's row."""


def _of_a_set(graphs: GraphSet) -> Iterator[Score]:
    for each in graphs.entrants:
        solved = sum(run.record.value is not None for run in each.all_runs)
        mean, margin = graphs.mean_and_margin(each)
        yield Score(each.title, each.budget, mean, margin, rank(graphs, each), solved, len(each.all_runs))


def _of_a_row(comparison: Comparison, subject: Subject) -> Iterator[Score]:
    budget = shared_budget(subject)
    cells = (Summary(subject, column, "value") for column in comparison.columns if column in subject.runs)
    summaries = [cell.by_budget()[budget] for cell in cells if budget in cell.by_budget()]
    for each, place in zip(summaries, ranks(summaries), strict=True):
        count = len(each.counted)
        margin = None if each.spread is None else student(count) * each.spread / count**0.5
        yield Score(each.column.title, budget, each.mean, margin, place, len(each.values), len(each.runs))


def _by_row_name(scores: Iterable[Score]) -> dict[str, Score]:
    """Leave out the settings where they tell no two lines apart, so that a solver tuned for each set has one row."""
    scores = list(scores)
    names = [score.solver.partition(" [")[0] for score in scores]
    for longer in (lambda score: score.solver, lambda score: f"{score.solver}, {score.budget}"):
        uses = Counter(names)
        names = [name if uses[name] == 1 else longer(score) for name, score in zip(names, scores, strict=True)]
    return dict(zip(names, scores, strict=True))


def scores_of(comparisons: Sequence[Comparison]) -> Scores:
    """A data set is a set of graphs, or a row that is in none."""
    found = []
    for comparison in comparisons:
        sets = graph_sets(comparison)
        found += [(graphs.short_title, comparison, _by_row_name(_of_a_set(graphs))) for graphs in sets]
        in_a_set = {subject for graphs in sets for subject in graphs.subjects}
        rows = (subject for subject in comparison.subjects if subject.runs and subject not in in_a_set)
        found += [(subject.title, comparison, _by_row_name(_of_a_row(comparison, subject))) for subject in rows]
    uses = Counter(title for title, _, _ in found)
    return {title if uses[title] == 1 else f"{title}, {whole.anchor}": own for title, whole, own in found}


def row_names(scores: Scores) -> list[str]:
    return list(dict.fromkeys(name for own in scores.values() for name in own))


def results_table(
    *folders: str | os.PathLike[str],
    solvers: Sequence[str] = (),
    seeds: Iterable[int] | int | str | None = None,
) -> pd.DataFrame:
    """Return the mean of each solver on each data set, as `mqo-bench report --format booktabs` shows it.

    Unlike a `groupby` on the runs, it leaves out tuning, compares solvers on the graphs that all were run on, and
    counts a failed run on a set as the trivial solution. Its `attrs` have, by data set and solver, `margin`, which is
    half the width of each 95% interval, and the numbers of `runs` and of those `solved`.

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
    scores = scores_of(overviews(judged, experiments))
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)

    def frame_of(field: str) -> pd.DataFrame:
        columns = {title: {name: getattr(each, field) for name, each in own.items()} for title, own in scores.items()}
        return pd.DataFrame(columns, index=pd.Index(row_names(scores), name="solver"), dtype=float)

    frame = frame_of("mean")
    frame.attrs = {field: frame_of(field).to_dict() for field in ("margin", "runs", "solved")}
    return frame
