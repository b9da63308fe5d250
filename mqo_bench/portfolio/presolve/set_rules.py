"""Exact reductions for independent sets of a sparse graph, with or without weights. There are two rules.

Struction (Gellner, Lamm, Schulz, Strash and Zaválnij, 2021): an optimum holds either v, or an independent set of v's
neighbours that is heavier than v. So v and its neighbours can be replaced by a clique with one vertex for each such
set, which weighs what that set has over v. It is applied where that leaves fewer vertices. Taking a leaf or a
simplicial vertex, and folding one of degree 2, are special cases.

Confinement (Xiao and Nagamochi, 2013, with weights): a vertex is removed if assuming that it is in every optimum leads
to a contradiction. Domination is a special case.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import lowest, now, popcount
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.model.reduction import Reduction
from mqo_bench.solvers.run import clock

LARGEST_DEGREE = 62
"""A set of a vertex's neighbours must fit in the bits of a word."""
MOST_SETS = 256
"""A neighbourhood with more independent sets than this is left alone."""
_LARGEST_CONFINING_SET = 16
_LOG_ROOM = 4 * MOST_SETS * 8
"""More than one struction can write: none of so few sets has over 8 members."""
VERTICES, POOL_END, LOG_END, READS_LEFT, _STAMP, _PENDING, COUNTERS = range(7)
"""The places in `counters`, and their number."""


class Shrinking(NamedTuple):
    pool: Array
    start: Array
    length: Array
    room: Array
    """Each vertex's neighbours lie in the pool, with room to grow. The lists may still name removed vertices."""
    degree: Array
    """−1 once a vertex is gone."""
    weight: Array
    seen: Array
    """Stamps that mark vertices; a new stamp clears all marks."""
    pending: Array
    is_pending: Array
    """A stack of the vertices whose neighbourhood has changed."""
    log: Array
    """For each struction: its length, v, for each set its vertex, size and members, and its length again."""
    counters: Array
    offset: Array
    """One number: the weight that has been set aside."""
    near: Array
    joined: Array
    """The neighbours of the vertex in hand, and for each a word of those that it is joined to."""
    sets: Array
    made: Array
    sums: Array
    """Their independent sets as words, the vertex that stands for each, and their weights."""
    touches: Array
    border: Array
    """Scratch space for the test of confinement."""


@step
def _clean(g: Shrinking, v: int) -> slice:
    """Drop removed vertices from v's list, and return its place in the pool."""
    first = end = g.start[v]
    for e in range(first, first + g.length[v]):
        g.pool[end] = g.pool[e]
        end += g.degree[g.pool[e]] >= 0
    g.counters[READS_LEFT] -= g.length[v]
    g.length[v] = end - first
    return slice(first, end)


@step
def _look_again(g: Shrinking, v: int) -> None:
    if not g.is_pending[v]:
        g.is_pending[v], g.pending[g.counters[_PENDING]] = True, v
        g.counters[_PENDING] += 1


@step
def _discard(g: Shrinking, v: int) -> None:
    for u in g.pool[_clean(g, v)]:
        g.degree[u] -= 1
        _look_again(g, np.int64(u))
    g.degree[v] = -1


@step
def _append(g: Shrinking, v: int, u: int) -> None:
    if g.length[v] == g.room[v] and 4 * len(g.pool[_clean(g, v)]) >= 3 * g.room[v]:
        for i in range(g.length[v]):
            g.pool[g.counters[POOL_END] + i] = g.pool[g.start[v] + i]
        g.start[v], g.room[v] = g.counters[POOL_END], 2 * g.length[v] + 4
        g.counters[POOL_END] += g.room[v]
    g.pool[g.start[v] + g.length[v]] = u
    g.length[v] += 1
    g.degree[v] += 1


@step
def _heavier_sets(g: Shrinking, v: int, is_unweighted: bool) -> int:
    """Fill `near`, `joined`, `sets` and `sums`. Return how many sets outweigh v, or −1 if a struction will not do."""
    d, total, hub = 0, 0.0, 0
    stamp = g.counters[_STAMP] = g.counters[_STAMP] + 64
    for u in g.pool[_clean(g, v)]:
        g.near[d], g.joined[d], g.seen[u] = u, 0, stamp + d
        if g.degree[u] > g.degree[g.near[hub]]:
            hub = d
        d += 1
        total += g.weight[u]
    if total <= g.weight[v]:
        return 0
    for i in range(d):
        if i != hub:  # the others name its edges too, so the longest list need not be read
            for u in g.pool[_clean(g, g.near[i])]:
                if g.seen[u] >= stamp:
                    g.joined[i] |= 1 << (g.seen[u] - stamp)
                    g.joined[g.seen[u] - stamp] |= 1 << i
    g.sets[0], g.sums[0], count, heavier = 0, 0, 1, 0
    for i in range(d):
        for j in range(count):
            if g.sets[j] & g.joined[i] == 0:
                g.sets[count], g.sums[count] = g.sets[j] | 1 << i, g.sums[j] + g.weight[g.near[i]]
                heavier += g.sums[count] > g.weight[v]
                if heavier > d or count == MOST_SETS - 1 or (is_unweighted and g.sums[count] > 2):
                    return -1
                count += 1
    heavier = 0
    for j in range(count):
        g.sets[heavier], g.sums[heavier] = g.sets[j], g.sums[j]
        heavier += g.sums[j] > g.weight[v]
    return heavier


@step
def _is_affordable(g: Shrinking, d: int, count: int, growth: float) -> bool:
    """Tell whether the struction adds few enough edges, and has room. A set of one keeps its vertex and edges."""
    added, removed, members, new = 0, 0, 0, 0
    for i in range(d):
        removed += g.degree[g.near[i]] - popcount(g.joined[i]) // 2
    for j in range(count):
        if popcount(g.sets[j]) > 1:
            new += 1
        members |= g.sets[j]
        for i in range(d):
            if g.sets[j] >> i & 1:
                added += g.degree[g.near[i]] - popcount(g.joined[i]) - 1
    if new == 0:  # then the members are a clique already
        return True
    added += count * (count - 1) // 2
    if (count > 1 and added > growth * removed) or g.counters[VERTICES] + new > g.degree.size:
        return False
    needed = 2 * added + count * count
    for i in range(d):
        if members >> i & 1:
            needed += 4 * (g.degree[g.near[i]] + count + 4)
            for u in g.pool[_clean(g, g.near[i])]:
                if g.length[u] + count > g.room[u]:
                    needed += 4 * (g.degree[u] + count + 4)
    return g.counters[POOL_END] + needed <= g.pool.size


@step
def _struct(g: Shrinking, v: int, d: int, count: int) -> None:
    inner, kept, first = g.counters[_STAMP], 0, g.counters[LOG_END]
    g.log[first + 1], at = v, first + 2
    g.offset[0] += g.weight[v]
    _discard(g, v)
    for j in range(count):
        word = g.sets[j]
        made = g.made[j] = g.near[lowest(word)] if popcount(word) == 1 else g.counters[VERTICES]
        g.log[at], g.log[at + 1], at = made, popcount(word), at + 2
        if popcount(word) == 1:
            kept |= word
        else:
            g.counters[VERTICES] += 1
            g.start[made], g.room[made], g.seen[made] = g.counters[POOL_END], count, inner
            for i in range(d):
                if word >> i & 1:
                    g.room[made] += g.degree[g.near[i]] - popcount(g.joined[i])
            g.counters[POOL_END] += g.room[made]
        g.weight[made] = g.sums[j] - g.weight[v]
        _look_again(g, made)
        for i in range(d):
            if word >> i & 1:
                g.log[at], at = g.near[i], at + 1
                if made != g.near[i]:
                    for u in g.pool[_clean(g, g.near[i])]:
                        if g.seen[u] < inner and g.seen[u] != -made:  # outside, and not yet joined to it
                            g.seen[u] = -made
                            _append(g, made, np.int64(u))
                            _append(g, np.int64(u), made)
                            _look_again(g, np.int64(u))
    g.log[first] = g.log[at] = at + 1 - first
    g.counters[LOG_END] = at + 1
    for i in range(d):
        if not kept >> i & 1:
            _discard(g, g.near[i])
    for j in range(count):
        for k in range(j):
            are_old = popcount(g.sets[j]) == 1 and popcount(g.sets[k]) == 1
            if not (are_old and g.joined[lowest(g.sets[j])] & g.sets[k]):
                _append(g, g.made[j], g.made[k])
                _append(g, g.made[k], g.made[j])


@step
def _is_unconfined(g: Shrinking, v: int) -> bool:
    """Tell whether some optimum avoids v, by growing a set that would be in all of them if none did.

    `touches` is the weight of a vertex's neighbours in that set, infinite for its members, and 0 between calls.
    """
    count, joining, unconfined, touches, border = 1, v, False, g.touches, g.border
    border[0] = v
    for _ in range(_LARGEST_CONFINING_SET):
        touches[joining] = np.inf
        for u in g.pool[_clean(g, joining)]:
            border[count] = u
            count += touches[u] == 0
            touches[u] += g.weight[joining]
        joining = -1
        for i in range(count):
            u, beyond, last = border[i], 0, -1
            slack = g.weight[u] - touches[u]  # what swapping u for its neighbours in the set would gain
            if slack >= 0:
                for e in range(g.start[u], g.start[u] + g.length[u]):
                    g.counters[READS_LEFT] -= 1
                    if touches[g.pool[e]] == 0 and g.degree[g.pool[e]] >= 0:
                        last = np.int64(g.pool[e])
                        slack -= g.weight[last]
                        beyond += 1
                        if beyond > 1 and slack < 0:
                            break
                if slack >= 0:
                    unconfined = True
                    break
                if beyond == 1:  # without that one vertex the swap would gain, so it is in every optimum too
                    joining = last
        if unconfined or joining < 0:
            break
        border[count], count = joining, count + 1
    for i in range(count):
        touches[border[i]] = 0
    return unconfined


@hot
def drop_worthless(g: Shrinking) -> None:
    """Remove the vertices of weight 0 or less. Both rules rely on positive weights."""
    for v in range(g.counters[VERTICES]):
        if g.weight[v] <= 0:
            _discard(g, v)


@hot
def sweep(g: Shrinking, first: int, last: int, limit: int, growth: float, is_unweighted: bool, deadline: float) -> None:
    """Try struction on the vertices from `first` to `last` of degree up to `limit`, and on those that this affects.

    With a limit of 0, test those vertices for confinement, and try struction up to degree 2 on what that affects.
    """
    for root in range(first, last):
        if root >= g.counters[VERTICES] or g.counters[READS_LEFT] < 0 or (root & 63 == 0 and now() > deadline):
            return
        if g.degree[root] < 0:
            continue
        if limit == 0 and _is_unconfined(g, root):
            _discard(g, root)
        elif g.degree[root] <= limit:
            _look_again(g, root)
        while g.counters[_PENDING] and g.counters[READS_LEFT] >= 0 and g.counters[LOG_END] + _LOG_ROOM < g.log.size:
            g.counters[_PENDING] -= 1
            v = g.pending[g.counters[_PENDING]]
            g.is_pending[v], d = False, g.degree[v]
            if 0 <= d <= (limit if limit else 2):
                count = _heavier_sets(g, v, is_unweighted)
                if count >= 0 and _is_affordable(g, d, count, growth):
                    _struct(g, v, d, count)
                    if g.counters[VERTICES] & 63 == 0 and count > 1 and now() > deadline:
                        return


@hot
def lift(log: Array, chosen: Array) -> None:
    """Undo the structions, the last first. A vertex that stands for a set gives way to it; if none is chosen, v is."""
    end = log.size
    while end > 0:
        first = end - log[end - 1]
        at, found = first + 2, -1
        while at < end - 1:
            if chosen[log[at]]:
                found = at
            at += 2 + log[at + 1]
        chosen[log[first + 1]] = found < 0
        if found >= 0:
            chosen[log[found]] = False
            for i in range(found + 2, found + 2 + log[found + 1]):
                chosen[log[i]] = True
        end = first


@hot
def project(log: Array, chosen: Array) -> None:
    """Carry a set through the structions. The largest set that is wholly chosen gives way to its own vertex."""
    first = 0
    while first < log.size:
        end = first + log[first]
        at, found = first + 2, -1
        while at < end - 1:
            is_chosen = True
            for i in range(at + 2, at + 2 + log[at + 1]):
                is_chosen &= chosen[log[i]]
            if is_chosen and (found < 0 or log[at + 1] > log[found + 1]):
                found = at
            at += 2 + log[at + 1]
        chosen[log[first + 1]] = False
        if found >= 0:
            for i in range(found + 2, found + 2 + log[found + 1]):
                chosen[log[i]] = False
            chosen[log[found]] = True
        first = end


_REDUCIBLE_EDGES_PER_VERTEX = 20
"""A dense graph with more has no vertices of low degree for the reductions to start from."""
_CONFINEMENT = 0
_FIRST_ROUND = (1, 2, _CONFINEMENT, 3, 4, 6, LARGEST_DEGREE)
_LATER_ROUNDS = (_CONFINEMENT, LARGEST_DEGREE)
"""Vertices are tried up to each of these degrees in turn. A low one adds the fewest edges, and 1 takes any tree."""
_GROWTH = 2.0
"""How many edges a struction may add for each that it removes. More leaves fewer vertices, and a harder search."""
_LEAST_PROGRESS = 0.01
"""The rules are repeated while a round removes more than this share of the vertices left."""
_VERTICES_AT_ONCE = 20_000
_READS_PER_ENTRY, _READS_ANYWAY = 1000, 10**8
"""A limit on the work, which next to a hub would otherwise be quadratic."""
_ROOM_ANYWAY = 1 << 22


def is_reducible(graph: Graph) -> bool:
    return not graph.is_dense or graph.m < _REDUCIBLE_EDGES_PER_VERTEX * graph.n


def _editable(graph: Graph) -> Shrinking:
    """Pages that stay unused cost no memory, so there is ample room to grow."""
    n, entries, most = graph.n, len(graph.indices), 3 * graph.n + 1000
    pool = np.empty(8 * entries + _ROOM_ANYWAY, np.int32)
    pool[:entries] = graph.indices
    start, length, room, degree, seen, pending, border = np.zeros((7, most), np.int64)
    weight, touches = np.zeros((2, most))
    start[:n], weight[:n] = graph.indptr[:-1], graph.worth
    length[:n] = room[:n] = degree[:n] = graph.degrees
    counters = np.zeros(COUNTERS, np.int64)
    counters[[VERTICES, POOL_END]] = n, entries
    counters[READS_LEFT] = _READS_PER_ENTRY * entries + _READS_ANYWAY
    near, joined, sets, made = np.zeros((4, MOST_SETS), np.int64)
    return Shrinking(
        pool=pool,
        start=start,
        length=length,
        room=room,
        degree=degree,
        weight=weight,
        seen=seen,
        pending=pending,
        is_pending=np.zeros(most, np.bool_),
        log=np.empty(20 * n + _ROOM_ANYWAY, np.int32),
        counters=counters,
        offset=np.zeros(1),
        near=near,
        joined=joined,
        sets=sets,
        made=made,
        sums=np.zeros(MOST_SETS),
        touches=touches,
        border=border,
    )


def _apply_rules(g: Shrinking, growth: float, is_unweighted: bool, deadline: float) -> None:
    left = int(g.counters[VERTICES])
    drop_worthless(g)
    degrees: tuple[int, ...] = _FIRST_ROUND
    while left and clock() < deadline:
        for degree in degrees:
            for first in range(0, g.counters[VERTICES], _VERTICES_AT_ONCE):
                sweep(g, first, first + _VERTICES_AT_ONCE, degree, growth, is_unweighted, deadline)
        before, left = left, int(np.count_nonzero(g.degree[: g.counters[VERTICES]] >= 0))
        if before - left <= _LEAST_PROGRESS * left:
            return
        degrees = _LATER_ROUNDS


def _remaining_graph(g: Shrinking, left: Array) -> Graph:
    """Return the graph on the vertices that are left, numbered in their order."""
    place = np.full(g.counters[VERTICES], -1)
    place[left] = np.arange(len(left))
    lengths = g.length[left]
    row_starts = np.cumsum(lengths) - lengths
    entries = np.repeat(g.start[left] - row_starts, lengths) + np.arange(lengths.sum())
    heads, tails = np.repeat(np.arange(len(left)), lengths), place[g.pool[entries]]
    is_kept = heads < tails  # each edge once, and none to a vertex that is gone
    graph = Graph.from_simple_edges(len(left), heads[is_kept], tails[is_kept])
    return graph.with_vertex_weights(g.weight[left]).in_best_form()


class ReducedSet(Reduction):
    """If the whole has no vertex weights, nor has what is left."""

    def __init__(self, whole: Graph, deadline: float, growth: float = _GROWTH) -> None:
        g = _editable(whole.as_sparse())
        _apply_rules(g, growth, is_unweighted=not whole.has_vertex_weights, deadline=deadline)
        self._n, self._made = whole.n, int(g.counters[VERTICES])
        self._log = g.log[: g.counters[LOG_END]].copy()
        self._left = np.flatnonzero(g.degree[: self._made] >= 0)
        self.graph, self.offset = _remaining_graph(g, self._left), float(g.offset[0])

    def lift(self, chosen: Array) -> Array:
        every = np.zeros(self._made, np.bool_)
        every[self._left] = chosen
        lift(self._log, every)
        return every[: self._n]

    def project(self, chosen: Array) -> Array:
        every = np.zeros(self._made, np.bool_)
        every[: self._n] = chosen
        project(self._log, every)
        return every[self._left]
