"""The kernels of `orders`, on CSR rows."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step

GONE = -1
_POOL_END, _CARDS, _READS, COUNTERS = range(4)
_VERTICES_BETWEEN_CLOCKS = 64


@hot
def breadth_first(indptr: Array, indices: Array, roots: Array, is_seen: Array, order: Array) -> int:
    """Fill `order` with unseen vertices, from each root in turn, and return their number."""
    done = count = 0
    for root in roots:
        if count < len(order) and not is_seen[root]:
            order[count], is_seen[root] = root, True
            count += 1
        while done < count < len(order):
            for entry in range(indptr[order[done]], indptr[order[done] + 1]):
                if count < len(order) and not is_seen[indices[entry]]:
                    order[count], is_seen[indices[entry]] = indices[entry], True
                    count += 1
            done += 1
    return count


@hot
def mark_short_cycles(indptr: Array, indices: Array, marks: Array, is_on_one: Array) -> None:
    """Tell for each entry whether its edge lies on a cycle of three or four edges. `marks` starts as −1."""
    for u in range(len(marks)):
        for entry in range(indptr[u], indptr[u + 1]):
            marks[indices[entry]] = u
        for entry in range(indptr[u], indptr[u + 1]):
            v = indices[entry]
            for second in range(indptr[v], indptr[v + 1]):
                w = indices[second]
                if w != u and not is_on_one[entry]:
                    is_on_one[entry] = marks[w] == u
                    for third in range(indptr[w], indptr[w + 1]):
                        is_on_one[entry] |= indices[third] != v and marks[indices[third]] == u


@hot
def mark_triangles(indptr: Array, indices: Array, marks: Array, is_on_one: Array) -> None:
    """Do as `mark_short_cycles` for triangles, but only for the entries that lead to a degree that is no higher."""
    for u in range(len(marks)):
        for entry in range(indptr[u], indptr[u + 1]):
            marks[indices[entry]] = u
        for entry in range(indptr[u], indptr[u + 1]):
            second, end = indptr[indices[entry]], indptr[indices[entry] + 1]
            if end - second <= indptr[u + 1] - indptr[u]:
                while second < end and marks[indices[second]] != u:
                    second += 1
                is_on_one[entry] = second < end


class Filling(NamedTuple):
    """A graph in which the neighbours of each eliminated vertex are joined."""

    pool: Array
    start: Array
    length: Array
    room: Array
    """Each vertex's neighbours lie in the pool, with room to grow. The lists may still name vertices that are gone."""
    degree: Array
    marks: Array
    top_card: Array
    cards: Array
    """A pile for each low degree, of cards that name a vertex and the card below. A vertex may have stale cards."""
    near: Array
    counters: Array


@step
def _file(g: Filling, v: int) -> None:
    if g.degree[v] < len(g.top_card):
        card = g.counters[_CARDS]
        g.cards[card, 0], g.cards[card, 1] = v, g.top_card[g.degree[v]]
        g.top_card[g.degree[v]], g.counters[_CARDS] = card, card + 1


@step
def _lowest_degree(g: Filling) -> int:
    for degree in range(len(g.top_card)):
        while g.top_card[degree] >= 0:
            card = g.top_card[degree]
            g.top_card[degree] = g.cards[card, 1]
            if g.degree[g.cards[card, 0]] == degree:
                return int(g.cards[card, 0])
    return GONE


@step
def _join(g: Filling, u: int, count: int) -> None:
    """Join u to the first `count` of `near`, and drop from its list those that are gone."""
    source = target = g.start[u]
    if g.degree[u] + count > g.room[u]:
        target, g.room[u] = g.counters[_POOL_END], 2 * (g.degree[u] + count)
        g.start[u] = target
        g.counters[_POOL_END] += g.room[u]
    g.marks[u] = stamp = g.counters[_READS] = g.counters[_READS] + g.length[u] + 1
    for entry in range(source, source + g.length[u]):
        g.pool[target], g.marks[g.pool[entry]] = g.pool[entry], stamp
        target += g.degree[g.pool[entry]] != GONE
    for i in range(count):
        if g.marks[g.near[i]] != stamp:
            g.pool[target] = g.near[i]
            target += 1
    g.length[u] = g.degree[u] = target - g.start[u]


@hot
def minimum_degree(g: Filling, order: Array, may_leave_out: bool, most_reads: float, deadline: float) -> int:
    """Eliminate a vertex of the lowest degree, again and again. Return how many have gone into `order`.

    When every degree is too high for the piles, that is the end, or else the vertex of the highest is left out.
    """
    g.counters[_POOL_END], done = g.start[-1] + g.room[-1], 0
    for v in range(len(order)):
        _file(g, v)
    for turn in range(len(order)):
        if g.counters[_READS] > most_reads or (turn % _VERTICES_BETWEEN_CLOCKS == 0 and now() > deadline):
            break
        v = _lowest_degree(g)
        is_left_out = v == GONE
        if is_left_out and not may_leave_out:
            break
        if is_left_out:
            v = 0
            for u in range(len(order)):
                v = u if g.degree[u] > g.degree[v] else v
        count, needed, g.degree[v] = 0, 0, GONE
        for entry in range(g.start[v], g.start[v] + g.length[v]):
            if g.degree[g.pool[entry]] != GONE:
                g.near[count], count = g.pool[entry], count + 1
                needed += 2 * (g.degree[g.pool[entry]] + len(g.top_card))
        if g.counters[_POOL_END] + needed > len(g.pool) or g.counters[_CARDS] + count > len(g.cards):
            break
        for i in range(count):
            _join(g, np.int64(g.near[i]), 0 if is_left_out else count)
            _file(g, np.int64(g.near[i]))
        order[done] = v
        done += not is_left_out
    return done
