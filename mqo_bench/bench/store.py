"""An output folder, which several commands may share."""

import fcntl
import json
import os
import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from mqo_bench.bench import kept_graphs, loading
from mqo_bench.bench import record as results
from mqo_bench.bench.experiments import Experiment
from mqo_bench.bench.loading import StoredRun, files_below, outdated, runs_in
from mqo_bench.bench.record import Record, checksum, lines_of, trace_contradiction
from mqo_bench.bench.spec import Outcome, RunSpec
from mqo_bench.errors import InputError
from mqo_bench.inputs.solution_files import solution_text
from mqo_bench.model.labelled import LabelledGraph, labels_of
from mqo_bench.solvers.built_in import BUILT_IN
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.support.children import environment_for
from mqo_bench.support.files import locked, replacing, write_together, write_whole


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.=+-]+", "_", name).strip("._-")[:80] or "_"


def _folder(root: Path, experiment: str, problem: str) -> Path:
    return root / _safe(experiment or problem)


def _whole_entries(pack: Path) -> dict[str, loading.Entry]:
    """Read a pack that is to be relied on or rewritten. If it is damaged, the command stops and leaves it alone."""
    try:
        entries = loading.read_pack(pack) if pack.exists() else []
    except results.DamagedResult as error:
        raise InputError(f"cannot use {pack}: {error}") from None
    for record, trace, _ in entries:
        if record.status != results.OK:
            continue
        if fault := trace_contradiction(record, trace) if trace else "its trace is missing or damaged":
            raise InputError(f"cannot use {pack}: run {record.run_id}: {fault}")
    return {entry.record.run_id: entry for entry in entries}


def _replaces(entry: loading.Entry, earlier: loading.Entry) -> bool:
    """A run replaces its earlier self, unless it failed, was starved, or is a copy without the solution."""
    if entry.record == earlier.record:
        return entry.solution is not None
    new, old = entry.record, earlier.record
    if new.differs_in_what_it_read(old):
        return new.asked_at >= old.asked_at
    return (new.value is not None, not new.starved) >= (old.value is not None, not old.starved)


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._packs: dict[Path, dict[str, loading.Entry]] = {}
        try:
            root.mkdir(parents=True, exist_ok=True)
            self._locks = (root / ".lock").open("a")
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot write results to {root}: {cause}") from None

    def close(self) -> None:
        self._locks.close()

    def path(self, spec: RunSpec) -> Path:
        folder = _folder(self.root, spec.experiment, spec.problem) / _safe(spec.instance.name)
        return folder / f"{_safe(spec.label or spec.solver)}-seed{spec.seed}-{spec.run_id}.csv"

    def finished(self, spec: RunSpec) -> list[StoredRun]:
        """Return the run, and the others of its batch, if they need not be done again."""
        runs = [run for member in spec.members if (run := self._finished(member))]
        batches = {run.record.details.get(results.BATCH, {}).get("id") for run in runs if spec.takes_a_batch}
        if len(runs) < len(spec.members) or batches - {spec.batch_id}:
            return []
        return list(map(self._brought_up_to_date, spec.members, runs))

    def _finished(self, spec: RunSpec) -> StoredRun | None:
        """Return the run if it is solved and all its files are whole, or if a pack holds its outcome.

        One that was starved of CPU time is not finished, and nor is one that would now read something else.
        """
        run, code = self._solved(self.path(spec)) or self._packed(spec), spec.solver_source
        if run is None or run.record.starved:
            return None
        if isinstance(code, UserCode):
            places = code.places(os.getcwd(), environment_for(spec.budget.threads))
            return run if places.still_has(run.record.read) else None
        return run

    @cached_property
    def _outdated(self) -> Collection[str]:
        records = []
        for path in files_below([self.root]):
            with suppress(results.DamagedResult):
                records += [run.record for run in runs_in(path)]
        return outdated(records)

    def _brought_up_to_date(self, spec: RunSpec, run: StoredRun) -> StoredRun:
        """Give it the reference that is asked for now. If the user has gone back to its version, that is the latest."""
        record = replace(run.record, reference=spec.reference) if spec.reference is not None else run.record
        has_versions = spec.solver not in BUILT_IN or "file" in record.graph
        if has_versions and not spec.is_trial and record.run_id in self._outdated:
            record = replace(record, reused_at=results.now())
        if record != run.record:
            run.record = record
            if run.is_packed:
                self.pack([run.as_entry()])
            else:
                write_whole(run.path, results.record_csv(record))
        return run

    def _solved(self, path: Path) -> StoredRun | None:
        try:
            run = StoredRun(results.read_record(path), path)
        except results.DamagedResult:
            return None
        record, solution = run.record, run.solution()
        if solution is None or not run.trace or trace_contradiction(record, run.trace):
            return None
        if record.checksum:
            return run if record.checksum == checksum(record, run.trace, solution) else None
        # A run of an earlier release has no checksum, but only a model can have a value without any vertex.
        return run if solution or record.value == 0 or "direction" in record.graph else None

    def _pack_path(self, run: RunSpec | Record) -> Path:
        return _folder(self.root, run.experiment, run.problem) / f"{run.problem}{loading.RUNS}"

    def _packed(self, spec: RunSpec) -> StoredRun | None:
        path = self._pack_path(spec)
        if path not in self._packs:
            self._packs[path] = _whole_entries(path)
        entry = self._packs[path].get(spec.run_id)
        if entry is None or (entry.record.was_skipped and (spec.was_named or spec.has_published_budget)):
            return None
        return StoredRun.of_entry(entry, path) if entry.record.status in (results.OK, results.NO_SOLUTION) else None

    @contextmanager
    def claim(self, spec: RunSpec) -> Iterator[bool]:
        """Yield whether this command has the run to itself. The lock, one byte of a file, dies with its holder."""
        offset = int(spec.run_id, 16)
        try:
            fcntl.lockf(self._locks, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, offset)
        except OSError as error:
            # On a file system without locks a run may be done twice, and is still recorded once.
            yield not isinstance(error, BlockingIOError | PermissionError)
            return
        try:
            yield True
        finally:
            fcntl.lockf(self._locks, fcntl.LOCK_UN, 1, offset)

    def save(self, spec: RunSpec, outcome: Outcome) -> None:
        """Write a run's files. The CSV comes last, and only a run whose CSV fits the others counts."""
        path, text, files = self.path(spec), "", {}
        if outcome.solution is not None:
            text = solution_text(labels_of(spec.instance.labels, outcome.solution))
            files[path.with_suffix(results.SOLUTION)] = text
            files[path.with_suffix(results.TRACE)] = results.trace_text(outcome.trace)
        outcome.record.checksum = checksum(outcome.record, outcome.trace, lines_of(text))
        write_together(files | {path: results.record_csv(outcome.record)})
        if outcome.solution is None:
            path.with_suffix(results.SOLUTION).unlink(missing_ok=True)
            path.with_suffix(results.TRACE).unlink(missing_ok=True)

    def keep_graph(self, record: Record, load: Callable[[], LabelledGraph], room: float) -> int | None:
        """Keep a copy of a run's graph, and return its bytes, or None if they would be more than `room`."""
        path = self.root / kept_graphs.FOLDER / kept_graphs.file_name(record)
        if not path.is_file():
            if room <= 0 or len(content := kept_graphs.as_bytes(load())) > room:
                return None
            with replacing(path) as partial:
                partial.write_bytes(content)
        return path.stat().st_size

    def keep_experiment(self, experiment: Experiment) -> None:
        """Copy an experiment's file beside its runs, so that the folder can be reported anywhere."""
        text = experiment.path.read_text(encoding="utf-8-sig")
        if "name" not in tomllib.loads(text):
            text = f"name = {json.dumps(experiment.name, ensure_ascii=False)}\n{text}"
        folder = _folder(self.root, experiment.name, experiment.problem)
        write_whole(folder / f"{experiment.problem}{results.EXPERIMENT}", text)

    def pack(self, entries: Iterable[loading.Entry]) -> None:
        """Add runs to the pack of their experiment and problem. Commands that do so at once take turns."""
        by_pack = defaultdict(list)
        for entry in entries:
            by_pack[self._pack_path(entry.record)].append(entry)
        with locked(self.root / ".pack.lock"):
            for path, added in by_pack.items():
                kept = _whole_entries(path)
                for entry in added:
                    if entry.record.run_id not in kept or _replaces(entry, kept[entry.record.run_id]):
                        kept[entry.record.run_id] = entry
                loading.write_pack(path, kept.values())
