"""The statistics of one cell: a column's runs on one graph."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.record import Record, Trace
from mqo_bench.model.problems import MAXCUT, problem_named
from mqo_bench.report.comparison import Comparison, ReportColumn, Subject, budget_of, runs_by_budget
from mqo_bench.report.statistics import Estimate, deviation, differences, mean

_ROUNDING = 0.0075
"""The paper prints two decimals, and sometimes cuts them off where it should round."""


def tolerance(published: float) -> float:
    return min(_ROUNDING, 1e-3 * abs(published))


def effortless_value(records: list[Record]) -> float:
    """Return the mean value that these graphs give without any search: a random cut's, or else 0.

    A cut's is half of the edges. A file may have weights, which its record does not add up, so it has 0.
    """
    return mean([(r.m or 0) / 2 if r.problem == MAXCUT and "family" in r.graph else 0.0 for r in records])


def measured_by_seed(runs: list[StoredRun], metric: str) -> dict[int, float]:
    """Return each run's figure for a metric, leaving out the runs that have none."""
    measured = ((run.record.seed, run.measure(metric)) for run in runs)
    return {seed: value for seed, value in measured if value is not None}


@dataclass
class Summary:
    subject: Subject
    column: ReportColumn
    metric: str

    def __post_init__(self) -> None:
        self.runs = self.subject.runs.get(self.column, [])
        self.values = measured_by_seed(self.runs, self.metric)
        if self.metric == "value" and self.runs and "n_max" in self.runs[0].record.graph:
            # In a set each seed is a graph, and a mean over the set leaves none out.
            trivial = problem_named(self.runs[0].record.problem).trivial_value
            self.counted = [self.values.get(run.record.seed, trivial(run.record.n)) for run in self.runs]
        else:
            self.counted = list(self.values.values())
        self.mean = mean(self.counted) if self.values and not math.isnan(sum(self.counted)) else None
        self.spread = None if self.mean is None else deviation(self.counted)
        self.sign = -1 if self.metric == "time_to_first" else self.runs[0].record.sense if self.runs else 1
        self.published, self.published_spread, self.against_best = self._look_up()

    def _look_up(self) -> tuple[float | None, float | None, bool]:
        """A solver that the source lacks altogether is held against the best entry of the row."""
        row, source, key = self.subject.row, self.subject.source, self.column.published_key
        if row is None or source is None:
            return None, None, False
        if any(key in other.published for other in source.rows):
            own = row.published.get(key, {})
            return own.get(self.metric), own.get("spread") if self.metric == "value" else None, False
        entries = [metrics[self.metric] for metrics in row.published.values() if self.metric in metrics]
        return max(entries, key=lambda entry: self.sign * entry, default=None), None, bool(entries)

    def by_budget(self) -> dict[str, "Summary"]:
        """Summarise the cell at each budget that it was run with, the shortest first."""
        summaries = {}
        for runs in runs_by_budget(self.subject.runs_at_any_budget[self.column]).values():
            subject = replace(self.subject, runs={self.column: runs})
            summaries[budget_of(runs[0].record)] = Summary(subject, self.column, self.metric)
        return summaries

    @property
    def difference(self) -> float | None:
        return None if self.mean is None or self.published is None else self.mean - self.published

    @property
    def on_other_graphs(self) -> bool:
        """Whether our mean is over other random graphs than the published one."""
        row = self.subject.row
        other_seeds = row and row.family and set(row.seeds) != self.values.keys()
        return bool(self.difference is not None and (other_seeds or self.subject.is_other_draw))

    @cached_property
    def curve(self) -> Trace:
        """The mean value over the solved seeds against time, from when each of them has a solution."""
        traces = [run.trace for run in self.runs if run.record.value is not None]
        if not all(traces):
            return []
        latest: dict[int, float] = {}
        curve = []
        for seconds, seed, value in sorted((s, i, v) for i, trace in enumerate(traces) for s, v in trace):
            latest[seed] = value
            if len(latest) == len(traces):
                curve.append((seconds, sum(latest.values()) / len(latest)))
        return curve

    @cached_property
    def times_to_best_known(self) -> list[float]:
        """For each run that reached the row's best published value, when it did."""
        row = self.subject.row
        if self.metric != "value" or not row or (best := row.best_published_for(self.sign)) is None:
            return []
        firsts = (self._first_at(run.trace, best) for run in self.runs)
        return [seconds for seconds in firsts if seconds is not None]

    @property
    def expected_time_to_best_known(self) -> float | None:
        """All the time that the runs spent without the best published value, per run that reached it."""
        if not (times := self.times_to_best_known):
            return None
        whole = max(run.record.time_limit or run.record.elapsed or 0 for run in self.runs)
        return (sum(times) + whole * (len(self.runs) - len(times))) / len(times)

    @property
    def time_to_published(self) -> float | None:
        if self.published is None or self.metric not in ("value", "first_value"):
            return None
        return self._first_at(self.curve, self.published)

    def _first_at(self, trace: Trace, target: float) -> float | None:
        return next((seconds for seconds, value in trace if self.sign * (value - target) >= -tolerance(target)), None)


Grid = list[list[Summary]]


def summarise(comparison: Comparison, metric: str) -> Grid:
    """Return a summary for each graph and column."""
    return [[Summary(subject, each, metric) for each in comparison.columns] for subject in comparison.subjects]


def ranks(row: list[Summary]) -> list[int]:
    """Return 1 for the best means of a row, 2 for the second best, else 0. Means over fewer seeds take no part."""
    seeds = max((summary.values.keys() for summary in row), key=len, default=set[int]())
    scores = [s.sign * s.mean if s.mean is not None and s.values.keys() == seeds else None for s in row]
    top = sorted({score for score in scores if score is not None}, reverse=True)[:2]
    return [top.index(score) + 1 if score is not None and score in top else 0 for score in scores]


class Paired(NamedTuple):
    wins: int
    ties: int
    losses: int
    difference: float
    margin: float | None
    """Half the width of the 95% Student interval of the mean difference."""


def paired(ours: Summary, theirs: Summary) -> Paired | None:
    """Compare two columns on the seeds that both have solved."""
    seeds = [seed for seed in ours.values if seed in theirs.values]
    if not seeds:
        return None
    gains = differences([ours.values[seed] for seed in seeds], [theirs.values[seed] for seed in seeds])
    wins, ties = sum(ours.sign * gain > 0 for gain in gains), gains.count(0)
    margin = Estimate.of(gains).margin if len(gains) > 1 else None
    return Paired(wins, ties, len(gains) - wins - ties, mean(gains), margin)
