"""Carrying out runs on this machine, each in a process of its own."""

import json
import os
import select
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

from mqo_bench.errors import InputError
from mqo_bench.harness import graph_file, machine
from mqo_bench.harness.judge import failed, judge
from mqo_bench.harness.process.journal import JOB, LOG
from mqo_bench.harness.spec import Outcome, RunSpec
from mqo_bench.results import record as results
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Run

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_INTERPRETER_BYTES = 2e8


class Cancelled(Exception):
    """The run was stopped because it is no longer wanted."""


class LocalExecutor:
    """Any number of threads may call `execute`. A run waits until its cores and its memory estimate fit."""

    def __init__(self) -> None:
        self._memory = self._free_memory = machine.memory()
        self._cores = self._free_cores = machine.cores()
        self._changed = threading.Condition()

    def execute(self, spec: RunSpec, cancelled: Callable[[], bool] = bool) -> Outcome:
        outcome = self._attempt(spec, cancelled)
        outcome.record.cpu, outcome.record.versions = machine.cpu_name(), machine.versions()
        outcome.record.finished_at = datetime.now(UTC).isoformat(timespec="seconds")
        return outcome

    def _attempt(self, spec: RunSpec, cancelled: Callable[[], bool]) -> Outcome:
        record = spec.blank_record()
        try:
            solver = load_solver(spec.solver_source)
            if reason := solver.missing():
                return failed(record, results.UNAVAILABLE, reason)
            if solver.revision() != spec.solver_revision:
                return failed(record, results.UNAVAILABLE, f"{spec.solver} is defined differently where it was to run")
            file = spec.instance.open(spec.seed)
        except InputError as error:
            return failed(record, results.UNAVAILABLE, str(error))
        except MemoryError:
            return failed(record, results.TOO_LARGE, "the graph does not fit in memory")
        with file:
            graph = graph_file.load(file, mapped=True)
            record.m, record.graph_fingerprint = graph.m, graph.fingerprint
            run = Run(spec.problem, graph, params=solver.settings(spec.problem, spec.settings), **vars(spec.budget))
            needed = _INTERPRETER_BYTES + graph.nbytes + solver.memory(run)
            if needed > self._memory:
                if reason := solver.decline(run):  # more memory would not help
                    return failed(record, results.UNAVAILABLE, reason)
                reason = f"it needs about {needed / 1e9:,.2f} GB, and {self._memory / 1e9:,.2f} GB is free"
                return failed(record, results.TOO_LARGE, reason)
            with (
                self._reserved(needed, min(spec.budget.threads, self._cores), cancelled),
                tempfile.TemporaryDirectory(prefix="mqo-bench-", ignore_cleanup_errors=True) as folder,
            ):
                _supervise(spec, file, Path(folder), cancelled)
                return judge(record, graph, Path(folder))

    @contextmanager
    def _reserved(self, memory: float, cores: int, cancelled: Callable[[], bool]) -> Iterator[None]:
        with self._changed:
            while not cancelled() and (memory > self._free_memory + 1 or cores > self._free_cores):
                self._changed.wait(0.1)
            if cancelled():
                raise Cancelled
            self._free_memory, self._free_cores = self._free_memory - memory, self._free_cores - cores
        try:
            yield
        finally:
            with self._changed:
                self._free_memory, self._free_cores = self._free_memory + memory, self._free_cores + cores
                self._changed.notify_all()


def _supervise(spec: RunSpec, graph: IO[bytes], folder: Path, cancelled: Callable[[], bool]) -> None:
    job = {"problem": spec.problem, "seed": spec.seed, "solver": spec.solver_source, "settings": spec.settings}
    (folder / JOB).write_text(json.dumps(job | {"graph": graph.fileno(), "budget": vars(spec.budget)}))
    environment = {f"{library}_NUM_THREADS": str(spec.budget.threads) for library in _THREAD_VARIABLES}
    environment["PYTHONPATH"] = os.pathsep.join(path or os.getcwd() for path in sys.path)
    alive, held_by_guard = os.pipe()
    with (folder / LOG).open("wb") as log, open(alive, "rb") as ended:
        try:
            guard = subprocess.Popen(
                [sys.executable, "-P", "-m", "mqo_bench.harness.process.guard", str(folder)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=log,
                env=os.environ | environment,
                pass_fds=[graph.fileno(), held_by_guard],
                start_new_session=True,
            )
        finally:
            os.close(held_by_guard)
        with guard:  # leaving this block closes the guard's standard input, which tells it to end the run
            watcher = select.poll()
            watcher.register(ended)
            while guard.poll() is None and not watcher.poll(50):
                if cancelled():
                    raise Cancelled
