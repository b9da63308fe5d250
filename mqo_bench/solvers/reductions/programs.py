"""Fixing the variables of a program, and what its constraints then force."""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.constraints import Constraints
from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.reductions.reduction import WithoutSolved

_MOST_WORK, _WORK_OF_A_ROUND = 3e6, 3000
"""In entries read. It is a tenth of a second, after which a long chain of consequences is left to the search."""


class Forced(NamedTuple):
    is_fixed: Array
    x: Array
    impossible: Array
    """The constraints that can no longer be met."""


def propagate(constraints: Constraints, is_fixed: Array, x: Array) -> Forced:
    """Fix each variable whose other value would leave a constraint no way to hold, and go on from there."""
    is_fixed, x = is_fixed.copy(), x & is_fixed
    rows, members, sizes = constraints.rows, constraints.members, np.abs(constraints.coefficients)
    is_positive = constraints.coefficients > 0
    rounds_left = 1 + _MOST_WORK // (_WORK_OF_A_ROUND + len(members))
    while True:
        least, most = constraints.reach(is_fixed, x)
        # Twice the tolerance keeps a sum that is rounded otherwise here from ruling out a feasible point.
        room_above = constraints.highest + 2 * constraints.tolerance - least
        room_below = most - constraints.lowest + 2 * constraints.tolerance
        impossible = np.flatnonzero((room_above < 0) | (room_below < 0) | (constraints.lowest > constraints.highest))
        is_free = ~is_fixed[members]
        must_not_add, must_add = is_free & (sizes > room_above[rows]), is_free & (sizes > room_below[rows])
        if len(impossible) or not rounds_left or not (must_not_add.any() or must_add.any()):
            return Forced(is_fixed, x, impossible)
        is_fixed[members[must_not_add | must_add]] = True
        x[members[np.where(is_positive, must_add, must_not_add)]] = True
        rounds_left -= 1


class Substituted(WithoutSolved):
    """For programs: the variables that are fixed take their values in x."""

    def __init__(self, whole: Program, is_fixed: Array, x: Array) -> None:
        self._left, self._chosen = np.flatnonzero(~is_fixed), x & is_fixed
        self.graph, self.offset = whole.given(is_fixed, x), whole.objective(self._chosen)
