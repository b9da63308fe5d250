"""Orders in which to eliminate. A sweep suits long and thin graphs, and the minimum degree those like trees."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT, Problem
from mqo_bench.model.subgraphs import row_entries
from mqo_bench.portfolio.presolve.flows import reverse_entries
from mqo_bench.solvers.budget import Budget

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


class Terms(NamedTuple):
    """To be maximised: `linear` for each variable at 1, and `pairs` for each edge with both ends at 1, as in CSR."""

    indptr: Array
    indices: Array
    pairs: Array
    linear: Array


def terms_of(graph: Graph, problem: Problem) -> Terms:
    rows = graph.as_sparse()
    if problem == MAXCUT:  # an edge is cut by x + y − 2·x·y
        weights = rows.weights if rows.is_weighted else np.ones(len(rows.indices))
        return Terms(rows.indptr, rows.indices, -2 * weights, np.array(rows.weighted_degrees, np.float64))
    return Terms(rows.indptr, rows.indices, np.full(len(rows.indices), -np.inf), np.array(rows.worth, np.float64))


def restricted(terms: Terms, variables: Array, values: Array) -> Terms:
    """Return the objective in these variables, numbered in their order, while the others keep their `values`."""
    count, place = len(variables), np.full(len(values), -1, np.int32)
    place[variables] = np.arange(count)
    starts, entries = row_entries(terms.indptr, variables)
    others, pairs = terms.indices[entries], terms.pairs[entries]
    is_inside = place[others] >= 0
    is_met = ~is_inside & values[others]
    owners = np.repeat(np.arange(count), np.diff(starts))
    linear = terms.linear[variables] + np.bincount(owners[is_met], pairs[is_met], count)
    indptr = np.concatenate([[0], np.cumsum(is_inside)])[starts]
    return Terms(indptr, place[others[is_inside]], pairs[is_inside], linear)


_READS_PER_SECOND = 2e8


def around(terms: Terms, roots: Array, size: int, is_seen: Array) -> Array:
    """Return up to so many variables that have not been seen, breadth first from the roots, and mark them as seen."""
    order = np.empty(size, np.int64)
    return order[: breadth_first(terms.indptr, terms.indices, np.array(roots, np.int64), is_seen, order)]


def sweep(terms: Terms) -> Array:
    """Go through each component breadth first, from one of its far ends."""
    n = len(terms.linear)
    outward = around(terms, np.arange(n), n, np.zeros(n, np.bool_))
    return around(terms, outward[::-1], n, np.zeros(n, np.bool_))


def by_minimum_degree(terms: Terms, widest: int, budget: Budget, *, may_leave_out: bool = False) -> Array:
    """Return the variables that can be eliminated within this width and budget. Unused pages cost no memory."""
    n, entries, degrees = len(terms.linear), len(terms.indices), np.diff(terms.indptr)
    pool = np.empty(4 * entries + 16 * n * (widest + 1), np.int32)
    pool[:entries] = terms.indices
    graph = Filling(
        pool=pool,
        start=terms.indptr[:-1].copy(),
        length=degrees.copy(),
        room=degrees.copy(),
        degree=degrees,
        marks=np.zeros(n, np.int64),
        top_card=np.full(widest + 1, -1),
        cards=np.empty((entries + 2 * n * (widest + 1), 2), np.int32),
        near=np.empty(n, np.int32),
        counters=np.zeros(COUNTERS, np.int64),
    )
    order, most_reads = np.empty(n, np.int64), _READS_PER_SECOND * budget.left() if budget.is_counted else np.inf
    return order[: minimum_degree(graph, order, may_leave_out, most_reads, budget.deadline)]


def on_short_cycles(terms: Terms) -> Array:
    """Tell for each entry whether its edge lies on a cycle of three or four edges."""
    is_on_one = np.zeros(len(terms.indices), np.bool_)
    mark_short_cycles(terms.indptr, terms.indices, np.full(len(terms.linear), -1), is_on_one)
    return is_on_one


def on_triangles(terms: Terms) -> Array:
    """Tell for each entry whether its edge lies on a triangle. That is quick also beside a hub."""
    n, is_on_one = len(terms.linear), np.zeros(len(terms.indices), np.bool_)
    mark_triangles(terms.indptr, terms.indices, np.full(n, -1), is_on_one)
    return is_on_one | is_on_one[reverse_entries(Graph(n, indptr=terms.indptr, indices=terms.indices))]
