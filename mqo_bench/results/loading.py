"""Reading output folders."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from mqo_bench.errors import InputError, Warn
from mqo_bench.experiments.definitions import Experiment, read_experiment
from mqo_bench.results import packs
from mqo_bench.results import record as results
from mqo_bench.results.record import DamagedResult, Record, Trace
from mqo_bench.support.words import counted


@dataclass
class StoredRun:
    record: Record
    path: Path
    warn: Warn

    @cached_property
    def trace(self) -> Trace:
        """Empty if the run has no solution, or its trace is lost."""
        if self.record.status != results.OK:
            return []
        try:
            return results.read_trace(self.path, self.record)
        except DamagedResult as error:
            self.warn(f"{self.path}: {error}")
            return []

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
        return StoredRun(record, self.path, self.warn).with_trace(trace)

    def measure(self, metric: str) -> float | None:
        record = self.record
        if record.value is None or metric in ("value", "time_to_first"):
            return record.time_to_first if record.value is not None and metric != "value" else record.value
        if metric == "first_value":
            return self.trace[0][1] if self.trace else None
        noted = record.details.get("at_start" if metric == "increase" else metric)
        if not isinstance(noted, int | float):
            return None
        return record.value - noted if metric == "increase" else noted


def _files(folders: Sequence[Path]) -> Iterator[Path]:
    for folder in folders:
        if not folder.exists():
            raise InputError(f"{folder}: no such folder of results")
        if folder.is_file():
            yield folder
        for parent, inner, names in os.walk(folder):
            inner.sort()
            yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def _runs_in(path: Path, warn: Warn) -> list[StoredRun]:
    if path.name.endswith(packs.RUNS):
        return [StoredRun(record, path, warn).with_trace(trace) for record, trace in packs.read_pack(path)]
    return [StoredRun(results.read_record(path), path, warn)] if path.suffix == ".csv" else []


def load(folders: Sequence[Path], warn: Warn) -> tuple[list[StoredRun], list[Experiment]]:
    """Return the runs below these folders, each once, and the experiment files stored with them."""
    runs: dict[str, StoredRun] = {}
    experiments, repeats = [], 0
    for path in _files(folders):
        try:
            if path.name.endswith(results.EXPERIMENT):
                experiments.append(read_experiment(path))
            for run in _runs_in(path, warn):
                other = runs.setdefault(run.record.run_id, run)
                repeats += other.record != run.record
                # The later one, not the better one: that would reward repeating a run.
                runs[run.record.run_id] = max(
                    other, run, key=lambda r: (r.record.value is not None, r.record.finished_at)
                )
        except DamagedResult as error:
            warn(f"skipped {path}: {error}")
        except InputError as error:
            warn(f"skipped {error}")
    if repeats:
        warn(f"{counted(repeats, 'run')} occurred again in another folder; each counts once, with its latest solution")
    if not runs and not experiments:
        raise InputError(f"no results in {', '.join(map(str, folders))}; 'mqo-bench run' makes some")
    return list(runs.values()), experiments
