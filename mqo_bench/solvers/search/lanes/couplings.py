"""A graph as the searches in lanes hold it."""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import row_entries
from mqo_bench.kernels.arrays import Array

_CHUNK_BITS = 12
"""The lanes of 2^12 vertices fit in a core's own cache."""


def sweep_order(graph: Graph, rng: np.random.Generator) -> Array:
    """Order the vertices in chunks of close ones, and in each by degree, so that the length of a row is predictable.

    Equal degrees are shuffled: a vertex that came right after its neighbour would have to wait for its result.
    """
    order = graph.local_order()
    chunks, degrees = np.arange(graph.n) >> _CHUNK_BITS, np.minimum(graph.degrees[order], 4095)
    shuffle = rng.integers(0, 1 << 28, graph.n)
    return order[np.argsort((chunks << 40) + (degrees << 28) + shuffle)]  # one key sorts faster than three


def threshold_count(n: int) -> int:
    """Return how many random thresholds a sweep draws: a power of two, few enough to cost little beside the sweep."""
    return 1 << min(13, max(8, n.bit_length() + 1))


class Couplings(NamedTuple):
    """CSR, with a float64 weight for every entry and the neighbours in any order."""

    indptr: Array
    indices: Array
    weights: Array

    @staticmethod
    def of(graph: Graph) -> "Couplings":
        rows = graph.as_sparse()
        weights = rows.weights if rows.is_weighted else np.ones(len(rows.indices))
        return Couplings(rows.indptr, rows.indices.view(np.uint32), weights)

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    def row_sums(self, entries: Array) -> Array:
        """Sum, by row, one value per entry."""
        sums = np.add.reduceat(np.append(entries, 0), self.indptr[:-1])
        return np.where(self.indptr[1:] > self.indptr[:-1], sums, 0)

    def in_order(self, order: Array) -> "Couplings":
        """Return the graph whose vertex i is `order[i]`."""
        place = np.empty(self.n, np.uint32)
        place[order] = np.arange(self.n)
        indptr, entries = row_entries(self.indptr, order)
        return Couplings(indptr, place[self.indices[entries]], self.weights[entries])
