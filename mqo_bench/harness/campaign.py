"""Working through a list of runs: skipping the finished ones, several at a time, and stopping cleanly."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextvars import copy_context
from dataclasses import dataclass
from typing import Protocol

from mqo_bench.errors import InputError
from mqo_bench.harness.judge import failed
from mqo_bench.harness.local import Cancelled
from mqo_bench.harness.spec import Outcome, RunSpec
from mqo_bench.harness.store import Store
from mqo_bench.results import record as results
from mqo_bench.results.record import Record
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
