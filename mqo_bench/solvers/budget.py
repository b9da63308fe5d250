"""What a piece of work may cost. It is the one form in which a part of a run's budget is handed on."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.run import Recorder, Run, clock, never

SECONDS_PER_ITERATION = 0.002
"""What a heuristic's iteration is taken to last, where the budget is in iterations."""
_LEAST_SECONDS = 1e-4
"""A time limit must be positive, also when an earlier turn has overrun."""


class Budget:
    """So many seconds. If `is_counted`, they are spent by estimates and not by the clock, so that a run repeats."""

    def __init__(
        self, seconds: float, *, is_counted: bool, threads: int = 1, is_called_off: Callable[[], bool] = never
    ) -> None:
        self.seconds, self.is_counted, self.is_called_off = seconds, is_counted, is_called_off
        self.threads = 1 if is_counted else threads
        self._started, self._charged = clock(), 0.0
        self.deadline = math.inf if is_counted else self._started + seconds
        """For the kernels."""
        self._whole: Budget | None = None

    @staticmethod
    def of(run: Run) -> "Budget":
        """Return all that a run has left. One in iterations counts in full each time, so that no step gets nothing."""
        seconds = min(run.remaining(), (run.iterations or math.inf) * SECONDS_PER_ITERATION)
        return Budget(
            seconds,
            is_counted=not run.time_limit,
            threads=run.threads,
            is_called_off=lambda: run.is_proved or run.is_called_off(),
        )

    def spent(self) -> float:
        return self._charged if self.is_counted else clock() - self._started

    def left(self) -> float:
        return 0.0 if self.is_called_off() else max(0.0, self.seconds - self.spent())

    def spend(self, seconds: float = 0.0) -> bool:
        """Tell whether more work of about this length fits, and if so, charge for it. A prover may be paused here."""
        self.wait_for_a_turn()
        fits = (left := self.left()) > 0 and seconds <= left
        if fits:
            self.charge(seconds)
        return fits

    def charge(self, seconds: float) -> None:
        """Count work whose length could not be told before."""
        self._charged += seconds
        if self._whole:
            self._whole.charge(seconds)

    def wait_for_a_turn(self) -> None:
        if self._whole:
            self._whole.wait_for_a_turn()

    def part(self, seconds: float, ends_when: Callable[[], bool] = never) -> "Budget":
        """Return a budget of at most so many of the seconds that are left."""
        part = Budget(
            max(0.0, min(seconds, self.left())),
            is_counted=self.is_counted,
            threads=self.threads,
            is_called_off=lambda: self.is_called_off() or ends_when(),
        )
        part._whole = self
        return part

    def share(self, share: float) -> "Budget":
        return self.part(share * self.left())

    def on_each_thread(self, work: Callable[[int], None]) -> None:
        if self.threads == 1:
            work(0)
            return
        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(work, range(self.threads)))

    def as_run(self, like: Run, **changes: Any) -> Run:
        """Return a run of this budget, for a solver that works for another. It records nothing unless told to."""
        own: dict[str, Any] = {
            "time_limit": None if self.is_counted else max(self.left(), _LEAST_SECONDS),
            "iterations": like.iterations and max(1, round(self.left() / SECONDS_PER_ITERATION)),
            "seed": changes["seed"] if "seed" in changes else int(like.rng.integers(2**31)),
            "params": {},
            "recorder": Recorder(),
            "start": None,
            "pool": None,
            "load": None,
            "is_called_off": self.is_called_off,
        }
        return replace(like, **own | changes)


class PassOn(Recorder):
    """Hands each solution, with its value, to one function, and perhaps each bound to another."""

    def __init__(self, keep: Callable[[Array, float], None], prove: Callable[[float], None] | None = None) -> None:
        self._keep, self._prove = keep, prove

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        assert chosen is not None
        self._keep(chosen, value)

    def bound(self, value: float) -> None:
        if self._prove:
            self._prove(value)
