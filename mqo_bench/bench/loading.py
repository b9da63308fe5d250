"""Reading output folders, and reading and writing packs.

A pack has many runs in one CSV, with their traces and their solutions in a file each. See docs/results.md.
"""

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mqo_bench.bench import record as results
from mqo_bench.bench.experiments import Experiment, read_experiment
from mqo_bench.bench.record import (
    UNAVAILABLE,
    DamagedResult,
    Record,
    Solution,
    Trace,
    from_cell,
    read_beside,
    to_cell,
    trace_contradiction,
    without_settings,
)
from mqo_bench.errors import InputError, Warn, unknown
from mqo_bench.model.problems import problem_named
from mqo_bench.solvers.built_in import stored_revision
from mqo_bench.support.files import write_together
from mqo_bench.support.messages import counted

RUNS, TRACES, SOLUTIONS = ".runs.csv", ".traces.tsv", ".solutions.tsv"


class Entry(NamedTuple):
    record: Record
    trace: Trace
    """Empty if the run has no solution, or its trace is damaged."""
    solution: str | None
    """As `solutions.to_cell` writes it. Packs of earlier releases have none."""


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name.removesuffix(RUNS) + suffix)


def write_pack(path: Path, entries: Iterable[Entry]) -> None:
    """The order is fixed, so that the same runs give the same files. The CSV comes last, as it makes a run count."""
    ordered = sorted(entries, key=lambda e: (e[0].n, e[0].instance, e[0].label, e[0].seed, e[0].run_id))
    cells = [f"{each.record.run_id}\t{each.solution}\n" for each in ordered if each.solution is not None]
    points = (f"{each.record.run_id}\t{seconds}\t{value}\n" for each in ordered for seconds, value in each.trace)
    texts = {_beside(path, SOLUTIONS): "run_id\tsolution\n" + "".join(cells)} if cells else {}
    texts[_beside(path, TRACES)] = "run_id\tseconds\tvalue\n" + "".join(points)
    write_together(texts | {path: results.record_csv(*(each.record for each in ordered))})
    if not cells:
        _beside(path, SOLUTIONS).unlink(missing_ok=True)


def _lines_below_the_header(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8", errors="replace").splitlines()[1:]
    except OSError as error:
        raise DamagedResult(f"cannot read {path.name}: {error.strerror}") from None


def read_pack(path: Path) -> list[Entry]:
    records, words = results.read_records(path), defaultdict[str, list[str]](list)
    for run_id, *point in filter(None, map(str.split, _lines_below_the_header(_beside(path, TRACES)))):
        words[run_id] += point
    solutions = {}
    if _beside(path, SOLUTIONS).exists():
        for line in _lines_below_the_header(_beside(path, SOLUTIONS)):
            run_id, _, cell = line.partition("\t")
            solutions[run_id] = cell
    return [Entry(each, results.parse_trace(words[each.run_id]), solutions.get(each.run_id)) for each in records]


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
        return self.path.name.endswith(RUNS)

    def solution(self) -> Solution | None:
        """Return the labels of its solution, if that was kept."""
        if self.record.status != results.OK:
            return None
        if not self.is_packed:
            return read_beside(self.path)
        return None if self.packed_solution is None else from_cell(self.packed_solution)

    def as_entry(self) -> Entry:
        if self.is_packed:
            return Entry(self.record, self.trace, self.packed_solution)
        solution = self.solution()
        return Entry(self.record, self.trace, None if solution is None else to_cell(solution))

    @staticmethod
    def of_entry(entry: Entry, pack: Path) -> "StoredRun":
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
    if path.name.endswith(RUNS):
        return [StoredRun.of_entry(entry, path) for entry in read_pack(path)]
    return [StoredRun(results.read_record(path), path)] if path.suffix == ".csv" else []


def looks_like_runs(path: Path) -> bool:
    """Tell a run or a pack, however damaged, from a CSV of some other kind, such as a report."""
    return path.name.endswith(RUNS) or bool(re.search(r"-seed\d+-[0-9a-f]{12}\.csv$", path.name))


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


def _versions(record: Record) -> Iterator[tuple[str, Hashable, Hashable]]:
    """Yield all that a run rests on: its name in a note, what identifies it, and its version."""
    label, revision = without_settings(record.label), stored_revision(record.solver, record.solver_revision)
    if revision.isdecimal():  # a built-in solver, whose earlier results in other tables still stand
        yield label, (record.experiment, record.problem, label, record.solver), int(revision)
    else:  # the first word tells the user's code from a program, or from a package of the same name
        yield label, (record.problem, label, record.solver, revision.partition(" ")[0]), revision
    for key, digest in record.read.items():
        yield label, (record.problem, label, revision, key), digest
    if "file" in record.graph and record.checksum:  # the first releases did not record where a file lay
        place = os.path.abspath(record.reading["path"]) if "path" in record.reading else None
        options = json.dumps(record.reading | {"path": place}, sort_keys=True)
        graph = record.experiment, record.problem, record.instance, options
        yield record.instance, graph, json.dumps(record.graph, sort_keys=True)


def outdated(records: Sequence[Record]) -> dict[str, str]:
    """Return the ids of the runs that rest on an earlier version of something, each with the name of that."""
    judged = sorted((record for record in records if not record.is_trial), key=lambda record: record.asked_at)
    latest: dict[Hashable, Hashable] = {}
    for record in (record for record in judged if record.status != UNAVAILABLE):
        for _, thing, version in _versions(record):
            earlier = latest.get(thing, version)
            is_a_step_back = isinstance(version, int) and isinstance(earlier, int) and version < earlier
            latest[thing] = earlier if is_a_step_back else version
    return {
        record.run_id: name
        for record in judged
        for name, thing, version in _versions(record)
        if latest.get(thing, version) != version
    }


def latest_versions(runs: Sequence[StoredRun], tell: Warn) -> list[StoredRun]:
    left_out = outdated([run.record for run in runs])
    for name, count in Counter(left_out.values()).items():
        tell(f"left out {counted(count, 'run')} of an earlier version of {name}")
    return [run for run in runs if run.record.run_id not in left_out]
