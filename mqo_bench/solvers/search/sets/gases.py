"""The hard-core lattice gas on each form of a graph. `gas_kernels` has its moves."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, bitmap, pack, unpack, vector
from mqo_bench.solvers.search.sets import gas_kernels as kernels

_DENSE_WORK_PER_SLICE, _SPARSE_WORK_PER_SLICE = 4e7, 4e5
"""Each is a millisecond or two."""
_FREEZING_POINTS = np.arange(4, 6.6, 0.25)
"""Random graphs freeze near the first, and those made of cliques near the last."""
_MOVES_PER_MEMBER, _PROBES = 40, 5


class DenseGas:
    """The lattice gas on bit rows. A step is one move."""

    def __init__(self, graph: Graph, rng: Array) -> None:
        n, self.adj = graph.n, graph.as_dense().adjacency()
        depth = max(1, int(graph.degrees.max()).bit_length()) + 1
        everyone, planes = np.ones(n, np.bool_), np.tile(bitmap(n), depth)
        counts = np.zeros(kernels.DIGITS + 1, np.int64)
        counts[[kernels.FREE, kernels.DIGITS]] = n, 1
        self.state = kernels.DenseGasState(
            chosen=bitmap(n),
            best=bitmap(n),
            outside=pack(everyone),
            planes=planes,
            depth=depth,
            free=pack(everyone),
            single=bitmap(n),
            counts=counts,
            rng=rng,
        )
        self.steps_per_slice, self.steps_per_sweep = int(_DENSE_WORK_PER_SLICE / (n + 2000)), n / 20

    def advance(self, mu: float, final_mu: float, swap_rate: float) -> None:
        kernels.anneal_dense(self.adj, self.state, mu, final_mu, swap_rate, self.steps_per_slice)

    def _share_kept(self, mu: float, swap_rate: float) -> float:
        before, size = unpack(self.state.chosen, self.adj.n), max(1, int(self.state.counts[kernels.SIZE]))
        moves = min(_MOVES_PER_MEMBER * size, self.steps_per_slice)
        kernels.anneal_dense(self.adj, self.state, mu, mu, swap_rate, moves)
        return np.count_nonzero(before & unpack(self.state.chosen, self.adj.n)) / size

    def freezing_point(self, swap_rate: float) -> float:
        """Raise μ until half of the set stays through some moves for each member, and return it."""
        self.advance(_FREEZING_POINTS[0], _FREEZING_POINTS[0], swap_rate)
        for mu in _FREEZING_POINTS.tolist():
            if sum(self._share_kept(mu, swap_rate) for _ in range(_PROBES)) >= _PROBES / 2:
                break
        return float(mu)


class SparseGas:
    """The lattice gas on CSR. A step is one sweep."""

    def __init__(self, graph: Graph, rng: Array) -> None:
        n, self.adj = graph.n, graph.as_sparse().adjacency()
        self.state = kernels.SparseGasState(
            chosen=bitmap(n), best=bitmap(n), around=vector(n, np.int64), counts=np.zeros(2, np.int64), rng=rng
        )
        self.steps_per_slice, self.steps_per_sweep = max(1, int(_SPARSE_WORK_PER_SLICE / (n + graph.m / 4))), 1.0

    def advance(self, mu: float, final_mu: float, swap_rate: float) -> None:
        kernels.anneal_sparse(self.adj, self.state, mu, final_mu, swap_rate, self.steps_per_slice)
