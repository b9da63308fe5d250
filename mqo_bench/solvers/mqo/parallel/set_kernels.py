"""pmQO's chains for MIS, one after another on mQO's ascent. Each thread calls these, and takes the chains left."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import assign, clear, insert, mark_neighbours, members, size_of
from mqo_bench.kernels.instructions import fetch_and_increment, now
from mqo_bench.kernels.jit import hot, inline, step
from mqo_bench.kernels.rng import below
from mqo_bench.solvers.mqo.set_kernels import Ascent, ascend_with_tests, subgraph_at_zero


class Ends(NamedTuple):
    """Where the chains of a batch end. The threads share it."""

    sets: Array
    """A bitmap for each chain."""
    values: Array
    converged_at: Array
    """For each chain, the step of the test that it passed, or 0 if it passed none."""
    step_limit: Array
    """One number: no chain need go further. A thread that reads a stale one merely takes steps that do not count."""
    taken: Array
    """One number: how many chains the threads have taken. Chains differ in length, so fixed shares would end apart."""
    test_every: int
    first_ends_all: bool
    """Whether the first test that any chain passes ends the batch."""
    deadline: float


class Room(NamedTuple):
    """One thread's space for the subgraph that a reset frees."""

    free: Array
    listed: Array
    adj: Adjacency


@step
def _ascend(adj: Adjacency, work: Ascent, ends: Ends, chain: int) -> None:
    passed = ascend_with_tests(adj, work, ends.test_every, ends.step_limit[0], ends.deadline)
    ends.converged_at[chain] = passed
    if ends.first_ends_all and 0 < passed < ends.step_limit[0]:
        ends.step_limit[0] = passed


@inline
def _take_chain(ends: Ends) -> int:
    """Return the next chain to run, or −1. The first runs however late it is, so that a batch always has a set."""
    chain = fetch_and_increment(ends.taken, 0)
    is_late = chain > 0 and now() > ends.deadline
    return -1 if is_late or chain >= ends.values.size else chain


@hot
def start_chains(adj: Adjacency, work: Ascent, ends: Ends, starts: Array, seeds: Array) -> None:
    """A chain's seed decides only how it is repaired, should it not converge."""
    while True:
        chain = _take_chain(ends)
        if chain < 0:
            return
        work.rng[0] = seeds[chain]
        for v in range(adj.n):
            work.x[v] = starts[chain, v]
        _ascend(adj, work, ends, chain)
        assign(ends.sets[chain], work.chosen, adj.n)
        ends.values[chain] = size_of(work.chosen, adj.n)


@hot
def keep_share(n: int, parent: Array, rho: float, of_members: bool, rng: Array, listed: Array, kept: Array) -> None:
    """Set `kept` to `parent` less a random share ρ, which is either of its members or of all vertices."""
    size = members(parent, n, listed)
    unvisited = size if of_members else n
    quota = np.int64(rho * unvisited)
    clear(kept, n)
    for v in listed[:size]:
        if below(rng, unvisited) < quota:
            quota -= 1
        else:
            insert(kept, v)
        unvisited -= 1


@hot
def reset_chains(
    adj: Adjacency,
    work: Ascent,
    ends: Ends,
    room: Room,
    parents: Array,
    seeds: Array,
    rho: float,
    of_members: bool,
) -> None:
    """Each chain has a seed of its own, so it does not matter which thread runs it."""
    while True:
        chain = _take_chain(ends)
        if chain < 0:
            return
        work.rng[0] = seeds[chain]
        chosen = ends.sets[chain]
        keep_share(adj.n, parents[below(work.rng, len(parents))], rho, of_members, work.rng, work.rows, chosen)
        assign(room.free, chosen, adj.n)
        for v in work.rows[: members(chosen, adj.n, work.rows)]:
            mark_neighbours(adj, v, room.free)
        subgraph = subgraph_at_zero(adj, work, room.free, room.listed, room.adj)
        _ascend(subgraph, work, ends, chain)
        for i in work.rows[: members(work.chosen, subgraph.n, work.rows)]:
            insert(chosen, room.listed[i])
        ends.values[chain] = size_of(chosen, adj.n)
