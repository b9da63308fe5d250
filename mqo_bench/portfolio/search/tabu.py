"""`tabu`: search among sets of a fixed size for one with no edge inside, after Wu and Hao's AMTS. Bit rows only.

On a large graph each round first fixes a few vertices of low degree, and searches among the vertices that are joined
to none of them. That subgraph fits in the cache, and already carries the advantage of the greedy choices.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels import bitsets
from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, unpack, vector
from mqo_bench.kernels.bitsets import adjacent, clear, insert, neighbours_in, nth_member
from mqo_bench.kernels.instructions import mask32, now, popcount
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import below, new_state, uniform
from mqo_bench.kernels.simd import load, minimum, smallest, splat, store, where
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MIS
from mqo_bench.portfolio.search.method import BitRowMethod
from mqo_bench.solvers.base import COUNT, NON_NEGATIVE, Parameter
from mqo_bench.solvers.baselines import greedy
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.run import Run

BARRED = 1 << 14
"""Added to the key of a vertex that may not enter. Sets must stay smaller than this."""


class Work(NamedTuple):
    keys: Array
    """int16: a vertex's neighbours in the set, plus `BARRED` for a member, a tabu vertex or padding."""
    inside: Array
    stays_until: Array
    """The members, and the step until which each must stay."""
    resting: Array
    rests_until: Array
    """The tabu vertices outside, and the step at which each may return."""
    ties: Array
    candidates: Array
    found: Array
    """The largest independent set that was met."""
    rng: Array


@inline
def _exchange(adj: Adjacency, keys: Array, entering: int, leaving: int, removing: int) -> int:
    """Update the keys for one vertex that enters and, if `removing` is 1, one that leaves. Return the least key."""
    least = splat(keys, 2 * BARRED - 1)
    for piece in range(0, ((adj.n + 63) >> 6) << 1):
        key = load(keys, piece << 5)
        key = where(mask32(adj.bits, entering * adj.stride, piece), key + 1, key)
        key = where(mask32(adj.bits, leaving * adj.stride, piece), key - removing, key)
        store(keys, piece << 5, key)
        least = minimum(least, key)
    return smallest(least)


@inline
def _with_key(n: int, keys: Array, key: int, out: Array) -> int:
    count = 0
    for w in range((n + 63) >> 6):
        out[w] = (load(keys, w << 6) == key) | (load(keys, (w << 6) + 32) == key) << 32
        count += popcount(out[w])
    return count


@inline
def _most_crowded(work: Work, size: int, step: int) -> int:
    """List in `work.ties` the places of the non-tabu members with the most neighbours inside."""
    most, count = -1, 0
    for place in range(size):
        key = work.keys[work.inside[place]] if work.stays_until[place] <= step else -2
        count = 0 if key > most else count
        most = max(most, key)
        work.ties[count] = place
        count += key == most
    return count


@inline
def _best_swap(adj: Adjacency, work: Work, crowded: int, candidates: int) -> tuple[int, int]:
    """Pick a crowded member's place and a candidate, adjacent ones if there are such, as that spares an edge."""
    first = below(work.rng, crowded)
    for i in range(first, first + crowded):
        place = work.ties[i - crowded if i >= crowded else i]
        joined = neighbours_in(adj, work.inside[place], work.candidates)
        if joined:
            for w in range(0, adj.stride, 8):
                store(
                    work.candidates, w, load(work.candidates, w) & load(adj.bits, work.inside[place] * adj.stride + w)
                )
            return place, nth_member(work.candidates, below(work.rng, joined))
    return work.ties[first], nth_member(work.candidates, below(work.rng, candidates))


@hot
def search(adj: Adjacency, work: Work, wanted: int, patience: int, steps: int, deadline: float) -> int:
    """Look for an independent set of `wanted` vertices, then for larger ones. Return the size found, or 0.

    The search starts afresh after `patience` steps without a new low, and ends after `steps` in all.
    """
    n, keys, rng = adj.n, work.keys, work.rng
    found, size, conflicts, fewest, restart_at, resting, least = 0, 0, 0, 0, 0, 0, 0
    clear(work.candidates, n)
    for step in range(steps):
        if step >= restart_at:
            for v in range((n + 63) & ~63):
                keys[v] = 0 if v < n else BARRED
            size, conflicts, resting, least, restart_at = 0, 0, 0, 0, step + patience
        if conflicts == 0 and size >= wanted:
            found, wanted = size, size + 1
            clear(work.found, n)
            for v in work.inside[:size]:
                insert(work.found, v)
        if wanted > min(n, BARRED - 1) or (step & 1023 == 0 and now() > deadline):
            break
        for i in range(resting - 1, -1, -1):
            if work.rests_until[i] <= step or least >= BARRED:
                keys[work.resting[i]] -= BARRED
                least = min(least, keys[work.resting[i]])
                resting -= 1
                work.resting[i], work.rests_until[i] = work.resting[resting], work.rests_until[resting]
        if least >= BARRED:
            break  # every vertex is in the set
        candidates = _with_key(n, keys, least, work.candidates)
        if size < wanted:
            v = nth_member(work.candidates, below(rng, candidates))
            work.inside[size], work.stays_until[size] = v, 0
            size, conflicts, restart_at = size + 1, conflicts + least, step + patience
            fewest = conflicts
            keys[v] += BARRED
            least = _exchange(adj, keys, v, v, 0)
            continue

        crowded = _most_crowded(work, size, step)
        if crowded == 0:
            continue
        place, v = _best_swap(adj, work, crowded, candidates)
        if keys[v] + BARRED - adjacent(adj, work.inside[place], v) >= keys[work.inside[place]]:
            stray = below(rng, n)
            if uniform(rng) * n < min(conflicts + 2, 0.1 * n) and keys[stray] < BARRED:
                place, v = below(rng, size), stray
        u = work.inside[place]
        conflicts += keys[v] + BARRED - keys[u] - adjacent(adj, u, v)
        base, spread = min(conflicts, 7), max(size // 40, 6)
        work.inside[place], work.stays_until[place] = v, step + 1 + np.int64(0.6 * (base + spread * uniform(rng)))
        work.resting[resting], work.rests_until[resting] = u, step + 1 + base + below(rng, spread)
        resting += 1
        keys[v] += BARRED
        least = _exchange(adj, keys, v, u, 1)
        if conflicts < fewest:
            fewest, restart_at = conflicts, step + patience
    return found


_WORK_PER_BYTE = 2


class Tabu(BitRowMethod):
    name = "tabu"
    summary = "Tabu search at a fixed set size, on greedily chosen subgraphs of a large dense graph"
    problems: tuple[str, ...] = (MIS,)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "candidates": Parameter(int, "the most vertices to search among", None, COUNT),
            "steps": Parameter(int, "swaps per round", None, COUNT),
            "noise": Parameter(float, "blur on the degrees when fixing vertices, in deviations", 2.0, NON_NEGATIVE),
        }

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_BYTE * graph.nbytes

    def suits(self, graph: Graph) -> bool:
        return graph.is_dense

    def solve(self, run: Run) -> None:
        graph, n, rng = run.graph.as_dense(), run.graph.n, new_state(run.rng)
        run.offer_set(greedy_set(graph, rng))
        params = run.derive(candidates=1500, steps=200_000)
        adj, room = graph.adjacency(), graph.room()
        fixed, alive, listed, scratch = bitmap(n), bitmap(n), vector(n, np.int32), vector(n, np.int32)
        work = Work(
            keys=vector(n, np.int16),
            inside=np.zeros(n + 1, np.int64),
            stays_until=np.zeros(n + 1, np.int64),
            resting=np.zeros(n + 1, np.int64),
            rests_until=np.zeros(n + 1, np.int64),
            ties=np.zeros(n + 1, np.int64),
            candidates=bitmap(n),
            found=bitmap(n),
            rng=rng,
        )
        for round_number in run.loop():
            count = greedy.pick_low_degree(adj, params["noise"], params["candidates"], rng, fixed, alive, listed)
            chosen = unpack(fixed, n)
            part = bitsets.induce(adj, alive, listed, count, room, scratch)
            wanted = int(run.best) + 1 - np.count_nonzero(chosen)
            # Quick restarts find sets that are hidden among high degrees; long runs suit random graphs.
            patience = params["steps"] if count < n or round_number % 2 else 4 * count
            steps = int(min(params["steps"], 1e4 * 2 ** min(round_number, 30)))
            if found := search(part, work, max(wanted, 1), patience, steps, run.deadline):
                chosen[listed[:count][unpack(work.found, count)]] = True
            if found or wanted <= 0:
                run.offer_set(chosen)
