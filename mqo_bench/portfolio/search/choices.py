"""`choices`: local search for one vertex of each clique, for graphs that encode a constraint satisfaction problem.

A walk keeps one vertex chosen in each clique of a partition, and mends one conflict between them at a time.
The rule is that of ULSA (Rosin, 2014). A clique's members are the bits of a word, and the number of chosen neighbours
of each is counted in three words, so a clique is weighed in a few operations for each clique beside it.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import lowest, popcount
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import quick_draw
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MIS
from mqo_bench.portfolio.proofs.partition import clique_partition
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.loading import DENSE, WarmUp
from mqo_bench.solvers.run import Run

LARGEST_CLIQUE = 63
CONFLICTS, STEP, LAST_CHANGED, DRAW, FEWEST_DROPPED, COUNTERS = range(6)
"""The places in `counters`, and their number."""
_MANY = 4
"""Counts from this on are not told apart."""
_WORTH_COUNTING = 2
"""Dropping a clique seldom ends more than so many conflicts on average."""


class Cliques(NamedTuple):
    members: Array
    """For each clique, a word with a bit for each member."""
    starts: Array
    beside: Array
    """CSR: the cliques that share an edge with each."""
    tables: Array
    joined: Array
    """`joined[tables[e] + i]` has the members of e's row that are joined to member i of the clique `beside[e]`."""


class Walk(NamedTuple):
    choice: Array
    """The chosen member of each clique."""
    changed_at: Array
    ends: Array
    """The two cliques of each conflict."""
    counters: Array
    best: Array
    """The choices of the largest independent set so far, and −1 for each clique that it leaves out."""
    load: Array
    """Scratch space, which is 0 between calls."""


@inline
def _ruled_out(cliques: Cliques, walk: Walk, e: int) -> int:
    return int(cliques.joined[cliques.tables[e] + walk.choice[cliques.beside[e]]])


@inline
def _best_others(cliques: Cliques, walk: Walk, c: int) -> tuple[int, int | np.int64]:
    """Return the best members of c other than the chosen one, and how many more conflicts each has than that."""
    ones, twos, many = 0, 0, 0
    for e in range(cliques.starts[c], cliques.starts[c + np.uint32(1)]):
        word = _ruled_out(cliques, walk, e)
        many |= twos & ones & word
        twos ^= ones & word
        ones ^= word
    own = np.int64(walk.choice[c])
    present = _MANY if many >> own & 1 else (ones >> own & 1) + 2 * (twos >> own & 1)
    others = cliques.members[c] & ~(1 << own)
    if not others:
        return cliques.members[c], _MANY
    if not others & ~many:
        return others, _MANY - present
    others &= ~many
    # Each bit of the count is 0 if any candidate has it so. These compile to conditional moves.
    has_two = (others & ~twos) == 0
    others &= twos if has_two else ~twos
    has_one = (others & ~ones) == 0
    others &= ones if has_one else ~ones
    return others, 2 * has_two + has_one - present


@inline
def _choose(cliques: Cliques, walk: Walk, c: int, member: int, conflicts: int) -> int:
    """Bring the list of conflicts up to date with a new choice, and return its length."""
    walk.choice[c], kept = member, np.uint64(0)
    for i in range(np.uint64(conflicts)):
        first, second = walk.ends[i, 0], walk.ends[i, 1]
        walk.ends[kept, 0], walk.ends[kept, 1] = first, second
        kept += np.uint64((first != c) & (second != c))
    for e in range(cliques.starts[c], cliques.starts[c + np.uint32(1)]):
        walk.ends[kept, 0], walk.ends[kept, 1] = c, cliques.beside[e]
        kept += np.uint64(_ruled_out(cliques, walk, e) >> member & 1)
    return np.int64(kept)  # type: ignore[return-value]  # Numba needs one type


@inline
def _keep_if_best(walk: Walk, conflicts: int) -> None:
    """Drop a clique of each conflict, the one that is in more. What is left is an independent set."""
    for i in range(conflicts):
        walk.load[walk.ends[i, 0]] += 1
        walk.load[walk.ends[i, 1]] += 1
    dropped = 0
    for i in range(conflicts):
        first, second = walk.ends[i, 0], walk.ends[i, 1]
        if walk.load[first] > 0 and walk.load[second] > 0:
            walk.load[first if walk.load[first] > walk.load[second] else second] = -1
            dropped += 1
    if dropped < walk.counters[FEWEST_DROPPED]:
        walk.counters[FEWEST_DROPPED] = dropped
        for c in range(len(walk.choice)):
            walk.best[c] = -1 if walk.load[c] < 0 else walk.choice[c]
    for i in range(conflicts):
        walk.load[walk.ends[i, 0]] = walk.load[walk.ends[i, 1]] = 0


@hot
def begin(cliques: Cliques, walk: Walk) -> None:
    """List the conflicts of the first choices."""
    for c in range(np.uint32(len(walk.choice))):
        walk.counters[CONFLICTS] = _choose(cliques, walk, c, np.int64(walk.choice[c]), walk.counters[CONFLICTS])
    _keep_if_best(walk, walk.counters[CONFLICTS])


@hot
def take_steps(cliques: Cliques, walk: Walk, steps: int) -> None:
    """Take a random conflict, and change the end that has waited longer. If that would do harm, try the other too."""
    conflicts, last, draw = walk.counters[CONFLICTS], walk.counters[LAST_CHANGED], np.uint64(walk.counters[DRAW])
    for step in range(walk.counters[STEP], walk.counters[STEP] + steps):
        if conflicts == 0:
            break
        draw = quick_draw(draw)
        conflict = (draw >> np.uint64(40)) * np.uint64(conflicts) >> np.uint64(24)
        older, newer = walk.ends[conflict, 0], walk.ends[conflict, 1]
        if walk.changed_at[newer] < walk.changed_at[older]:
            older, newer = newer, older
        options, harm = _best_others(cliques, walk, older)
        rivals = 0
        if harm > 0 and newer != last:
            rivals, their_harm = _best_others(cliques, walk, newer)
            rivals = rivals if their_harm <= harm else 0
            options = options if harm <= their_harm else 0
        draw = quick_draw(draw)
        place = np.int64(draw >> np.uint64(40)) * (popcount(options) + popcount(rivals)) >> 24
        if place >= popcount(options):
            older, options, place = newer, rivals, place - popcount(options)
        for _ in range(place):
            options &= options - 1
        conflicts = _choose(cliques, walk, older, lowest(options), conflicts)
        walk.changed_at[older], last = step, older
        if conflicts < walk.counters[FEWEST_DROPPED] * _WORTH_COUNTING - 1 or conflicts == 0:
            _keep_if_best(walk, conflicts)
    walk.counters[CONFLICTS], walk.counters[LAST_CHANGED], walk.counters[DRAW] = conflicts, last, draw
    walk.counters[STEP] += steps


_MOST_VERTICES, _MOST_EDGES = 10_000, 1_000_000
"""The tables grow with the vertices times the cliques, and the partition takes seconds at this size."""
_WORK_PER_SLICE, _WORK_OF_ANY_STEP = 5e5, 20


def fits(graph: Graph) -> bool:
    return graph.n <= _MOST_VERTICES and graph.m <= _MOST_EDGES


class ChoiceSearch:
    def __init__(self, graph: Graph, clique: Array, rng: np.random.Generator) -> None:
        """A clique that does not fit in a word is split."""
        self._order = np.argsort(clique, kind="stable")
        rank = np.arange(graph.n) - np.searchsorted(clique[self._order], clique[self._order])
        is_first = rank % LARGEST_CLIQUE == 0
        self._firsts = np.flatnonzero(is_first)
        clique, member = np.empty((2, graph.n), np.int64)
        clique[self._order], member[self._order] = np.cumsum(is_first) - 1, rank % LARGEST_CLIQUE
        sizes = np.bincount(clique)
        self.cliques = _tables(graph, clique, member, sizes)
        self._begin(rng)

    def _begin(self, rng: np.random.Generator) -> None:
        count, counters = len(self._firsts), np.zeros(COUNTERS, np.int64)
        counters[[LAST_CHANGED, DRAW, FEWEST_DROPPED]] = -1, rng.integers(2**62), count + 1
        self.walk = Walk(
            choice=rng.integers(np.bitwise_count(self.cliques.members)).astype(np.uint32),
            changed_at=rng.permutation(count) - count,
            ends=np.zeros((len(self.cliques.beside) + 1, 2), np.uint32),
            counters=counters,
            best=np.full(count, -1),
            load=np.zeros(count, np.int64),
        )
        begin(self.cliques, self.walk)

    def another(self, rng: np.random.Generator) -> "ChoiceSearch":
        """Return a new walk on the same tables."""
        other = copy.copy(self)
        other._begin(rng)
        return other

    def advance(self) -> None:
        work_per_step = _WORK_OF_ANY_STEP + len(self.cliques.beside) / len(self._firsts)
        work_per_step += self.walk.counters[CONFLICTS]
        take_steps(self.cliques, self.walk, math.ceil(_WORK_PER_SLICE / work_per_step))

    def offer(self, run: Run) -> None:
        count, best = len(self._firsts), self.walk.best
        if count - self.walk.counters[FEWEST_DROPPED] > run.best:
            run.offer_set(run.as_mask(self._order[(self._firsts + best)[best >= 0]]))
        run.prove(count)  # no set has two vertices of one clique


def _tables(graph: Graph, clique: Array, member: Array, sizes: Array) -> Cliques:
    heads, tails, _ = graph.entries(0, graph.n)
    crosses = clique[heads] != clique[tails]
    heads, tails = heads[crosses], tails[crosses]
    pairs, pair_of = np.unique(clique[heads] * len(sizes) + clique[tails], return_inverse=True)
    rows, beside = np.divmod(pairs, len(sizes))
    tables = np.cumsum(sizes[beside]) - sizes[beside]
    joined = np.zeros(sizes[beside].sum(), np.int64)
    np.add.at(joined, tables[pair_of] + member[tails], 1 << member[heads])
    starts = np.searchsorted(rows, np.arange(len(sizes) + 1)).astype(np.uint32)
    return Cliques(~(-1 << sizes), starts, beside.astype(np.uint32), tables.astype(np.uint32), joined)


class Choices(CompiledSolver):
    name = "choices"
    summary = "Local search for one vertex of each clique, after ULSA, for constraint satisfaction problems"
    problems: tuple[str, ...] = (MIS,)

    def decline(self, run: Run) -> str | None:
        limits = f"it takes at most {_MOST_VERTICES:,} vertices and {_MOST_EDGES:,} edges"
        return None if fits(run.graph) else limits

    def memory(self, run: Run) -> float:
        return 1000 * run.graph.m

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(type(self), str(MIS), DENSE)]

    def solve(self, run: Run) -> None:
        search = ChoiceSearch(run.graph, clique_partition(run.graph), run.rng)
        for _ in run.loop():
            search.advance()
            search.offer(run)
