"""pmQO's engine for a CPU: the chains take turns on mQO's compiled ascent, and the threads share them out.

Chains that take turns give the batch that chains in step would. Each runs up to the earliest test that another has
passed so far, and in the end only those count that passed the earliest of all.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, aligned, bitmap, pack, padded, unpack, vector
from mqo_bench.kernels.bitsets import assign, clear, insert, mark_neighbours, members, size_of
from mqo_bench.kernels.instructions import fetch_and_increment, now
from mqo_bench.kernels.jit import hot, inline, step
from mqo_bench.kernels.rng import below
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.mqo import cut_kernels
from mqo_bench.solvers.mqo.batch import Batch, Engine, best_rows
from mqo_bench.solvers.mqo.cut_kernels import NAMES, STEPS
from mqo_bench.solvers.mqo.mqo import cut_ascent, set_ascent
from mqo_bench.solvers.mqo.set_kernels import Ascent, ascend_with_tests, subgraph_at_zero
from mqo_bench.solvers.mqo.settings import Reading
from mqo_bench.solvers.run import Run, clock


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


Share = Callable[[int, Ends], None]
"""Runs one thread's share of a batch. It takes the thread's number, and runs chains until none is left."""


def _new_tally() -> Array:
    """Counters fill a cache line of their own, or the threads would fight over it at every step."""
    return aligned(8, np.int64)[: len(NAMES)]


def _new_rng() -> Array:
    """Each chain puts its own seed in. This too has a cache line to itself."""
    return aligned(8, np.uint64)[:1]


class CompiledChains(Engine):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        self.threads = min(run.threads, self.params["batch"])
        self._helpers = ThreadPoolExecutor(max(1, self.threads - 1))

    def close(self) -> None:
        self._helpers.shutdown()

    def _seeds(self, chains: int) -> Array:
        return self.run.rng.integers(0, 1 << 64, chains, dtype=np.uint64)

    def _run(self, share: Share, chains: int, most_steps: int) -> Batch:
        words = padded(self.run.graph.n) // 64
        ends = Ends(
            sets=aligned(chains * words, np.int64).reshape(chains, words),
            values=np.full(chains, -np.inf),
            converged_at=np.zeros(chains, np.int64),
            step_limit=np.array([most_steps]),
            taken=aligned(8, np.int64)[:1],
            test_every=self.params["check_every"],
            first_ends_all=self.reading.drops_unconverged,
            deadline=self.run.deadline,
        )
        helping = [self._helpers.submit(share, i, ends) for i in range(1, self.threads)]
        share(0, ends)
        for helper in helping:
            helper.result()
        return self._best_of(ends)

    def _best_of(self, ends: Ends) -> Batch:
        passed = ends.converged_at[ends.converged_at > 0]
        if ends.first_ends_all and len(passed):
            counting = np.flatnonzero(ends.converged_at == passed.min())
        else:
            counting = np.flatnonzero(ends.values > -np.inf)  # the deadline may have left some chains unrun
        sets, values = ends.sets[counting], ends.values[counting]
        best = best_rows(sets, values, self.params["pool"], keeps_repeats=self.reading.pool_keeps_repeats)
        return Batch(unpack(sets[best], self.run.graph.n), values[best], has_converged=len(passed) > 0)


class CompiledSetChains(CompiledChains):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        graph, n = run.graph, run.graph.n
        self._adj = graph.adjacency()
        self._works = [set_ascent(n, self.params, reading, _new_rng(), _new_tally()) for _ in range(self.threads)]
        self._rooms = [Room(bitmap(n), vector(n, np.int32), graph.room()) for _ in range(self.threads)]

    def _run_briefly_first(self, share: Share, chains: int) -> Batch:
        """Nearly every batch ends at its first test, but a chain that oscillates would run to the cap if it came first.

        So the chains first run to that test only, and run again if none has passed it.
        """
        first_test, cap = self.params["check_every"], self.params["max_steps"]
        if self.reading.drops_unconverged and first_test < cap:
            batch = self._run(share, chains, first_test)
            if batch.has_converged or not self.has_time():
                return batch
        return self._run(share, chains, cap)

    def ascend(self, starts: Array) -> Batch:
        seeds = self._seeds(len(starts))

        def share(thread: int, ends: Ends) -> None:
            start_chains(self._adj, self._works[thread], ends, starts, seeds)

        return self._run_briefly_first(share, len(starts))

    def reset(self, parents: Array) -> Batch:
        bitmaps, seeds = np.stack([pack(parent) for parent in parents]), self._seeds(self.params["batch"])
        rho, of_members = self.params["rho"], self.reading.resets_members

        def share(thread: int, ends: Ends) -> None:
            work, room = self._works[thread], self._rooms[thread]
            reset_chains(self._adj, work, ends, room, bitmaps, seeds, rho, of_members)

        return self._run_briefly_first(share, len(seeds))


class CompiledCutChains(CompiledChains):
    """A chain takes hundreds of steps on the whole graph, so Python can afford to loop over the chains."""

    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        self._cuts = [Cuts(run.graph) for _ in range(self.threads)]
        self._works = [
            cut_ascent(self.cuts, self.params, self.objective, _new_rng(), _new_tally()) for _ in range(self.threads)
        ]

    def _run_chain(self, thread: int, ends: Ends, chain: int) -> None:
        """Ascend from where the thread's x is."""
        cuts, work, n, wall = self._cuts[thread], self._works[thread], self.run.graph.n, self.reading.wall
        step_limit, steps_before = int(ends.step_limit[0]), int(work.tally[STEPS])
        cut_kernels.ascend_with_tests(cuts.adj, work, wall, ends.test_every, step_limit, ends.deadline)
        x = work.x
        if clock() > ends.deadline:
            x = cuts.round_unfinished(x[:n], np.random.default_rng(self.run.seed))
        elif np.abs(x[:n]).min() >= wall:
            # A chain that has come to rest between two tests passes the later one.
            tests = math.ceil((int(work.tally[STEPS]) - steps_before) / ends.test_every)
            ends.converged_at[chain] = min(tests * ends.test_every, step_limit)
            if ends.first_ends_all:
                ends.step_limit[0] = min(ends.step_limit[0], ends.converged_at[chain])
        ends.sets[chain], ends.values[chain] = pack(cuts.side(x)), cuts.value(x)

    def _run_from(self, place: Callable[[cut_kernels.Ascent, int], None], chains: int) -> Batch:
        """`place` puts a thread's x at the start of a chain."""
        numbers = count()

        def share(thread: int, ends: Ends) -> None:
            while (chain := next(numbers)) < chains:
                if chain == 0 or self.has_time():  # the first always runs, so that a batch always has a cut
                    place(self._works[thread], chain)
                    self._run_chain(thread, ends, chain)

        return self._run(share, chains, self.params["max_steps"])

    def ascend(self, starts: Array) -> Batch:
        def place(work: cut_kernels.Ascent, chain: int) -> None:
            work.x[: self.run.graph.n] = starts[chain]

        return self._run_from(place, len(starts))

    def reset(self, parents: Array) -> Batch:
        n, seeds = self.run.graph.n, self._seeds(self.params["batch"])
        spins = [self.cuts.spins(parent) for parent in parents]
        picks, one_component = self.run.rng.integers(0, len(parents), len(seeds)), np.zeros(n, np.int32)

        def place(work: cut_kernels.Ascent, chain: int) -> None:
            work.rng[0] = seeds[chain]
            quota, unvisited = np.array([int(self.params["rho"] * n)]), np.array([n])
            cut_kernels.zero_share(spins[picks[chain]], one_component, quota, unvisited, work.rng, work.x)

        return self._run_from(place, len(seeds))
