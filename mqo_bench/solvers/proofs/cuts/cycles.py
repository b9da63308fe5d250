"""The odd-cycle inequalities of a sparse graph, which hold for every cut. `cycle_kernels` finds the violated ones."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.cuts import cycle_kernels as kernels

_MOST_SOURCES = 1500
_MEAN_LENGTH_ALLOWED = 100
FREE = -1
"""An edge is fixed as uncut (0) or cut (1), or else it is free."""


def limits_of(rows: Any) -> Array:
    """Of the edges with the sign 1, at least one is uncut, or else one with the sign −1 is cut."""
    return np.asarray((rows > 0).sum(1) - 1.0).ravel()


class OddCycles:
    def __init__(self, graph: Graph) -> None:
        self.n, (self.heads, self.tails, self.weights) = graph.n, graph.edges()
        self.m, self._rng = len(self.heads), np.random.default_rng(0)
        ends = np.append(self.heads, self.tails)
        order, starts = np.argsort(ends, kind="stable"), np.append(0, np.cumsum(np.bincount(ends, minlength=self.n)))
        self._network = kernels.Network(
            starts, np.append(self.tails, self.heads).astype(np.int64)[order], order % self.m
        )
        self._codes = self._rng.random(self.m)

    def violated(self, values: Array, most: int) -> Any:
        """Return the rows of up to `most` different inequalities, those that cut deepest first."""
        copies, sources = 2 * self.n, self._rng.permutation(self.n)[:_MOST_SOURCES]
        parent, edge, reached, settled = np.full((4, copies), -1)
        heap = np.empty(8 * self.m + 2), np.empty(8 * self.m + 2, np.int64)
        paths = kernels.Paths(np.empty(copies), parent, edge, reached, settled, *heap)
        room = kernels.CYCLES_PER_SOURCE * len(sources)
        entries = _MEAN_LENGTH_ALLOWED * room
        cycles = kernels.Cycles(np.zeros(room + 1, np.int64), np.empty(entries, np.int64), np.empty(entries))
        count = kernels.violated_cycles(self._network, values.clip(0, 1), sources, paths, cycles)
        end = cycles.starts[count]
        rows = sparse.csr_array((cycles.signs[:end], cycles.edges[:end], cycles.starts[: count + 1]), (count, self.m))
        rows.sort_indices()
        rows = rows[np.unique(rows @ self._codes, return_index=True)[1]]
        depths = (rows @ values - limits_of(rows)) / np.sqrt(np.diff(rows.indptr))
        return rows[np.argsort(-depths)[:most]]

    def _copies_joined(self, fixed: Array) -> Array:
        """Label the copies of the vertices by what the fixed edges join. It has a row for each vertex."""
        edges = np.flatnonzero(fixed != FREE)
        heads, tails = 2 * self.heads[edges].astype(np.int64), 2 * self.tails[edges].astype(np.int64) + fixed[edges]
        joins = np.ones(2 * len(edges)), (np.append(heads, heads ^ 1), np.append(tails, tails ^ 1))
        labels = csgraph.connected_components(sparse.coo_array(joins, (2 * self.n, 2 * self.n)), directed=False)[1]
        return np.asarray(labels.reshape(self.n, 2))

    def implied(self, fixed: Array) -> Array | None:
        """Fix each edge whose ends a path of fixed edges joins. Return None if no cut agrees with `fixed`."""
        labels = self._copies_joined(fixed)
        if (labels[:, 0] == labels[:, 1]).any():
            return None
        is_uncut, is_cut = (labels[self.heads, 0] == labels[self.tails, copy] for copy in (0, 1))
        return np.where(is_uncut, 0, np.where(is_cut, 1, FREE)).astype(np.int8)

    def nearest_cut(self, values: Array) -> Array:
        """Return the cut that agrees with the rounded values on a spanning tree of the most decided edges."""
        doubt = 1 - np.abs(values - 0.5)
        tree = csgraph.minimum_spanning_tree(sparse.coo_array((doubt, (self.heads, self.tails)), (self.n, self.n)))
        is_in_tree = np.asarray((tree + tree.T).tocsr()[self.heads, self.tails]).ravel() > 0
        labels = self._copies_joined(np.where(is_in_tree, values > 0.5, FREE))
        return np.asarray(labels[:, 0] < labels[:, 1])
