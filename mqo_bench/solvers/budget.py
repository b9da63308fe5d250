"""What a proof may cost, and what comes of trying."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.run import clock


class Bounded(NamedTuple):
    chosen: Array
    value: float
    bound: float
    """It equals `value` if that is optimal."""


def _ignore(found: Bounded) -> None:
    pass


class Budget:
    """So many seconds. If `is_counted`, they are spent by estimates and not by the clock, so that a run repeats."""

    def __init__(self, seconds: float, *, is_counted: bool, threads: int = 1) -> None:
        self.seconds, self.is_counted = seconds, is_counted
        self.deadline = float("inf") if is_counted else clock() + seconds
        self.threads = 1 if is_counted else threads
        self.report: Callable[[Bounded], None] = _ignore
        """A long search calls this with its best solution and bound so far."""
        self._whole: Budget | None = None

    def left(self) -> float:
        return max(0.0, self.seconds if self.is_counted else self.deadline - clock())

    def spend(self, seconds: float) -> bool:
        """Tell whether a step of about this length fits, and if so, charge for it."""
        fits = seconds <= (self.seconds if self.is_counted else self.deadline - clock())
        if fits:
            self.charge(seconds)
        return fits

    def charge(self, seconds: float) -> None:
        """Count work whose length could not be told before."""
        self.seconds -= seconds
        if self._whole:
            self._whole.charge(seconds)

    def on_each_thread(self, work: Callable[[int], None]) -> None:
        if self.threads == 1:
            work(0)
            return
        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(work, range(self.threads)))

    def part(self, seconds: float) -> "Budget":
        """Return a budget of at most so many of the seconds that are left. It reports nothing."""
        part = Budget(min(seconds, self.left()), is_counted=self.is_counted, threads=self.threads)
        part._whole = self
        return part
