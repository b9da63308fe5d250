"""Minimum cuts between two copies of a graph, which solve the linear relaxations of cuts and of sets.

A vertex's first copy stands for "yes" and its second for "no". A vertex is decided if the cut parts its copies. The
strong components of what the flow leaves give the cut that decides the most (Iwata, Oka and Yoshida, 2014).

SciPy's maximum flow takes only 32-bit whole capacities and cannot be stopped at a deadline, so the flow is our own.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.rounding import Rounding
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions import flow_kernels as kernels

LIBRARY = "scipy.sparse.csgraph"
SECONDS_PER_EDGE = 4e-7
"""For building the network and reading the cut off it."""
_READS_PER_SECOND = 1e8
_PASSES_BETWEEN_SEARCHES = 1
"""The heights are set to the true distances after so many times the work that doing this takes."""
TOLERATED_ERROR = 0.1
"""The share of the allowance for rounding that one flow may use up."""


def reverse_entries(rows: Graph) -> Array:
    reverse = np.empty(len(rows.indices), np.int64)
    kernels.reverse_entries(rows.indptr, rows.indices, reverse, rows.indptr.copy())
    return reverse


class DoubleCover:
    def __init__(self, rows: Graph, crosses: Array, capacities: Array, supply: Array, rounding: Rounding) -> None:
        """Each entry of the CSR graph `rows` gives an arc in each copy, which leads to the other copy if it `crosses`.

        `capacities` are those of the first copy's arcs and then of the second's. `supply` is what the source gives to
        each vertex's first copy, and the sink takes from its second; a negative one goes the other way round.
        """
        n, entries = rows.n, len(rows.indices)
        reverse = reverse_entries(rows)
        arc_type = np.uint32 if 2 * entries < 2**32 else np.int64  # the flow is as fast as its arrays are small
        self._n, self._given = n, np.abs(supply).sum()
        self._net = kernels.Network(
            indptr=np.concatenate([rows.indptr[:-1], entries + rows.indptr]).astype(arc_type),
            heads=np.concatenate([rows.indices + n * crosses, rows.indices + n * ~crosses]).astype(np.uint32),
            sisters=np.concatenate([reverse + entries * crosses, reverse + entries * ~crosses]).astype(arc_type),
            residual=capacities,
            supply=np.concatenate([supply, -supply]),
            floor=TOLERATED_ERROR * rounding.error / (2 * entries + 2 * n),
            heights=np.empty(2 * n, np.int32),
            queue=np.empty(1 << (2 * n).bit_length(), np.uint32),
        )

    def maximise(self, effort: Effort) -> bool:
        """Send as much flow as the effort allows, and tell whether it is the maximum."""
        net = self._net
        one_pass = len(net.heads) + len(net.supply)
        while True:
            kernels.search(net, net.heights, True)
            reads = kernels.push(net, _PASSES_BETWEEN_SEARCHES * one_pass, effort.deadline)
            if not reads:
                return True
            effort.charge((one_pass + reads) / _READS_PER_SECOND)
            if not effort.left():
                return False

    @property
    def flow(self) -> float:
        return float(self._given - np.maximum(self._net.supply, 0).sum())

    def _distances(self) -> tuple[Array, Array]:
        """Return how far each node is from a surplus, and how far from the sink."""
        from_a_surplus, to_the_sink = np.empty((2, 2 * self._n), np.int32)
        kernels.search(self._net, from_a_surplus, False)
        kernels.search(self._net, to_the_sink, True)
        return from_a_surplus, to_the_sink

    def leaning_to_no(self) -> Array:
        """Return the vertices whose first copy is nearer to the sink than to a surplus, also before the flow ends."""
        from_a_surplus, to_the_sink = self._distances()
        return np.asarray(to_the_sink < from_a_surplus)[: self._n]

    def decisions(self) -> tuple[Array, Array]:
        """Return the vertices decided as "yes" and those decided as "no", after a maximum flow.

        SciPy numbers strong components in reverse topological order without promising to, so callers check the result.
        """
        from scipy import sparse
        from scipy.sparse import csgraph

        net, n = self._net, self._n
        is_open = net.residual > net.floor
        indptr = np.concatenate([[0], np.cumsum(is_open)])[net.indptr]
        left = sparse.csr_matrix((np.ones(indptr[-1]), net.heads[is_open], indptr), (2 * n, 2 * n))
        rank = csgraph.connected_components(left, connection="strong")[1].astype(np.int64)
        from_a_surplus, to_the_sink = self._distances()
        rank[from_a_surplus < kernels.UNREACHED] = -1
        rank[to_the_sink < kernels.UNREACHED] = 2 * n
        return rank[:n] < rank[n:], rank[:n] > rank[n:]
