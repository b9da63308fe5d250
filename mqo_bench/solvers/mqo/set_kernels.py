"""mQO for MIS: momentum ascent on h(x) = Σx − (γ/2)·xᵀAx over [0, 1]ⁿ, and the resets around it.

After a reset, a kept member has gradient 1 and stays at 1, and each of its neighbours has gradient at most 1 − γ < 0
and stays at 0. So the ascent is run on the subgraph of the other, free vertices. That is the same trajectory.
"""

from typing import NamedTuple

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import (
    clear,
    first_bits,
    induce,
    insert,
    invert,
    mark_neighbours,
    members,
    remove,
    size_of,
)
from mqo_bench.kernels.deadline import is_late
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.machine import now
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.rng import below
from mqo_bench.kernels.simd import load, maximum, minimum, store, where
from mqo_bench.problems.set_kernels import decode, is_maximal_independent


class Ascent(NamedTuple):
    alpha: float
    momentum: float
    gamma: float
    max_steps: int
    x: Array
    velocity: Array
    product: Array
    change: Array
    rows: Array
    moved: Array
    support: Array
    chosen: Array
    """The maximal independent set that an ascent ends in."""
    covered: Array
    rng: Array
    tally: Array
    """Ascents, steps, and ascents that hit `max_steps`."""


class Incumbent(NamedTuple):
    """The best set so far, and what it takes to reset and improve each connected component by itself."""

    best: Array
    component: Array
    sizes: Array
    quota: Array
    unvisited: Array
    gain: Array
    dropped: Array
    free: Array
    listed: Array
    room: Adjacency


@hot
def ascend(adj: Adjacency, work: Ascent, deadline: float) -> None:
    """Ascend from `work.x` until x > ½ is a maximal independent set. If that takes too long, repair it to one."""
    n, x, velocity, product = adj.n, work.x, work.velocity, work.product
    multiply(adj, x, work.rows, product)
    for i in range(0, (n + 63) & ~63, 16):
        store(velocity, i, 0)
    work.tally[0] += 1
    for step in range(work.max_steps):
        work.tally[1] += 1
        rounding_changed = step == 0
        for i in range(0, n, 64):
            live = first_bits(n - i)
            moved, support, chosen = 0, 0, 0
            for lane in range(0, 64, 16):
                old = load(x, i + lane)
                speed = load(velocity, i + lane) * work.momentum + (1 - load(product, i + lane) * work.gamma)
                new = where(live >> lane, minimum(maximum(old + speed * work.alpha, 0), 1), 0)
                store(velocity, i + lane, speed)
                store(x, i + lane, new)
                store(work.change, i + lane, new - old)
                moved |= (new != old) << lane
                support |= (new > 0) << lane
                chosen |= (new > 0.5) << lane
            rounding_changed |= chosen != work.chosen[i >> 6]
            work.moved[i >> 6], work.support[i >> 6], work.chosen[i >> 6] = moved & live, support, chosen
        if rounding_changed and is_maximal_independent(adj, work.chosen, work.covered):
            return
        if is_late(n, step, deadline):
            break
        if size_of(work.support, n) <= size_of(work.moved, n):
            multiply(adj, x, work.rows, product)
        else:
            add_rows(adj, work.rows, members(work.moved, n, work.rows), work.change, product)
    work.tally[2] += 1
    decode(adj, x, below(work.rng, n), work.chosen, work.covered)


@hot
def _accept(work: Ascent, state: Incumbent, dropped: int, free: int) -> int:
    """Trade the dropped members for the ascent's set in each component that gains. Return the total gain."""
    found = members(work.chosen, free, work.rows)
    for c in range(state.gain.size):
        state.gain[c] = 0
    for v in state.dropped[:dropped]:
        state.gain[state.component[v]] -= 1
    for i in work.rows[:found]:
        state.gain[state.component[state.listed[i]]] += 1
    gained = 0
    for v in state.dropped[:dropped]:
        if state.gain[state.component[v]] > 0:
            remove(state.best, v)
            gained -= 1
    for i in work.rows[:found]:
        if state.gain[state.component[state.listed[i]]] > 0:
            insert(state.best, state.listed[i])
            gained += 1
    return gained


@hot
def restart(adj: Adjacency, work: Ascent, state: Incumbent, deadline: float) -> int:
    """Ascend from `work.x` on the whole graph, keep what is better, and return the gain."""
    ascend(adj, work, deadline)
    for v in range(adj.n):
        state.listed[v] = v
    return _accept(work, state, members(state.best, adj.n, state.dropped), adj.n)


@hot
def reset(adj: Adjacency, work: Ascent, state: Incumbent, rho: float, rounds: int, deadline: float) -> tuple[int, int]:
    """Reset and ascend until the set grows, `rounds` are done or time is up. Return the rounds done and the gain."""
    for done in range(rounds):
        if now() > deadline:
            return done, 0
        for c in range(state.sizes.size):
            state.quota[c], state.unvisited[c] = int(rho * state.sizes[c]), state.sizes[c]
        # Only members matter among the ⌊ρn⌋ vertices to reset, so selection sampling visits them alone.
        clear(state.free, adj.n)
        dropped = 0
        for v in work.rows[: members(state.best, adj.n, work.rows)]:
            c = state.component[v]
            if below(work.rng, state.unvisited[c]) < state.quota[c]:
                state.quota[c] -= 1
                state.dropped[dropped] = v
                dropped += 1
            else:
                insert(state.free, v)
                mark_neighbours(adj, v, state.free)
            state.unvisited[c] -= 1
        invert(state.free, adj.n)
        free = members(state.free, adj.n, state.listed)
        for i in range(0, free, 16):
            store(work.x, i, 0)
        ascend(induce(adj, state.free, state.listed, free, state.room, work.rows), work, deadline)
        gained = _accept(work, state, dropped, free)
        if gained:
            return done + 1, gained
    return rounds, 0
