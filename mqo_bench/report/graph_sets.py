"""The statistics of a set of graphs: one line for each solver, however many graphs there are."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mqo_bench.bench.loading import StoredRun
from mqo_bench.model.problems import problem_named
from mqo_bench.report.comparison import Comparison, Subject, budget_of, length_of_budget
from mqo_bench.report.statistics import margin, mean

Key = tuple[int, int]
"""One graph of a set: its subject's place, and for a random family its seed."""
_SAME_VALUE = 1e-9
"""Two values that differ by this share are one, summed in another order."""


def is_same(value: float, other: float) -> bool:
    return math.isclose(value, other, rel_tol=_SAME_VALUE)


@dataclass
class Entrant:
    """A solver at one budget, with its runs on each graph."""

    title: str
    budget: str
    runs: dict[Key, list[StoredRun]] = field(default_factory=lambda: defaultdict(list))

    @cached_property
    def all_runs(self) -> list[StoredRun]:
        return [run for runs in self.runs.values() for run in runs]

    @cached_property
    def values(self) -> dict[Key, float] | None:
        """The mean over each graph's seeds. A failed run is never left out: it counts as the trivial solution.

        A model has no such solution that we know the value of, so there a failure leaves the solver without a mean.
        """
        values = {key: list(map(value_or_trivial, runs)) for key, runs in self.runs.items()}
        if any(math.isnan(value) for own in values.values() for value in own):
            return None
        return {key: mean(own) for key, own in values.items()}

    @property
    def total_seconds(self) -> float | None:
        seconds = [run.record.elapsed for run in self.all_runs if run.record.elapsed is not None]
        solved = [run.record for run in self.all_runs if run.record.value is not None]
        return math.fsum(seconds) if seconds and all(record.elapsed is not None for record in solved) else None

    @property
    def seconds_for_the_set(self) -> float | None:
        """The time for one run on each graph."""
        return None if self.total_seconds is None else self.total_seconds * len(self.runs) / len(self.all_runs)


def value_or_trivial(run: StoredRun) -> float:
    record = run.record
    return problem_named(record.problem).trivial_value(record.n) if record.value is None else record.value


class Contest(NamedTuple):
    wins: int
    ties: int
    losses: int


@dataclass
class GraphSet:
    title: str
    subjects: list[Subject]
    short_title: str
    """For the head of a column."""
    only_common_graphs: bool = True

    def __post_init__(self) -> None:
        entrants: dict[tuple[str, tuple[float, float]], Entrant] = {}
        for place, subject in enumerate(self.subjects):
            for column, runs in subject.runs_at_any_budget.items():
                for run in runs:
                    name = column.title, length_of_budget(run.record)
                    if name not in entrants:
                        entrants[name] = Entrant(column.title, budget_of(run.record))
                    entrants[name].runs[place, run.record.seed if "family" in run.record.graph else 0].append(run)
        self.entrants = list(entrants.values())
        everything = {key for entrant in self.entrants for key in entrant.runs}
        common = everything.intersection(*(entrant.runs for entrant in self.entrants))
        self.has_common_graphs = bool(common)
        self.graphs = sorted(common if common and self.only_common_graphs else everything)
        """Those on which the solvers are compared: the ones that all of them were run on, if there are any."""
        self.left_out = len(everything) - len(self.graphs)
        for entrant in self.entrants:
            entrant.runs = {key: entrant.runs[key] for key in self.graphs if key in entrant.runs}
        self.sense = self.entrants[0].all_runs[0].record.sense

    def name_of(self, entrant: Entrant) -> str:
        is_one_budget = len({each.budget for each in self.entrants}) == 1
        return entrant.title if is_one_budget else f"{entrant.title}, {entrant.budget}"

    @cached_property
    def references(self) -> dict[Key, float]:
        """Each graph's reference, or else its best published value. There are none unless every graph has one."""
        known = {}
        for key in self.graphs:
            row = self.subjects[key[0]].row
            if row and row.file and (published := row.best_published_for(self.sense)) is not None:
                known[key] = published
            records = (run.record for entrant in self.entrants for run in entrant.runs.get(key, ()))
            for record in sorted(records, key=lambda record: record.asked_at):
                if record.reference is not None:
                    known[key] = record.reference
        return known if len(known) == len(self.graphs) else {}

    @cached_property
    def best(self) -> dict[Key, float]:
        """The references, or else the best values found. A lone solver is not measured against itself."""
        if self.references:
            return self.references
        found: dict[Key, list[float]] = defaultdict(list)
        for entrant in self.entrants:
            for key, runs in entrant.runs.items():
                counting = (run.record for run in runs if len(self.entrants) > 1 or run.record.optimal)
                found[key] += [record.value for record in counting if record.value is not None]
        is_whole = len(self.entrants) > 1 or all(found.values())
        return {key: max(own, key=lambda value: self.sense * value) for key, own in found.items() if own and is_whole}

    @property
    def has_targets(self) -> bool:
        return bool(self.best) or all(run.record.target is not None for each in self.entrants for run in each.all_runs)

    def mean_and_margin(self, entrant: Entrant) -> tuple[float | None, float | None]:
        """Return the mean over the graphs, and half the width of its 95% interval."""
        if entrant.values is None:
            return None, None
        values = list(entrant.values.values())
        return mean(values), margin(values)

    def shortfall(self, key: Key, value: float) -> float:
        """Return by how many percent a value is worse than `best`. It is negative if the value beats a reference."""
        best = self.best[key]
        return 0.0 if is_same(value, best) else 100 * self.sense * (best - value) / (abs(best) or 1)

    def shortfalls(self, entrant: Entrant) -> list[float]:
        return [self.shortfall(key, value) for key, value in (entrant.values or {}).items() if key in self.best]

    def gap(self, entrant: Entrant) -> float | None:
        """Return the mean shortfall from the references, if there are any."""
        return mean(self.shortfalls(entrant)) if self.references and entrant.values else None

    def contest(self, entrant: Entrant, rivals: list[Entrant]) -> Contest:
        """Count the graphs on which it is ahead of all the rivals, level with the best of them, and behind that one."""
        wins = ties = losses = 0
        for key, value in (entrant.values or {}).items():
            scores = [self.sense * rival.values[key] for rival in rivals if rival.values and key in rival.values]
            if not scores:
                continue
            if is_same(self.sense * value, max(scores)):
                ties += 1
            elif self.sense * value > max(scores):
                wins += 1
            else:
                losses += 1
        return Contest(wins, ties, losses)

    def _is_at_target(self, key: Key, run: StoredRun, value: float | None) -> bool:
        target = self.best.get(key) if run.record.target is None else run.record.target
        if value is None or target is None:
            return False
        return self.sense * value > self.sense * target or is_same(value, target)

    def runs_at_target(self, entrant: Entrant) -> int:
        """A run's target is its own `--target`, or else the best value on its graph."""
        return sum(self._is_at_target(key, run, run.record.value) for key, runs in entrant.runs.items() for run in runs)

    def times_to_target(self, entrant: Entrant) -> dict[Key, list[float]]:
        """Return when each run reached its target, or infinity."""
        return {key: [self._time_to_target(key, run) for run in runs] for key, runs in entrant.runs.items()}

    def _time_to_target(self, key: Key, run: StoredRun) -> float:
        if not self._is_at_target(key, run, run.record.value):
            return math.inf
        return next((seconds for seconds, value in run.trace if self._is_at_target(key, run, value)), math.inf)


def graph_sets(comparison: Comparison) -> list[GraphSet]:
    """Return the sets among a comparison's rows: each recipe, each folder, and the other files together."""
    sets, files = [], defaultdict(list)
    for subject in (subject for subject in comparison.subjects if subject.runs):
        record = next(iter(subject.runs.values()))[0].record
        if "n_max" in record.graph:
            is_whole_experiment = comparison.experiment is not None and len(comparison.subjects) == 1
            title = comparison.title if is_whole_experiment else f"{comparison.title} on {subject.title}"
            sets.append(GraphSet(title, [subject], subject.title))
        elif "family" not in record.graph:
            files[record.graph_set, record.sense].append(subject)
    for (folder, _), subjects in files.items():
        if len(subjects) > 1:
            title = f"{comparison.title} on {folder}" if folder else comparison.title
            sets.append(GraphSet(title, subjects, folder or comparison.name or comparison.title))
    return sets
