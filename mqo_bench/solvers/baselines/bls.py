"""Breakout Local Search for MaxCut: our re-implementation, or the user's binary if one is configured.

Breakout Local Search for MaxCut (Benlic and Hao, 2013).

In place of gain buckets, which need small integer weights, each block of vertices caches its largest gains and is
scanned again, with vectors, when one of its vertices changes.
"""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, vector
from mqo_bench.kernels.bitsets import nth_bit
from mqo_bench.kernels.instructions import now, popcount
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import below, new_state, uniform
from mqo_bench.kernels.simd import largest, load, maximum, splat, store, where
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT
from mqo_bench.solvers.base import COUNT, Parameter
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.cuts import Cuts, flip
from mqo_bench.solvers.run import Run

_ANY, _PLUS, _MINUS, _EITHER = range(4)
"""The kinds of gain that a block caches: of any vertex, and of the non-tabu ones on each side and on either."""
CUT, BEST = range(2)
MOVES, STAGNATION, JUMP, HASH, LAST_HASH, STALE_COUNT = range(6)


class Breakout(NamedTuple):
    jump: int
    patience: int
    least_directed: float
    single_share: float
    shortest_tenure: int
    longest_tenure: int
    least_gain: float
    spins: Array
    field: Array
    best: Array
    penalty: Array
    """−∞ for a tabu vertex, else 0."""
    expiry: Array
    wheel: Array
    """By move number modulo its length: the move's vertex, the next entry that expires with it, the first to expire."""
    shift: int
    """A block has 2^shift vertices."""
    tops: Array
    is_stale: Array
    stale: Array
    keys: Array
    """A random word per vertex, whose XOR over the flips identifies an assignment."""
    values: Array
    counters: Array
    rng: Array


@inline
def _touch(s: Breakout, block: int) -> None:
    s.stale[s.counters[STALE_COUNT]] = block
    s.counters[STALE_COUNT] += not s.is_stale[block]
    s.is_stale[block] = True


@inline
def _remember_if_best(n: int, s: Breakout) -> bool:
    if s.values[CUT] <= s.values[BEST] + s.least_gain:
        return False
    s.values[BEST], s.counters[STAGNATION] = s.values[CUT], 0
    for i in range(0, n, 16):
        store(s.best, i, load(s.spins, i))
    return True


@inline
def _move(adj: Adjacency, s: Breakout, v: int) -> None:
    gain = s.spins[v] * s.field[v]
    if gain <= 0:
        _remember_if_best(adj.n, s)
    s.values[CUT] += gain
    flip(adj, v, s.spins, s.field)
    s.counters[HASH] ^= s.keys[v]
    blocks = ((adj.n - 1) >> s.shift) + 1
    if adj.stride or adj.indptr[v + 1] - adj.indptr[v] > 2 * blocks:
        for block in range(blocks):
            _touch(s, block)
    else:
        _touch(s, v >> s.shift)
        for u in adj.indices[adj.indptr[v] : adj.indptr[v + 1]]:
            _touch(s, u >> s.shift)

    s.counters[MOVES] += 1
    move, wrap = s.counters[MOVES], len(s.wheel) - 1
    entry, s.wheel[move & wrap, 2] = s.wheel[move & wrap, 2], -1
    while entry >= 0:
        u = s.wheel[entry, 0]
        if s.expiry[u] == move:
            s.penalty[u] = 0
            _touch(s, u >> s.shift)
        entry = s.wheel[entry, 1]
    until = move + s.shortest_tenure + below(s.rng, s.longest_tenure - s.shortest_tenure + 1)
    s.expiry[v], s.penalty[v] = until, -np.inf
    s.wheel[move & wrap, 0], s.wheel[move & wrap, 1] = v, s.wheel[until & wrap, 2]
    s.wheel[until & wrap, 2] = move & wrap


@inline
def _refresh(n: int, s: Breakout) -> None:
    for block in s.stale[: s.counters[STALE_COUNT]]:
        overall = plus = minus = splat(s.field, -np.inf)
        for i in range(block << s.shift, min(n, (block + 1) << s.shift), 16):
            spins = load(s.spins, i)
            gain = where(spins != 0, spins * load(s.field, i), -np.inf)
            allowed = gain + load(s.penalty, i)
            overall = maximum(overall, gain)
            plus, minus = (
                maximum(plus, where(spins > 0, allowed, plus)),
                maximum(minus, where(spins < 0, allowed, minus)),
            )
        s.tops[_ANY, block], s.tops[_PLUS, block], s.tops[_MINUS, block] = (
            largest(overall),
            largest(plus),
            largest(minus),
        )
        s.tops[_EITHER, block] = max(s.tops[_PLUS, block], s.tops[_MINUS, block])
        s.is_stale[block] = False
    s.counters[STALE_COUNT] = 0


@inline
def _top_gain(s: Breakout, kind: int) -> float:
    tops, top = s.tops[kind], splat(s.field, -np.inf)
    for i in range(0, tops.size, 16):
        top = maximum(top, load(tops, i))
    return largest(top)


@inline
def _sample(rng: Array, lanes: int, first: int, seen: int, pick: int) -> tuple[int, int]:
    """One step of reservoir sampling over groups of lanes."""
    count = popcount(lanes)
    rank = below(rng, seen + count)
    return seen + count, first + nth_bit(lanes, rank) if rank < count else pick


@inline
def _with_gain(n: int, s: Breakout, kind: int, gain: float) -> int:
    """Pick a random vertex of a kind among those with its top gain."""
    seen, block, tops = 0, 0, s.tops[kind]
    for i in range(0, tops.size, 16):
        lanes = load(tops, i) == gain
        if lanes:
            seen, block = _sample(s.rng, lanes, i, seen, block)
    seen, pick = 0, 0
    for i in range(block << s.shift, min(n, (block + 1) << s.shift), 64):
        lanes = 0
        for lane in range(0, 64, 16):
            spins = load(s.spins, i + lane)
            fitting = spins > 0 if kind == _PLUS else spins < 0 if kind == _MINUS else spins != 0
            fitting &= -1 if kind == _ANY else load(s.penalty, i + lane) == 0
            lanes |= (fitting & (spins * load(s.field, i + lane) == gain)) << lane
        if lanes:
            seen, pick = _sample(s.rng, lanes, i, seen, pick)
    return pick


@inline
def _directed(n: int, s: Breakout, kind: int) -> int:
    """Pick the allowed vertex of largest gain. A tabu vertex is allowed if its flip beats the best cut."""
    _refresh(n, s)
    gain = _top_gain(s, _ANY)
    if s.values[CUT] + gain > max(s.values[BEST], s.values[CUT]) + s.least_gain:
        v = _with_gain(n, s, _ANY, gain)
        if kind == _EITHER or (s.spins[v] > 0) == (kind == _PLUS):
            return v
    gain = _top_gain(s, kind)
    return _with_gain(n, s, kind, gain) if gain > -np.inf else below(s.rng, n)


@hot
def search(adj: Adjacency, s: Breakout, rounds: int, deadline: float) -> None:
    """Do up to `rounds` of descent and perturbation, and return early with a new best cut."""
    n, counters, best_before = adj.n, s.counters, s.values[BEST]
    for block in range(((n - 1) >> s.shift) + 1):
        _touch(s, block)
    for _ in range(rounds):
        while counters[MOVES] & 255 or now() < deadline:
            _refresh(n, s)
            gain = _top_gain(s, _ANY)
            if gain <= s.least_gain:
                break
            _move(adj, s, _with_gain(n, s, _ANY, gain))
        if not _remember_if_best(n, s):
            counters[STAGNATION] = 0 if counters[STAGNATION] >= s.patience else counters[STAGNATION] + 1
        counters[JUMP] = counters[JUMP] + 1 if counters[HASH] == counters[LAST_HASH] else s.jump
        counters[LAST_HASH] = counters[HASH]

        directed = max(math.exp(-counters[STAGNATION] / s.patience), s.least_directed) if counters[STAGNATION] else 0.0
        draw = uniform(s.rng)
        for step in range(counters[JUMP]):
            if step & 255 == 0 and now() > deadline:
                return
            for half in range(2 if directed * s.single_share <= draw < directed else 1):
                kind = _EITHER if draw < directed * s.single_share else _PLUS + half
                _move(adj, s, _directed(n, s, kind) if draw < directed else below(s.rng, n))
        if s.values[BEST] > best_before:
            return


_ROUNDS_PER_ITERATION = 200
_FEW_VERTICES, _MANY_VERTICES = 2048, 200_000


def _block_bits(graph: Graph) -> int:
    """The best gain is kept for each block of 2^bits vertices, and a move rescans the blocks that it touches.

    On a small graph that is not very sparse it touches them all, so few large ones are cheapest. On a huge one the
    list of blocks is the longer scan.
    """
    if graph.n <= _FEW_VERTICES and graph.m > 2 * graph.n:
        return 10
    return 8 if graph.n < _MANY_VERTICES else 9


class Bls(CompiledSolver):
    name = "bls"
    summary = "Breakout Local Search (a re-implementation, not the authors' program)"
    problems: tuple[str, ...] = (MAXCUT,)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "jump": Parameter(int, "first perturbation length L₀", None, COUNT),
            "patience": Parameter(int, "local optima T without a new best before a random perturbation", 1000, COUNT),
            "p0": Parameter(float, "least probability P₀ of a directed perturbation", 0.8, "[0, 1]"),
            "q": Parameter(float, "share Q of the directed perturbations that flip one vertex a move", 0.5, "[0, 1]"),
            "min_tenure": Parameter(int, "shortest tabu tenure", 6, "[1, 1e8]"),
            "max_tenure": Parameter(int, "longest tabu tenure", None, "[1, 1e8]"),
        }

    def solve(self, run: Run) -> None:
        n, cuts = run.graph.n, Cuts(run.graph)
        params = run.derive(jump=max(1, n // 100), max_tenure=max(run.params["min_tenure"] + 1, n // 5))
        run.note(implementation="re-implementation")
        shortest, longest = sorted((params["min_tenure"], params["max_tenure"]))
        shift = _block_bits(run.graph)
        blocks = (n >> shift) + 1
        spins = cuts.random_spins(run.rng)
        state = Breakout(
            jump=params["jump"],
            patience=params["patience"],
            least_directed=params["p0"],
            single_share=params["q"],
            shortest_tenure=shortest,
            longest_tenure=longest,
            least_gain=cuts.least_gain,
            spins=spins,
            field=vector(n),
            best=spins.copy(),
            penalty=vector(n),
            expiry=np.zeros(n, np.int64),
            wheel=np.full((1 << longest.bit_length(), 3), -1, np.int32),
            shift=shift,
            tops=np.full((4, -(-blocks // 16) * 16), -np.inf, np.float32),
            is_stale=np.zeros(blocks, np.bool_),
            stale=np.zeros(blocks + 1, np.int64),
            keys=run.rng.integers(1 << 62, size=n),
            values=np.full(2, cuts.value(spins)),
            counters=np.zeros(6, np.int64),
            rng=new_state(run.rng),
        )
        run.offer(cuts.side(spins), state.values[BEST])
        for iteration in run.loop():
            if iteration == 0 or cuts.least_gain:  # float32 sums of these weights drift
                cuts.multiply(spins, state.field)
                state.values[CUT] = cuts.value(spins)
            before = state.values[BEST]
            search(cuts.adj, state, _ROUNDS_PER_ITERATION, run.deadline)
            if state.values[BEST] > before:
                run.offer(cuts.side(state.best), cuts.value(state.best))
                state.values[BEST] = run.best
