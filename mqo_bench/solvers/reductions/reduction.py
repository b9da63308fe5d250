"""What every reduction offers."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import induced
from mqo_bench.kernels.arrays import Array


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
