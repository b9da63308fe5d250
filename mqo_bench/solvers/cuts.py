"""What MaxCut solvers share: exact values, local search, and the scales of a weighted graph.

A cut is held as float32 spins of ±1. With the field h = A·s, flipping v raises the cut by s[v]·h[v].
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels import products
from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, vector
from mqo_bench.kernels.bitsets import contains, neighbours, neighbours_in
from mqo_bench.kernels.instructions import lowest, now
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.products import add_row
from mqo_bench.kernels.simd import largest, load, maximum, splat
from mqo_bench.model.graph import Graph
from mqo_bench.solvers.run import Run

SPAN_BITS = 8
"""`climb` remembers the largest gain of each 2^8 vertices, so that a flip on a sparse graph rescans only a few."""


@hot
def cut_by_component(adj: Adjacency, x: Array, component: Array, side: Array, cuts: Array) -> None:
    """Set `cuts` to each component's cut between x > 0 and the rest, in float64. `side` is a scratch bitmap."""
    for c in range(cuts.size):
        cuts[c] = 0
    for i in range(0, adj.n, 64):
        word = 0
        for lane in range(0, 64, 16):
            word |= (load(x, i + lane) > 0) << lane
        side[i >> 6] = word
    for v in range(adj.n):
        if contains(side, v):
            continue
        across = 0.0
        if adj.stride:
            across = neighbours_in(adj, v, side)
        else:
            for e in range(adj.indptr[v], adj.indptr[v + 1]):
                across += contains(side, adj.indices[e]) * (adj.weights[e] if adj.weights.size else 1.0)
        cuts[component[v]] += across


@inline
def flip(adj: Adjacency, v: int, spins: Array, field: Array) -> None:
    spins[v] = -spins[v]
    add_row(adj, v, 2 * spins[v], field)


class Incumbent(NamedTuple):
    """The best cut so far of each connected component."""

    best: Array
    """float32 spins."""
    cuts: Array
    """float64, by component."""
    component: Array
    """Each vertex's component."""
    sizes: Array
    """Each component's vertices."""
    candidate_cuts: Array
    side: Array
    """Scratch space for `cut_by_component`."""


@hot
def keep_better(x: Array, state: Incumbent) -> bool:
    """Take the signs of x in each component where their `candidate_cuts` are larger. Tell whether any was."""
    for v in range(state.component.size):
        if state.candidate_cuts[state.component[v]] > state.cuts[state.component[v]]:
            state.best[v] = 1 if x[v] > 0 else -1
    improved = False
    for c in range(state.cuts.size):
        if state.candidate_cuts[c] > state.cuts[c]:
            state.cuts[c] = state.candidate_cuts[c]
            improved = True
    return improved


@inline
def _top_gain(spins: Array, field: Array, span: int) -> float:
    top = splat(field, 0)
    for i in range(span << SPAN_BITS, (span + 1) << SPAN_BITS, 16):
        top = maximum(top, load(spins, i) * load(field, i))
    return largest(top)


@inline
def _best_pair(adj: Adjacency, spins: Array, field: Array, near: Array, heaviest: float) -> tuple[float, int, int]:
    best, first, second = 0.0, 0, 0
    for v in range(adj.n):
        # A pair gains g(u) + g(v) + 2w, so one of its ends loses less than the heaviest edge.
        if spins[v] * field[v] > -heaviest:
            for i in range(neighbours(adj, v, near)):
                u, weight = near[i], adj.weights[adj.indptr[v] + i] if adj.weights.size else 1.0
                gain = spins[v] * field[v] + spins[u] * field[u] + 2 * weight
                if spins[u] != spins[v] and gain > best:
                    best, first, second = gain, v, np.int64(u)  # type: ignore[assignment]  # Numba needs one type
    return best, first, second


@hot
def climb(
    adj: Adjacency, spins: Array, field: Array, near: Array, tops: Array, heaviest: float, least: float, deadline: float
) -> float:
    """Make the best 1-flip, or failing that the best flip of a cut edge's ends, while it gains more than `least`.

    `field` is A·spins. `tops` has a padded entry per span, and starts as infinity: not known. Return the total gain.
    """
    spans, gained, second = ((adj.n - 1) >> SPAN_BITS) + 1, 0.0, -1
    while now() < deadline:
        v, second = second, -1
        if v < 0:
            gain = 0.0
            for span in range(spans):
                if tops[span] == np.inf:
                    tops[span] = _top_gain(spins, field, span)
                if tops[span] > gain:
                    gain, v = tops[span], span << SPAN_BITS
            if gain > least:
                while (load(spins, v) * load(field, v) == gain) == 0:
                    v += 16
                v += lowest(load(spins, v) * load(field, v) == gain)
            else:
                gain, v, second = _best_pair(adj, spins, field, near, heaviest)
                if gain <= least:
                    break
        gained += spins[v] * field[v]
        flip(adj, v, spins, field)
        tops[v >> SPAN_BITS] = np.inf
        for i in range(spans if adj.stride else adj.indptr[v + 1] - adj.indptr[v]):
            tops[i if adj.stride else np.int64(adj.indices[adj.indptr[v] + i]) >> SPAN_BITS] = np.inf
    return gained


@hot
def flip_search(
    adj: Adjacency, spins: Array, field: Array, near: Array, pairs: bool, heaviest: float, least: float, deadline: float
) -> None:
    """Flip single vertices and, if `pairs`, the two ends of a cut edge, while that gains more than `least`."""
    improved = True
    while improved and now() < deadline:
        improved = False
        for v in range(adj.n):
            if spins[v] * field[v] > least:
                flip(adj, v, spins, field)
                improved = True
        if improved or not pairs:
            continue
        for v in range(adj.n):
            # A pair gains g(u) + g(v) + 2w, so one of its ends loses less than the heaviest edge.
            if spins[v] * field[v] <= -heaviest:
                continue
            for i in range(neighbours(adj, v, near)):
                u = near[i]
                weight = adj.weights[adj.indptr[v] + i] if adj.weights.size else 1.0
                if spins[u] != spins[v] and spins[v] * field[v] + spins[u] * field[u] + 2 * weight > least:
                    flip(adj, v, spins, field)
                    flip(adj, u, spins, field)
                    improved = True
                    break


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
        cut_by_component(self.adj, spins, self._one_component, self._side, self._cut)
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
        flip_search(self.adj, spins, self._field, self._rows, pairs, *limits)
        return -float(np.mean((spins * self._field)[: self.graph.n]))

    def descent_on_lists(self, side: Array, deadline: float) -> Array:
        """Return the spins that 1-flips lead to on a CSR graph."""
        graph, spins = self.graph, self.spins(side)
        if side.any():
            weights = graph.weights if graph.is_weighted else 1.0
            self._field[: graph.n] = graph.row_sums(spins[graph.indices] * weights)
        else:
            self._field[: graph.n] = -graph.weighted_degrees
        flip_search(self.adj, spins, self._field, self._rows, False, 0.0, self.least_gain, deadline)
        return spins

    def climb(self, spins: Array, deadline: float) -> float:
        """Apply the best 1- or 2-flip in place, for as long as one gains. Return the total gain."""
        self.multiply(spins, self._field)
        tops = np.full(len(spins) >> SPAN_BITS, np.inf, np.float32)
        limits = self._heaviest, self.least_gain, deadline
        return float(climb(self.adj, spins, self._field, self._rows, tops, *limits))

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


class BestCut:
    def __init__(self, run: Run, cuts: Cuts) -> None:
        self.run, self.cuts = run, cuts
        component, sizes = run.graph.components()
        self.state = Incumbent(
            best=vector(run.graph.n),
            cuts=np.full(len(sizes), -np.inf),
            component=component,
            sizes=sizes,
            candidate_cuts=np.zeros(len(sizes)),
            side=bitmap(run.graph.n),
        )

    def offer(self) -> None:
        self.run.offer(self.cuts.side(self.state.best), float(self.state.cuts.sum()))

    def keep(self, x: Array) -> None:
        """Take over the signs of x in the components where they cut more, and offer the result."""
        state = self.state
        cut_by_component(self.cuts.adj, x, state.component, state.side, state.candidate_cuts)
        if keep_better(x, state):
            self.offer()
