"""Annealing of independent sets as a hard-core lattice gas.

A vertex with no neighbour in the set joins it, a vertex with one may take that neighbour's place, and a member leaves
with probability exp(−μ). A vertex's tightness is its number of neighbours in the set.
"""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, pack, unpack, vector
from mqo_bench.kernels.bitsets import assign, contains, first_bits, insert, nth_member, remove, size_of
from mqo_bench.kernels.instructions import lowest, popcount
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import below, uniform
from mqo_bench.kernels.simd import load, splat, store, total
from mqo_bench.model.graph import Graph

SIZE, BEST, FREE, SINGLE, DIGITS = range(5)
"""The places in a gas's `counts`."""


class DenseGasState(NamedTuple):
    chosen: Array
    best: Array
    outside: Array
    """The vertices not in the set; unlike the inverse of `chosen`, it leaves out the padding."""
    planes: Array
    """Tightness in binary: for each 512 vertices, `depth` vectors that hold one digit each. Only the digits that some
    tightness has needed are in use, and one more takes their carry."""
    depth: int
    free: Array
    single: Array
    """The 0-tight and the 1-tight vertices."""
    counts: Array
    """The sizes of `chosen`, `best`, `free` and `single`, and the digits in use."""
    rng: Array


@inline
def exchange(adj: Adjacency, gas: DenseGasState, entering: int, leaving: int) -> tuple[int, int]:
    """Add one vertex and remove one (−1 for neither). Return the new numbers of 0-tight and 1-tight vertices."""
    if entering >= 0:
        insert(gas.chosen, entering)
        remove(gas.outside, entering)
    if leaving >= 0:
        remove(gas.chosen, leaving)
        insert(gas.outside, leaving)
    digits = gas.counts[DIGITS]
    single_count = any_free = any_carry = splat(gas.free, 0)
    up_row, down_row = max(entering, 0) * adj.stride, max(leaving, 0) * adj.stride
    for w in range(0, adj.stride, 8):
        down = load(adj.bits, down_row + w) & -np.int64(leaving >= 0)
        carry = (load(adj.bits, up_row + w) & -np.int64(entering >= 0)) ^ down
        at = w * gas.depth
        old = load(gas.planes, at)
        ones = old ^ carry
        store(gas.planes, at, ones)
        higher = splat(gas.free, 0)
        for digit in range(1, digits):
            carry = carry & (old ^ down)  # an increment carries over a 1, a decrement borrows over a 0
            old = load(gas.planes, at + 8 * digit)
            store(gas.planes, at + 8 * digit, old ^ carry)
            higher = higher | (old ^ carry)
        carry = carry & (old ^ down)
        store(gas.planes, at + 8 * digits, carry)
        loose = load(gas.outside, w) & ((higher | carry) ^ -1)
        single = loose & ones
        store(gas.single, w, single)
        store(gas.free, w, loose ^ single)
        single_count = single_count + popcount(single)
        any_free, any_carry = any_free | (loose ^ single), any_carry | carry
    free_count = 0
    if (any_free | any_carry) != 0:  # both are rare, and counting bits is slow without AVX-512
        gas.counts[DIGITS] += (any_carry != 0) != 0
        free_count = size_of(gas.free, adj.n)
    return free_count, total(single_count)


@inline
def only_neighbour(adj: Adjacency, v: int, chosen: Array) -> int:
    found = 0
    for w in range(0, adj.stride, 8):
        lanes = (load(adj.bits, v * adj.stride + w) & load(chosen, w)) != 0
        found |= (w + lowest(lanes)) & -np.int64(lanes != 0)
    return (found << 6) + lowest(adj.bits[v * adj.stride + found] & chosen[found])


@hot
def anneal_dense(adj: Adjacency, gas: DenseGasState, mu: float, final_mu: float, swap_rate: float, moves: int) -> None:
    """Make `moves` moves on bit rows while μ rises. Moves are drawn by their rates, so none is ever rejected."""
    counts = gas.counts
    size, best, free, single = counts[SIZE], counts[BEST], counts[FREE], counts[SINGLE]
    leave_rate, cooling = math.exp(-mu), math.exp((mu - final_mu) / moves)
    for _ in range(moves):
        leave_rate *= cooling
        draw = uniform(gas.rng) * (free + single * swap_rate + size * leave_rate)
        entering, leaving = -1, -1
        if draw < free:
            entering = nth_member(gas.free, int(draw))
            size += 1
        elif draw < free + single * swap_rate:
            entering = nth_member(gas.single, below(gas.rng, single))
            leaving = only_neighbour(adj, entering, gas.chosen)
        else:
            leaving = nth_member(gas.chosen, below(gas.rng, size))
            size -= 1
        free, single = exchange(adj, gas, entering, leaving)
        if size > best:
            best = size
            assign(gas.best, gas.chosen, adj.n)
    counts[SIZE], counts[BEST], counts[FREE], counts[SINGLE] = size, best, free, single


class SparseGasState(NamedTuple):
    chosen: Array
    best: Array
    around: Array
    """Per vertex, the sum of 2^32 + u over its neighbours u in the set: a lone neighbour can be read off."""
    counts: Array
    """The sizes of `chosen` and `best`."""
    rng: Array


@inline
def _announce(adj: Adjacency, v: int, sign: int, around: Array) -> None:
    for e in range(np.uint64(adj.indptr[v]), np.uint64(adj.indptr[v + 1])):
        around[adj.indices[e]] += sign * ((1 << 32) + v)


@inline
def _gap_to_next_leave(rng: Array, mu: float) -> int:
    return int(min(-math.log(1 - uniform(rng)) * math.exp(mu), 1e15))


@hot
def anneal_sparse(
    adj: Adjacency, gas: SparseGasState, mu: float, final_mu: float, swap_rate: float, sweeps: int
) -> None:
    """Sweep over the vertices of a CSR graph while μ rises."""
    size, best = gas.counts[SIZE], gas.counts[BEST]
    for sweep in range(sweeps):
        potential = mu + (final_mu - mu) * (sweep + 1) / sweeps
        wait = _gap_to_next_leave(gas.rng, potential)
        for i in range(0, adj.n, 64):
            loose = 0
            for lane in range(0, 64, 8):
                loose |= (load(gas.around, i + lane) < 2 << 32) << lane
            loose &= ~gas.chosen[i >> 6] & first_bits(adj.n - i)
            while loose:
                v = i + lowest(loose)
                loose ^= 1 << (v & 63)
                if gas.around[v] >= 2 << 32 or (gas.around[v] and uniform(gas.rng) >= swap_rate):
                    continue
                if gas.around[v]:
                    leaving = gas.around[v] - (1 << 32)
                    remove(gas.chosen, leaving)
                    _announce(adj, leaving, -1, gas.around)
                    size -= 1
                insert(gas.chosen, v)
                _announce(adj, v, 1, gas.around)
                size += 1
        if size > best:
            best = size
            assign(gas.best, gas.chosen, adj.n)
        while wait < adj.n:
            if contains(gas.chosen, wait):
                remove(gas.chosen, wait)
                _announce(adj, wait, -1, gas.around)
                size -= 1
            wait += 1 + _gap_to_next_leave(gas.rng, potential)
    gas.counts[SIZE], gas.counts[BEST] = size, best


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
        counts = np.zeros(DIGITS + 1, np.int64)
        counts[[FREE, DIGITS]] = n, 1
        self.state = DenseGasState(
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
        anneal_dense(self.adj, self.state, mu, final_mu, swap_rate, self.steps_per_slice)

    def _share_kept(self, mu: float, swap_rate: float) -> float:
        before, size = unpack(self.state.chosen, self.adj.n), max(1, int(self.state.counts[SIZE]))
        moves = min(_MOVES_PER_MEMBER * size, self.steps_per_slice)
        anneal_dense(self.adj, self.state, mu, mu, swap_rate, moves)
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
        self.state = SparseGasState(
            chosen=bitmap(n), best=bitmap(n), around=vector(n, np.int64), counts=np.zeros(2, np.int64), rng=rng
        )
        self.steps_per_slice, self.steps_per_sweep = max(1, int(_SPARSE_WORK_PER_SLICE / (n + graph.m / 4))), 1.0

    def advance(self, mu: float, final_mu: float, swap_rate: float) -> None:
        anneal_sparse(self.adj, self.state, mu, final_mu, swap_rate, self.steps_per_slice)
