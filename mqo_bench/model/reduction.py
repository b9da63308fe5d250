"""What every reduction offers."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph, summed_pairs
from mqo_bench.model.program import Constraints, Program
from mqo_bench.model.rounding import accurate_sum
from mqo_bench.model.subgraphs import induced


class Reduction:
    """Any solution of `graph` lifts to one of the whole that is worth `offset` more, and an optimum to an optimum.

    This one leaves the graph as it is.
    """

    def __init__(self, whole: Graph) -> None:
        self.graph, self.offset = whole, 0.0

    def lift(self, chosen: Array) -> Array:
        return chosen

    def project(self, chosen: Array) -> Array:
        """Turn a solution of the whole into a similar one of `graph`."""
        return chosen

    def lift_value(self, value: float) -> float:
        return value + self.offset

    def lift_bound(self, bound: float) -> float:
        return self.lift_value(bound)


class Renumbered(Reduction):
    """The same graph, whose vertex i is `order[i]` of the whole."""

    def __init__(self, whole: Graph, order: Array) -> None:
        self._order, self.graph, self.offset = order, induced(whole, order), 0.0

    def lift(self, chosen: Array) -> Array:
        whole = np.empty_like(chosen)
        whole[self._order] = chosen
        return whole

    def project(self, chosen: Array) -> Array:
        return chosen[self._order]


class WithoutSolved(Reduction):
    """Leaves out the vertices that are decided: as in `chosen`, where `is_solved`, and worth `value` together."""

    def __init__(self, whole: Graph, is_solved: Array, chosen: Array, value: float) -> None:
        self._left, self._chosen = np.flatnonzero(~is_solved), chosen
        self.graph, self.offset = induced(whole, self._left).in_best_form(), value

    def lift(self, chosen: Array) -> Array:
        whole = self._chosen.copy()
        whole[self._left] = chosen
        return whole

    def project(self, chosen: Array) -> Array:
        return chosen[self._left]


class Contracted(Reduction):
    """For cuts: the vertices that are fixed, on the given sides, become one. It is the last, and stands for False."""

    def __init__(self, whole: Graph, is_fixed: Array, sides: Array) -> None:
        self._free, self._fixed, self._sides = np.flatnonzero(~is_fixed), np.flatnonzero(is_fixed), sides & is_fixed
        heads, tails, weights = whole.edges()
        is_crossed = self._sides[heads] != self._sides[tails]
        self.offset, last = accurate_sum(weights[is_crossed]), len(self._free)
        place = np.where(is_fixed, last, np.cumsum(~is_fixed) - 1)
        kept = ~(is_fixed[heads] & is_fixed[tails])
        weights = np.where(is_crossed, -weights, weights)[kept]
        heads, tails, weights = summed_pairs(last + 1, place[heads[kept]], place[tails[kept]], weights)
        self.graph = Graph.from_simple_edges(last + 1, heads[weights != 0], tails[weights != 0], weights[weights != 0])

    def lift(self, chosen: Array) -> Array:
        whole = self._sides.copy()
        whole[self._free] = chosen[:-1] != chosen[-1]
        return whole

    def project(self, chosen: Array) -> Array:
        is_mirrored = 2 * np.count_nonzero(chosen[self._fixed] != self._sides[self._fixed]) > len(self._fixed)
        return np.append(chosen[self._free] != is_mirrored, False)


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
