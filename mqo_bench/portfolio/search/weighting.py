"""`weighting`: local search with edge weights, for independent sets that encode constraints.

It follows NuMVC (Cai, Su, Luo and Sattar, 2013), told from the set's side.

The set is one larger than the best so far, and so has edges inside it: conflicts. Each step adds the vertex that costs
least, removes an end of a random conflict, and makes the conflicts that are left weigh more.
"""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array, aligned
from mqo_bench.kernels.instructions import drop_lowest, lowest
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import below, new_state
from mqo_bench.kernels.simd import load, minimum, smallest, splat
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MIS
from mqo_bench.portfolio.search.method import Method
from mqo_bench.solvers.base import Parameter
from mqo_bench.solvers.loading import DENSE, WarmUp
from mqo_bench.solvers.run import Run

INSIDE = 1 << 30
"""Added to the cost of a member, and of the padding."""
SIZE, BEST, CONFLICTS, STEP, LAST_OUT, TOTAL, COUNTS = range(7)
"""The places in `counts`. `TOTAL` is the weight of all edges."""
_KEPT = 0.3
"""The share of its weight that an edge keeps when the mean has reached the limit."""


class Weights(NamedTuple):
    indptr: Array
    indices: Array
    twin: Array
    """CSR, and for each entry that of the same edge in the other direction."""
    weight: Array
    """By entry, in steps of 2."""
    cost: Array
    """The weight of a vertex's edges to members. Its lowest bit says that a neighbour has moved since it entered."""
    moved_at: Array
    conflicts: Array
    place: Array
    """The entries of the edges inside the set, and each entry's place among them."""
    best: Array
    counts: Array
    rng: Array


@inline
def _cheapest(w: Weights, barred: int) -> int:
    """Return the outsider of least cost that has waited longest."""
    w.cost[barred] += INSIDE >> 1
    low = splat(w.cost, INSIDE)
    for i in range(0, w.cost.size, 16):
        low = minimum(low, load(w.cost, i))
    limit, chosen, oldest = smallest(low) | 1, 0, 1 << 62
    for i in range(0, w.cost.size, 64):
        ties = 0
        for lane in range(0, 64, 16):
            ties |= (load(w.cost, i + lane) <= limit) << lane
        while ties:
            v, ties = i + lowest(ties), drop_lowest(ties)
            chosen, oldest = (v, w.moved_at[v]) if w.moved_at[v] < oldest else (chosen, oldest)
    w.cost[barred] -= INSIDE >> 1
    return chosen


@inline
def _enter(w: Weights, v: int) -> None:
    w.cost[v], w.moved_at[v], count = (w.cost[v] + INSIDE) & -2, w.counts[STEP], w.counts[CONFLICTS]
    for e in range(np.uint64(w.indptr[v]), np.uint64(w.indptr[v + 1])):
        cost = w.cost[w.indices[e]] = (w.cost[w.indices[e]] + w.weight[e]) | 1
        if cost >= INSIDE:
            w.conflicts[count] = e
            w.place[e] = w.place[w.twin[e]] = count
            count += 1
    w.counts[CONFLICTS] = count


@inline
def _leave(w: Weights, v: int) -> None:
    w.cost[v], w.moved_at[v], count = w.cost[v] - INSIDE, w.counts[STEP], w.counts[CONFLICTS]
    for e in range(np.uint64(w.indptr[v]), np.uint64(w.indptr[v + 1])):
        cost = w.cost[w.indices[e]] = (w.cost[w.indices[e]] - w.weight[e]) | 1
        if cost >= INSIDE:
            count -= 1
            last = w.conflicts[w.place[e]] = w.conflicts[count]
            w.place[last] = w.place[w.twin[last]] = w.place[e]
    w.counts[CONFLICTS] = count


@inline
def _end_to_remove(w: Weights, conflict: int) -> int:
    """Prefer an end with a neighbour that has moved since it entered, then the costlier, then the longer inside."""
    u, v = np.int64(w.indices[conflict]), np.int64(w.indices[w.twin[conflict]])
    if w.cost[v] & 1 == 0:
        return u
    if w.cost[u] & 1 == 0 or w.cost[v] > w.cost[u]:
        return v
    return v if w.cost[v] == w.cost[u] and w.moved_at[v] < w.moved_at[u] else u


@inline
def _raise_weights(w: Weights) -> None:
    for i in range(w.counts[CONFLICTS]):
        e = w.conflicts[i]
        w.weight[e] = w.weight[w.twin[e]] = w.weight[e] + 2
        w.cost[w.indices[e]] += 2
        w.cost[w.indices[w.twin[e]]] += 2
    w.counts[TOTAL] += w.counts[CONFLICTS]


@inline
def _scale_down(w: Weights) -> None:
    """Forget most of each edge's weight, and sum the costs afresh."""
    total = 0
    for v in range(w.best.size):
        cost = w.cost[v] & (INSIDE | 1)
        for e in range(w.indptr[v], w.indptr[v + 1]):
            w.weight[e] = 2 + 2 * np.int64(_KEPT * (w.weight[e] >> 1))
            total += w.weight[e]
            if w.cost[w.indices[e]] >= INSIDE:
                cost += w.weight[e]
        w.cost[v] = cost
    w.counts[TOTAL] = total // 4  # each edge has two entries, in steps of 2


@hot
def search(w: Weights, limit: float, steps: int) -> None:
    """Take steps. `limit` is the mean weight at which all are scaled down."""
    n, counts, cost = w.best.size, w.counts, w.cost
    for _ in range(steps):
        counts[STEP] += 1
        is_independent = counts[CONFLICTS] == 0
        if is_independent and counts[SIZE] > counts[BEST]:
            counts[BEST] = counts[SIZE]
            for v in range(n):
                w.best[v] = cost[v] >= INSIDE
        if counts[SIZE] == n:
            return
        _enter(w, _cheapest(w, counts[LAST_OUT]))
        if is_independent:
            counts[SIZE] += 1
            continue
        leaving = _end_to_remove(w, w.conflicts[below(w.rng, counts[CONFLICTS])])
        _leave(w, leaving)
        counts[LAST_OUT] = leaving
        _raise_weights(w)
        if 2 * counts[TOTAL] > limit * w.indices.size:
            _scale_down(w)


_MOST_VERTICES, _MOST_EDGES = 30_000, 1_000_000
"""A step reads every vertex's cost and two rows, and the weights must add up within 30 bits."""
_LARGEST_TOTAL = 2**26
_WORK_PER_SLICE = 2e6
_WORK_PER_EDGE, _WORK_PER_PAIR = 100, 1


def _begin(run: Run) -> Weights:
    rows, n = run.graph.as_sparse(), run.graph.n
    chosen, entries = np.zeros(n, np.bool_) if run.start is None else run.start, len(rows.indices)
    # Costs are read 64 at a time, and place n stands for "no vertex".
    cost = aligned(64 * math.ceil((n + 1) / 64), np.int32)
    neighbours_inside = np.bincount(rows.indices[np.repeat(chosen, rows.degrees)], minlength=n)
    cost[:n] = 2 * neighbours_inside + 1 + np.where(chosen, INSIDE, 0)
    cost[n:] = INSIDE
    counts = np.zeros(COUNTS, np.int64)
    counts[[SIZE, LAST_OUT, TOTAL]] = chosen.sum(), n, rows.m
    return Weights(
        indptr=rows.indptr,
        indices=rows.indices.view(np.uint32),
        twin=np.argsort(rows.indices, kind="stable").astype(np.uint32),
        weight=np.full(entries, 2, np.int32),
        cost=cost,
        moved_at=run.rng.permutation(len(cost)) - len(cost),
        conflicts=np.zeros(entries, np.uint32),
        place=np.zeros(entries, np.uint32),
        best=chosen.copy(),
        counts=counts,
        rng=new_state(run.rng),
    )


class Weighting(Method):
    name = "weighting"
    summary = "Local search with edge weights, after NuMVC, for formulas, codes and other constraints"
    problems: tuple[str, ...] = (MIS,)
    state: Weights | None = None

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {"limit": Parameter(float, "mean edge weight at which all are scaled down", None, "[3, 1e5]")}

    def decline(self, run: Run) -> str | None:
        limits = f"it takes at most {_MOST_VERTICES:,} vertices and {_MOST_EDGES:,} edges"
        return None if self.suits(run.graph) else limits

    def memory(self, run: Run) -> float:
        return 100 * run.graph.m

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_EDGE * graph.m + _WORK_PER_PAIR * graph.n**2

    def suits(self, graph: Graph) -> bool:
        return graph.n <= _MOST_VERTICES and graph.m <= _MOST_EDGES

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(type(self), str(MIS), DENSE)]

    def solve(self, run: Run) -> None:
        if self.state is None:
            self.state = _begin(run)
        graph = run.graph
        limit = min(run.derive(limit=max(3, graph.n / 2))["limit"], _LARGEST_TOTAL / graph.m)
        work_per_step = 100 + graph.n / 8 + 6 * graph.m / graph.n
        for _ in run.loop():
            search(self.state, float(limit), int(_WORK_PER_SLICE / work_per_step))
            run.offer(self.state.best, int(self.state.best.sum()))
