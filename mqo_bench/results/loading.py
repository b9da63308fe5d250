"""Reading output folders."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from mqo_bench.errors import InputError, Warn, unknown
from mqo_bench.experiments.definitions import Experiment, read_experiment
from mqo_bench.problems import problem_named
from mqo_bench.results import packs, solutions
from mqo_bench.results import record as results
from mqo_bench.results.consistency import trace_contradiction
from mqo_bench.results.record import DamagedResult, Record, Trace
from mqo_bench.results.solutions import Solution
from mqo_bench.support.words import counted


@dataclass
class StoredRun:
    record: Record
    path: Path
    """Its own CSV, or that of its pack."""
    packed_solution: str | None = None

    @cached_property
    def trace(self) -> Trace:
        """Empty if the run has no solution, or its trace is lost."""
        return results.read_trace(self.path) if self.record.status == results.OK else []

    @property
    def is_packed(self) -> bool:
        return self.path.name.endswith(packs.RUNS)

    def solution(self) -> Solution | None:
        """Return the labels of its solution, if that was kept."""
        if self.record.status != results.OK:
            return None
        if not self.is_packed:
            return solutions.read_beside(self.path)
        return None if self.packed_solution is None else solutions.from_cell(self.packed_solution)

    def as_entry(self) -> packs.Entry:
        if self.is_packed:
            return packs.Entry(self.record, self.trace, self.packed_solution)
        solution = self.solution()
        return packs.Entry(self.record, self.trace, None if solution is None else solutions.to_cell(solution))

    @staticmethod
    def of_entry(entry: packs.Entry, pack: Path) -> "StoredRun":
        return StoredRun(entry.record, pack, entry.solution).with_trace(entry.trace)

    @property
    def place(self) -> str:
        """Where to find it, for a message."""
        return f"{self.path}, run {self.record.run_id}" if self.is_packed else str(self.path)

    def with_trace(self, trace: Trace) -> "StoredRun":
        self.trace = trace
        return self

    def at(self, seconds: float) -> "StoredRun":
        """Return the run as it stood after so many seconds."""
        record = self.record
        if record.status != results.OK or seconds >= (record.time_limit or record.time_to_best or 0):
            return self
        if trace := [point for point in self.trace if point[0] <= seconds]:
            details = {key: record.details[key] for key in record.details.keys() & {"at_start"}}
            record = replace(record, value=trace[-1][1], time_to_best=trace[-1][0], details=details)
        else:
            reason = f"no solution in the first {seconds:g} s" if self.trace else "its trace is lost"
            record = replace(record, status=results.NO_SOLUTION, value=None, reason=reason)
        return StoredRun(record, self.path, self.packed_solution).with_trace(trace)

    def _first_answer(self) -> tuple[float, float] | None:
        """The trivial solution, such as the empty set, is no answer unless the run found nothing else."""
        trivial = problem_named(self.record.problem).trivial_value(self.record.n)
        return next((point for point in self.trace if point[1] != trivial), self.trace[0] if self.trace else None)

    @property
    def lacks_its_solution(self) -> bool:
        """Whether it has a value that no audit can check, as in the packs of early releases."""
        return self.record.status == results.OK and self.is_packed and self.packed_solution is None

    def measure(self, metric: str) -> float | None:
        record = self.record
        if record.value is None or metric == "value":
            return record.value
        if metric in ("time_to_first", "first_value"):
            first = self._first_answer()
            if first is None:
                return None
            return first[0] if metric == "time_to_first" else first[1]
        noted = record.details.get("at_start" if metric == "increase" else metric)
        if not isinstance(noted, int | float):
            return None
        return record.value - noted if metric == "increase" else noted


def files_below(folders: Sequence[Path]) -> Iterator[Path]:
    for folder in folders:
        if not folder.exists():
            raise InputError(f"{folder}: no such folder of results")
        if folder.is_file():
            yield folder
        for parent, inner, names in os.walk(folder):
            inner.sort()
            yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def runs_in(path: Path) -> list[StoredRun]:
    """Return the runs of a pack or of a run's CSV, as they are stored. Any other file has none."""
    if path.name.endswith(packs.RUNS):
        return [StoredRun.of_entry(entry, path) for entry in packs.read_pack(path)]
    return [StoredRun(results.read_record(path), path)] if path.suffix == ".csv" else []


def looks_like_runs(path: Path) -> bool:
    """Tell a run or a pack, however damaged, from a CSV of some other kind, such as a report."""
    return path.name.endswith(packs.RUNS) or bool(re.search(r"-seed\d+-[0-9a-f]{12}\.csv$", path.name))


def _is_credible(run: StoredRun, warn: Warn) -> bool:
    if run.record.status != results.OK:
        return True
    if not run.trace:
        warn(f"{run.place}: its trace is missing or damaged")
    elif contradiction := trace_contradiction(run.record, run.trace):
        warn(f"skipped {run.place}: {contradiction}")
        return False
    return True


def _precedence(run: StoredRun) -> tuple[bool, bool, str, bool]:
    """Rank the copies of one run. The later one counts, not the better one: that would reward repeating a run."""
    record = run.record
    return record.value is not None, not record.starved, record.finished_at, not run.lacks_its_solution


def _later(one: StoredRun, other: StoredRun) -> StoredRun:
    if one.record.differs_in_what_it_read(other.record):
        return max(one, other, key=lambda run: run.record.asked_at)
    return max(one, other, key=_precedence)


def load(folders: Sequence[Path], warn: Warn) -> tuple[list[StoredRun], list[Experiment]]:
    """Return the runs below these folders, each once, and the experiment files stored with them."""
    runs: dict[str, StoredRun] = {}
    experiments, repeats = [], 0
    for path in files_below(folders):
        try:
            if path.name.endswith(results.EXPERIMENT):
                experiments.append(read_experiment(path))
            for run in runs_in(path):
                if _is_credible(run, warn):
                    other = runs.setdefault(run.record.run_id, run)
                    repeats += other.record != run.record
                    runs[run.record.run_id] = _later(other, run)
        except DamagedResult as error:
            warn(f"skipped {path}: {error}")
        except InputError as error:
            warn(f"skipped {error}")
    if repeats:
        warn(f"{counted(repeats, 'run')} occurred again in another folder; each counts once, with its latest solution")
    if not runs and not experiments:
        raise InputError(f"no results in {', '.join(map(str, folders))}; 'mqo-bench run' makes some")
    return list(runs.values()), experiments


def selected(runs: list[StoredRun], solvers: Sequence[str], seeds: Collection[int] | None) -> list[StoredRun]:
    """Keep the runs of these solvers or labels, with these seeds. A solver's trials stay, whatever their seeds."""

    def names(record: Record) -> set[str]:
        return {record.solver, record.label, results.without_settings(record.label)}

    known = dict.fromkeys(name for run in runs if not run.record.is_trial for name in sorted(names(run.record)))
    for name in (name for name in solvers if name not in known):
        raise unknown("solver", name, known)
    judged = [run for run in runs if not run.record.is_trial]
    kept = [run for run in judged if not solvers or names(run.record) & set(solvers)]
    kept = [run for run in kept if seeds is None or run.record.seed in seeds]
    if judged and not kept:
        raise InputError("no stored run has those solvers and seeds")
    return kept + [run for run in runs if run.record.is_trial]
