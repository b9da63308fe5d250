"""What a proof may cost, and what comes of trying."""

from typing import NamedTuple

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.run import clock


class Finding(NamedTuple):
    chosen: Array
    value: float
    bound: float
    """It equals `value` if that is optimal."""


class Effort:
    """So many seconds. If `is_counted`, they are spent by estimates and not by the clock, so that a run repeats."""

    def __init__(self, seconds: float, *, is_counted: bool) -> None:
        self.seconds, self.is_counted = seconds, is_counted
        self.deadline = float("inf") if is_counted else clock() + seconds

    def spend(self, seconds: float) -> bool:
        """Tell whether a step of about this length fits, and if so, charge for it."""
        fits = seconds <= (self.seconds if self.is_counted else self.deadline - clock())
        if fits:
            self.seconds -= seconds
        return fits
