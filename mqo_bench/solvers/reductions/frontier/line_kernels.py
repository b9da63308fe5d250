"""The kernels of `line`, on CSR rows."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, step
from mqo_bench.solvers.reductions.frontier.pace import Pace

FAR, NEAR, ON_THE_FRONTIER, PASSED = range(4)
"""What a vertex goes through. It is near when it has a neighbour on the frontier."""
READS, STRAYS, ENTRIES, CANDIDATES, WIDTH, GREATEST_WIDTH, COUNTERS = range(7)
_DEGREE_PER_COMMON_NEIGHBOUR = 8
"""The ends of an edge share at least a neighbour for so many of their own, or else the edge is a stray."""
_FEW_STRAYS, _STRAYS_BY_CHANCE = 0.1, 200
"""Leaving out a larger share of the edges would give a weak bound. The first few rows may have more."""


class Walk(NamedTuple):
    indptr: Array
    indices: Array
    is_judged: Array
    """For each vertex, whether `is_stray` has been filled for its row."""
    is_stray: Array
    marks: Array
    stage: Array
    news: Array
    """For each candidate, how many vertices would join the frontier if it came next, itself included."""
    candidates: Array
    """The vertices that are near or on the frontier, the oldest first."""
    counters: Array


@step
def _judge_row(walk: Walk, u: int) -> None:
    indptr, indices = walk.indptr, walk.indices
    for entry in range(indptr[u], indptr[u + 1]):
        walk.marks[indices[entry]] = u
    for entry in range(indptr[u], indptr[u + 1]):
        v = indices[entry]
        smaller_degree = min(indptr[u + 1] - indptr[u], indptr[v + 1] - indptr[v])
        missing, second = 1 + smaller_degree // _DEGREE_PER_COMMON_NEIGHBOUR, indptr[v]
        while missing and second < indptr[v + 1]:
            missing -= walk.marks[indices[second]] == u
            second += 1
        walk.is_stray[entry] = missing > 0
        walk.counters[STRAYS] += missing > 0
        walk.counters[READS] += second - indptr[v]
    walk.counters[ENTRIES] += indptr[u + 1] - indptr[u]
    walk.is_judged[u] = True


@step
def _add_candidate(walk: Walk, v: int) -> None:
    if not walk.is_judged[v]:
        _judge_row(walk, v)
    walk.stage[v], walk.news[v] = NEAR, 1
    for entry in range(walk.indptr[v], walk.indptr[v + 1]):
        walk.news[v] += not walk.is_stray[entry]
    walk.candidates[walk.counters[CANDIDATES]] = v
    walk.counters[CANDIDATES] += 1


@step
def _put_on_the_frontier(walk: Walk, v: int, most_reads: float) -> None:
    """This stops short beyond `most_reads`, and then the walk must be given up."""
    walk.stage[v] = ON_THE_FRONTIER
    walk.news[v] -= 1
    walk.counters[WIDTH] += 1
    walk.counters[READS] += 2 * (walk.indptr[v + 1] - walk.indptr[v])
    for entry in range(walk.indptr[v], walk.indptr[v + 1]):
        if not walk.is_stray[entry] and walk.counters[READS] <= most_reads:
            neighbour = np.int64(walk.indices[entry])
            if walk.stage[neighbour] == FAR:
                _add_candidate(walk, neighbour)
            walk.news[neighbour] -= 1


@step
def _take_the_next(walk: Walk) -> int:
    """Take out the candidate that adds the fewest vertices to the frontier."""
    count, best = walk.counters[CANDIDATES], 0
    for place in range(count):
        if walk.news[walk.candidates[place]] < walk.news[walk.candidates[best]]:
            best = place
    v = walk.candidates[best]
    for place in range(best + 1, count):
        walk.candidates[place - 1] = walk.candidates[place]
    walk.counters[CANDIDATES] -= 1
    walk.counters[READS] += 2 * count
    return int(v)


@step
def _is_hopeless(walk: Walk, widest: int, most_reads: float) -> bool:
    has_many_strays = walk.counters[STRAYS] > _STRAYS_BY_CHANCE + _FEW_STRAYS * walk.counters[ENTRIES]
    return bool(has_many_strays or walk.counters[READS] > most_reads or walk.counters[WIDTH] > widest)


@hot
def walk_along(walk: Walk, roots: Array, order: Array, widest: int, pace: Pace) -> bool:
    """Fill `order` so that the frontier stays narrow, from each root in turn. Return False on giving up."""
    passed = 0
    for root in roots:
        if walk.stage[root] == FAR:
            _add_candidate(walk, root)
        while walk.counters[CANDIDATES]:
            v, most_reads = _take_the_next(walk), pace.at_first + pace.per_vertex * passed
            if walk.stage[v] == NEAR:
                _put_on_the_frontier(walk, v, most_reads)
            for entry in range(walk.indptr[v], walk.indptr[v + 1]):
                if not walk.is_stray[entry] and walk.stage[walk.indices[entry]] == NEAR:
                    _put_on_the_frontier(walk, np.int64(walk.indices[entry]), most_reads)
                if _is_hopeless(walk, widest, most_reads):
                    return False
            walk.stage[v], order[passed] = PASSED, v
            walk.counters[GREATEST_WIDTH] = max(walk.counters[GREATEST_WIDTH], walk.counters[WIDTH])
            walk.counters[WIDTH] -= 1
            passed += 1
    return True
