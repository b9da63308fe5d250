"""What MaxCut solvers share: exact values, local search, and the scales of a weighted graph."""

from functools import cached_property

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels import products
from mqo_bench.kernels.arrays import Array, bitmap, vector
from mqo_bench.problems import cut_kernels

_LOPSIDED = 0.01
"""Sides that differ by this share of the vertices cost a dense graph about a hundredth of a percent of its cut."""
_EVEN_SPREAD = 0.2
"""Total weights that deviate by less than this share of their mean count as alike."""


class Cuts:
    """A graph's cuts, given as padded float32 vectors whose positive entries are one side."""

    def __init__(self, graph: Graph, threads: int = 1) -> None:
        self.graph = graph
        self.adj = graph.adjacency(threads)
        self._field, self._rows = vector(graph.n), vector(graph.n, np.int32)
        self._one_component, self._side, self._cut = np.zeros(graph.n, np.int32), bitmap(graph.n), np.zeros(1)

    def value(self, spins: Array) -> float:
        cut_kernels.cut_by_component(self.adj, spins, self._one_component, self._side, self._cut)
        return float(self._cut[0])

    def side(self, spins: Array) -> Array:
        return spins[: self.graph.n] > 0

    def spins(self, side: Array) -> Array:
        spins = vector(self.graph.n)
        spins[: self.graph.n] = np.where(side, 1, -1)
        return spins

    def random_spins(self, rng: np.random.Generator) -> Array:
        return self.spins(rng.integers(0, 2, self.graph.n, dtype=np.bool_))

    def multiply(self, x: Array, out: Array) -> None:
        products.multiply(self.adj, x, self._rows, out)

    def descend(self, spins: Array, deadline: float, *, pairs: bool = False) -> float:
        """Apply 1-flips, and 2-flips if `pairs`, in place. Return by how much an average flip would then lose."""
        self.multiply(spins, self._field)
        limits = self._heaviest, self.least_gain, deadline
        cut_kernels.flip_search(self.adj, spins, self._field, self._rows, pairs, *limits)
        return -float(np.mean((spins * self._field)[: self.graph.n]))

    def descent_on_lists(self, side: Array, deadline: float) -> Array:
        """Return the spins that 1-flips lead to on a CSR graph."""
        graph, spins = self.graph, self.spins(side)
        if side.any():
            weights = graph.weights if graph.is_weighted else 1.0
            self._field[: graph.n] = graph.row_sums(spins[graph.indices] * weights)
        else:
            self._field[: graph.n] = -graph.weighted_degrees
        cut_kernels.flip_search(self.adj, spins, self._field, self._rows, False, 0.0, self.least_gain, deadline)
        return spins

    def climb(self, spins: Array, deadline: float) -> float:
        """Apply the best 1- or 2-flip in place, for as long as one gains. Return the total gain."""
        self.multiply(spins, self._field)
        tops = np.full(len(spins) >> cut_kernels.SPAN_BITS, np.inf, np.float32)
        limits = self._heaviest, self.least_gain, deadline
        return float(cut_kernels.climb(self.adj, spins, self._field, self._rows, tops, *limits))

    def round_unfinished(self, x: Array, rng: np.random.Generator) -> Array:
        """Round a point of an ascent that was cut off.

        On a dense graph all coordinates at first swing together, and their signs may cut nothing. Then the upper half
        of them is one side, with ties broken at random.
        """
        n = self.graph.n
        if abs(2 * np.count_nonzero(x > 0) - n) <= _LOPSIDED * n:
            return self.spins(x > 0)
        side = np.zeros(n, np.bool_)
        side[np.lexsort((rng.random(n), x))[n // 2 :]] = True
        return max(self.spins(side), self.spins(x > 0), key=self.value)

    @cached_property
    def _heaviest(self) -> float:
        return float(self.graph.weights.max()) if self.graph.is_weighted else 1.0

    @property
    def weighted_degrees(self) -> Array:
        return self.graph.weighted_degrees

    @property
    def absolute_degrees(self) -> Array:
        return self.graph.absolute_degrees

    @property
    def is_even(self) -> bool:
        """Whether the vertices are alike in their total weight."""
        return bool(np.std(self.absolute_degrees) < _EVEN_SPREAD * np.mean(self.absolute_degrees))

    @cached_property
    def typical_weight(self) -> float:
        return float(self.absolute_degrees.sum() / len(self.graph.weights) or 1) if self.graph.is_weighted else 1.0

    @cached_property
    def least_gain(self) -> float:
        """A gain up to this may be rounding error in a float32 field. It is 0 where those fields are exact."""
        heaviest = float(self.absolute_degrees.max())
        return 0.0 if heaviest < 2**23 and self.graph.has_whole_weights else 1e-6 * heaviest

    @cached_property
    def mean_weight(self) -> float:
        """The mean over all pairs of vertices, joined or not."""
        return float(self.weighted_degrees.sum()) / max(1, self.graph.n * (self.graph.n - 1))

    @cached_property
    def field_scale(self) -> float:
        """The typical size of (A·s)ᵢ for random balanced spins."""
        graph = self.graph
        squares = float(graph.weights @ graph.weights) if graph.is_weighted else 2 * graph.m
        variance = squares / graph.n - self.mean_weight**2 * (graph.n - 1)
        return float(np.sqrt(max(variance, 0.01 * self.typical_weight**2)))

    @cached_property
    def spectral_bound(self) -> float:
        """An upper bound on the eigenvalues of A: the root of the largest row sum of |A|². It is tight if regular."""
        degrees = self.absolute_degrees
        if self.graph.is_weighted:
            return float(np.sqrt(self.graph.row_sums(np.abs(self.graph.weights) * degrees[self.graph.indices]).max()))
        x = vector(self.graph.n)
        x[: self.graph.n] = degrees
        self.multiply(x, self._field)
        return float(np.sqrt(self._field.max()))
