"""Working through a list of runs: skipping the finished ones, several at a time, and stopping cleanly.

On a Dask cluster, graphs travel with the task and results come back, so no disk is shared.
"""

import queue
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Protocol

from mqo_bench.bench import graph_file
from mqo_bench.bench import record as results
from mqo_bench.bench.instances import Generated, InMemory
from mqo_bench.bench.judge import failed
from mqo_bench.bench.local import Cancelled, LocalExecutor
from mqo_bench.bench.record import Record
from mqo_bench.bench.spec import Outcome, RunSpec
from mqo_bench.bench.store import Store
from mqo_bench.errors import InputError
from mqo_bench.support.spelling import option

_SECONDS_TO_STOP = 2.0


class Executor(Protocol):
    def execute(self, spec: RunSpec, cancelled: Callable[[], bool]) -> Outcome: ...


@dataclass(frozen=True)
class Event:
    """A run has started, or, with a record, has ended."""

    spec: RunSpec
    record: Record | None = None


class Campaign:
    def __init__(self, specs: list[RunSpec], store: Store, executor: Executor, *, force: bool) -> None:
        self._store, self._executor, self._force = store, executor, force
        self._count, self._waiting = sum(len(spec.members) for spec in specs), deque(specs)
        self._events: queue.SimpleQueue[Event | BaseException] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._too_slow: dict[str, Outcome] = {}
        self._answered: set[str] = set()

    def run(self, jobs: int) -> Generator[Event, None, None]:
        """Yield events until all runs have ended. A run is saved before its end is announced."""
        contexts = [copy_context() for _ in range(min(jobs, self._count))]  # they hold the caller's spelling of options
        threads = [threading.Thread(target=each.run, args=(self._serve,), daemon=True) for each in contexts]
        try:
            for thread in threads:
                thread.start()
            ended = 0
            while ended < self._count:
                if isinstance(event := self._events.get(), BaseException):
                    raise event
                ended += event.record is not None
                yield event
        finally:
            # Threads end their solvers, or save a run that has just finished. One that is generating is left behind.
            self._stop.set()
            deadline = time.monotonic() + _SECONDS_TO_STOP
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(0, deadline - time.monotonic()))

    def _serve(self) -> None:
        try:
            while not self._stop.is_set():
                try:
                    spec = self._waiting.popleft()
                except IndexError:
                    return
                with self._store.claim(spec) as ours:
                    if ours:
                        for member, record in zip(spec.members, self._carry_out(spec), strict=True):
                            self._events.put(Event(member, record))
                if not ours:  # another command is on it; see to the others first
                    self._waiting.append(spec)
                    self._stop.wait(0.1)
        except Cancelled:
            pass
        except BaseException as error:
            self._events.put(error)

    def _carry_out(self, spec: RunSpec) -> list[Record]:
        if not self._force and (stored := self._store.finished(spec)):
            return [run.record for run in stored]
        if (trial := self._too_slow.get(spec.without_seed)) and spec.without_seed not in self._answered:
            advice = f"try {option('time_limit', trial.needs_seconds)}"
            reason = f"{results.SKIPPED}, as seed {trial.record.seed} gave no answer; {advice}"
            if trial.record.was_skipped:
                reason = trial.record.reason
            self._store.save(spec, outcome := failed(spec.blank_record(), results.NO_SOLUTION, reason))
            return [outcome.record]
        self._events.put(Event(spec))
        try:
            outcome = self._executor.execute(spec, self._stop.is_set)
        except (Cancelled, OSError, InputError):
            raise
        except Exception as error:  # from a plug-in's own checks, which must not stop the other runs
            outcome = failed(spec.blank_record(), results.CRASHED, f"{type(error).__name__}: {error}")
        if outcome.needs_seconds and not spec.has_published_budget:
            self._too_slow[spec.without_seed] = outcome
        elif outcome.solution is not None:
            self._answered.add(spec.without_seed)
        status, reason = outcome.record.status, outcome.record.reason  # a batch that never began fails as a whole
        others = outcome.companions or [failed(each.blank_record(), status, reason) for each in spec.companions]
        for member, own in zip(spec.members, [outcome, *others], strict=True):
            self._store.save(member, own)
        return [each.record for each in (outcome, *others)]


_LOOK_EVERY = 0.05
_executor_of_this_worker = cache(LocalExecutor)


def _run_on_worker(spec: RunSpec, key: str) -> Outcome:
    from distributed import get_worker

    worker = get_worker()

    def cancelled() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed")

    return _executor_of_this_worker().execute(spec, cancelled)


class ClusterExecutor:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(f"{option('scheduler')} needs Dask: install mqo-bench with the extra [dask]") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        warnings.filterwarnings("ignore", "Sending large graph")

    def slots(self) -> int:
        """Return how many runs to have submitted: more than the workers take, so that a cluster can grow."""
        return max(32, 2 * sum(self._client.nthreads().values()))

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def close(self) -> None:
        self._client.close()

    def _portable(self, spec: RunSpec) -> RunSpec:
        spec = replace(spec, companions=tuple(map(self._portable, spec.companions)))
        if isinstance(spec.instance, Generated):
            return spec
        with spec.instance.open(spec.seed) as file:
            graph = graph_file.load(file, mapped=True)
        given = spec.instance
        copy = InMemory(graph, given.name, given.source, (), given.model, given.graph_set)
        copy.reading = given.reading
        return replace(spec, instance=copy)

    def execute(self, spec: RunSpec, cancelled: Callable[[], bool]) -> Outcome:
        from distributed import KilledWorker

        # Dask reruns the task of a worker that dies. Only its one result reaches the store.
        key = f"{spec.solver}-{uuid.uuid4().hex}"
        future: Any = self._client.submit(_run_on_worker, self._portable(spec), key, key=key)
        # Waiting is kept apart from fetching: `result(timeout=…)` also limits the fetch, which a slow link outlasts.
        while not future.done():
            if cancelled():
                future.cancel()
                raise Cancelled
            time.sleep(_LOOK_EVERY)
        try:
            outcome: Outcome = future.result()
            return outcome
        except KilledWorker:
            return failed(spec.blank_record(), results.CRASHED, "every cluster worker that took this run died")
        except Exception as error:
            if self._client.status != "running" or future.cancelled():
                raise InputError("the connection to the Dask scheduler was lost; finished runs are kept") from None
            return failed(spec.blank_record(), results.CRASHED, f"on the cluster: {error!r}")
