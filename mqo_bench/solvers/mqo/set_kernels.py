"""mQO for MIS: momentum ascent on h(x) = Σx − (γ/2)·xᵀAx over [0, 1]ⁿ, and the resets around it.

After a reset, a kept member has gradient 1 and stays at 1, and each of its neighbours has gradient at most 1 − γ < 0
and stays at 0. So the ascent is run on the subgraph of the other, free vertices. That is the same trajectory.
"""

from typing import NamedTuple

import numpy as np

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
from mqo_bench.kernels.instructions import is_late, now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.rng import below
from mqo_bench.kernels.simd import load, maximum, minimum, store, where
from mqo_bench.solvers.mqo.cut_kernels import ASCENTS, CAPPED, STEPS
from mqo_bench.solvers.swaps import decode, is_maximal_independent


class Ascent(NamedTuple):
    alpha: float
    momentum: float
    gamma: float
    membership: float
    """The vertices above this form the set."""
    max_steps: int
    x: Array
    velocity: Array
    product: Array
    """A·x."""
    change: Array
    """What the last step added to x."""
    rows: Array
    """Scratch space for a list of vertices."""
    moved: Array
    support: Array
    """Bitmaps of where x has changed, and of where it is above 0."""
    chosen: Array
    """The maximal independent set that an ascent ends in."""
    covered: Array
    """A scratch bitmap."""
    rng: Array
    tally: Array
    """See `tally.NAMES`."""


class Incumbent(NamedTuple):
    """The best set so far, and what it takes to reset and improve each connected component by itself."""

    resets_members: bool
    """Whether ρ is a share of the members, or of all vertices."""
    best: Array
    """A bitmap."""
    component: Array
    sizes: Array
    """Each vertex's component, and each component's vertices."""
    quota: Array
    unvisited: Array
    """By component, while a reset samples: how many are still to be zeroed, and out of how many."""
    gain: Array
    """By component: what an ascent's set has over the members that it would replace."""
    dropped: Array
    """The members that the reset has zeroed."""
    free: Array
    listed: Array
    """The vertices with no kept member on or beside them, as a bitmap and as a list."""
    room: Adjacency
    """Space for the subgraph on those."""


@step
def ascend_with_tests(adj: Adjacency, work: Ascent, test_every: int, most_steps: int, deadline: float) -> int:
    """Ascend from `work.x` until a test finds that its members are a maximal independent set.

    Return the step of that test. If none does, repair the members to such a set and return 0. A point that has stopped
    moving is tested at once, as it would be the same point at the next test.
    """
    n, x, velocity, product = adj.n, work.x, work.velocity, work.product
    multiply(adj, x, work.rows, product)
    for i in range(0, (n + 63) & ~63, 16):
        store(velocity, i, 0)
    work.tally[ASCENTS] += 1
    is_untested, next_test = True, min(test_every, most_steps)
    for taken in range(most_steps):
        work.tally[STEPS] += 1
        has_moved = False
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
                chosen |= (new > work.membership) << lane
            is_untested |= chosen != work.chosen[i >> 6]
            has_moved |= moved & live != 0
            work.moved[i >> 6], work.support[i >> 6], work.chosen[i >> 6] = moved & live, support, chosen
        if is_untested and (taken + 1 == next_test or not has_moved):
            if is_maximal_independent(adj, work.chosen, work.covered):
                return next_test
            is_untested = False
        if taken + 1 == next_test:
            next_test = min(next_test + test_every, most_steps)
        if is_late(n, taken, deadline):
            break
        if size_of(work.support, n) <= size_of(work.moved, n):
            multiply(adj, x, work.rows, product)
        else:
            add_rows(adj, work.rows, members(work.moved, n, work.rows), work.change, product)
    work.tally[CAPPED] += 1
    decode(adj, x, below(work.rng, n), work.chosen, work.covered)
    return 0


@hot
def ascend(adj: Adjacency, work: Ascent, deadline: float) -> bool:
    """Ascend with a test after every step, and tell whether that converged."""
    return ascend_with_tests(adj, work, np.int64(1), work.max_steps, deadline) > 0


@step
def subgraph_at_zero(adj: Adjacency, work: Ascent, free: Array, listed: Array, room: Adjacency) -> Adjacency:
    """Return the subgraph that a reset leaves to the ascent, and put `work.x` at 0 on it.

    `free` comes in as the kept members and their neighbours. It goes out as the other vertices, which `listed` lists.
    """
    invert(free, adj.n)
    count = members(free, adj.n, listed)
    for i in range(0, count, 16):
        store(work.x, i, 0)
    return induce(adj, free, listed, count, room, work.rows)


@step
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
def restart(adj: Adjacency, work: Ascent, state: Incumbent, deadline: float) -> bool:
    """Ascend from `work.x` on the whole graph and keep what is better. Tell whether the ascent converged."""
    has_converged = ascend(adj, work, deadline)
    for v in range(adj.n):
        state.listed[v] = v
    _accept(work, state, members(state.best, adj.n, state.dropped), adj.n)
    return has_converged


@hot
def reset(
    adj: Adjacency, work: Ascent, state: Incumbent, rho: float, rounds: int, repairs: bool, deadline: float
) -> tuple[int, int]:
    """Reset and ascend until the set grows, `rounds` are done or time is up. Return the rounds done and the gain."""
    for done in range(rounds):
        if now() > deadline:
            return done, 0
        size = members(state.best, adj.n, work.rows)
        for c in range(state.sizes.size):
            state.unvisited[c] = 0 if state.resets_members else state.sizes[c]
        for i in range(size if state.resets_members else 0):
            state.unvisited[state.component[work.rows[i]]] += 1
        for c in range(state.sizes.size):
            state.quota[c] = int(rho * state.unvisited[c])
        # Only members matter among the vertices to reset, so selection sampling visits them alone.
        clear(state.free, adj.n)
        dropped = 0
        for v in work.rows[:size]:
            c = state.component[v]
            if below(work.rng, state.unvisited[c]) < state.quota[c]:
                state.quota[c] -= 1
                state.dropped[dropped] = v
                dropped += 1
            else:
                insert(state.free, v)
                mark_neighbours(adj, v, state.free)
            state.unvisited[c] -= 1
        subgraph = subgraph_at_zero(adj, work, state.free, state.listed, state.room)
        has_converged = ascend(subgraph, work, deadline)
        gained = _accept(work, state, dropped, subgraph.n) if has_converged or repairs else 0
        if gained:
            return done + 1, gained
    return rounds, 0
