"""An output folder, which several commands may share."""

import fcntl
import json
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mqo_bench.errors import InputError
from mqo_bench.experiments.definitions import Experiment
from mqo_bench.graphs.labelled import labels_of
from mqo_bench.harness.spec import Outcome, RunSpec
from mqo_bench.inputs.solution_files import solution_text
from mqo_bench.results import packs
from mqo_bench.results import record as results
from mqo_bench.results.record import Record
from mqo_bench.support.whole_files import write_whole


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.=+-]+", "_", name).strip("._-")[:80] or "_"


def _folder(root: Path, experiment: str, problem: str) -> Path:
    return root / _safe(experiment or problem)


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._packs: dict[Path, dict[str, packs.Entry]] = {}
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

    def finished(self, spec: RunSpec) -> Record | None:
        """Return the run's record if it is solved and all its files are whole, or if a pack holds its outcome."""
        return self._solved(self.path(spec)) or self._packed(spec)

    def _solved(self, path: Path) -> Record | None:
        try:
            record = results.read_record(path)
            results.read_trace(path, record)
        except results.DamagedResult:
            return None
        return record if path.with_suffix(results.SOLUTION).is_file() else None

    def _pack_path(self, run: RunSpec | Record) -> Path:
        return _folder(self.root, run.experiment, run.problem) / f"{run.problem}{packs.RUNS}"

    def _entries(self, path: Path) -> dict[str, packs.Entry]:
        if path not in self._packs:
            try:
                self._packs[path] = {entry[0].run_id: entry for entry in packs.read_pack(path)} if path.exists() else {}
            except results.DamagedResult as error:
                raise InputError(f"cannot use {path}: {error}") from None
        return self._packs[path]

    def _packed(self, spec: RunSpec) -> Record | None:
        entry = self._entries(self._pack_path(spec)).get(spec.run_id)
        if entry is None or (entry[0].was_skipped and spec.was_named):
            return None
        return entry[0] if entry[0].status in (results.OK, results.NO_SOLUTION) else None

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
        """Write a run's files. The CSV comes last, and only a run with a CSV counts."""
        path = self.path(spec)
        if outcome.solution is not None:
            path.unlink(missing_ok=True)  # an earlier row must not stand beside the new solution
            labels = labels_of(spec.instance.labels, outcome.solution)
            write_whole(path.with_suffix(results.SOLUTION), solution_text(labels))
            write_whole(path.with_suffix(results.TRACE), results.trace_text(outcome.trace))
        write_whole(path, results.record_csv(outcome.record))
        if outcome.solution is None:
            path.with_suffix(results.SOLUTION).unlink(missing_ok=True)
            path.with_suffix(results.TRACE).unlink(missing_ok=True)

    def keep_experiment(self, experiment: Experiment) -> None:
        """Copy an experiment's file beside its runs, so that the folder can be reported anywhere."""
        text = experiment.path.read_text(encoding="utf-8-sig")
        if "name" not in tomllib.loads(text):
            text = f"name = {json.dumps(experiment.name, ensure_ascii=False)}\n{text}"
        folder = _folder(self.root, experiment.name, experiment.problem)
        write_whole(folder / f"{experiment.problem}{results.EXPERIMENT}", text)

    def pack(self, entries: Iterable[packs.Entry]) -> None:
        """Add runs to the pack of their experiment and problem. A run replaces its earlier self, unless it failed."""
        paths = set()
        for record, trace in entries:
            paths.add(path := self._pack_path(record))
            earlier = self._entries(path).get(record.run_id)
            if record.value is not None or earlier is None or earlier[0].value is None:
                self._entries(path)[record.run_id] = record, trace
        for path in paths:
            packs.write_pack(path, self._entries(path).values())
