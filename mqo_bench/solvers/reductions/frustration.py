"""Taking short frustrated cycles out of a graph. No cut satisfies all edges of one, so each lowers the bound.

Roof duality sees only the frustrated cycles through the anchor, so a few stray signs elsewhere spoil it.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.reductions.flows import reverse_entries
from mqo_bench.solvers.reductions.frustration_kernels import Cycle, pack_cycles


class Packing(NamedTuple):
    lighter: Graph
    """The graph with the cycles' weights taken off their edges."""
    difference: float
    """The most by which a cut is worth less there."""

    def mixed(self, other: "Packing", share: float) -> "Packing":
        """A mixture of two packings is one too, and its bound is at least as good as the mixture of theirs."""
        rows = self.lighter
        weights = (1 - share) * rows.weights + share * other.lighter.weights
        lighter = Graph(rows.n, indptr=rows.indptr, indices=rows.indices, weights=weights)
        return Packing(lighter, (1 - share) * self.difference + share * other.difference)


def short_cycles(graph: Graph, sides: Array | None = None) -> Packing | None:
    """Pack greedily. Given a cut, take only the cycles of which it leaves just one edge unsatisfied."""
    rows = graph.as_sparse()
    tails, heads, weights = rows.entries(0, graph.n)
    is_unsatisfied = (
        np.zeros(len(weights), np.bool_) if sides is None else (sides[tails] != sides[heads]) != (weights > 0)
    )
    lighter, cycle = weights.copy(), Cycle(np.empty(4, np.int64), reverse_entries(rows), is_unsatisfied)
    packed = pack_cycles(rows.indptr, rows.indices, lighter, np.full(graph.n, -1), cycle)
    if not packed:
        return None
    positive_weight_lost = float(np.maximum(weights - lighter, 0).sum()) / 2
    return Packing(
        Graph(graph.n, indptr=rows.indptr, indices=rows.indices, weights=lighter), positive_weight_lost - packed
    )
