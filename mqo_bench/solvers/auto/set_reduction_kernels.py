"""Exact reductions for MIS: vertices of degree 0, 1 and 2, and unconfined vertices (Xiao and Nagamochi).

A vertex v with two unjoined neighbours u and w is folded: v takes over their neighbours and stands for "both u and
w", while leaving v out stands for "v itself". Neighbour lists are cleaned lazily: they may name removed vertices, or
folded ones that `alias` redirects.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, inline, kernel

_LARGEST_CONFINING_SET = 16
_STAMP, _POOL_END, _PENDING, _FOLDS = range(4)


class _Shrinking(NamedTuple):
    pool: Array
    start: Array
    length: Array
    degree: Array
    """−1 once a vertex is gone."""
    alias: Array
    seen: Array
    taken: Array
    pending: Array
    is_pending: Array
    folds: Array
    counters: Array


@inline
def _resolve(g: _Shrinking, v: int) -> int:
    while g.alias[v] != v:
        g.alias[v] = g.alias[g.alias[v]]
        v = g.alias[v]
    return v


@inline
def _clean(g: _Shrinking, v: int) -> slice:
    """Clean v's list and return its place in the pool. Its entries get the current stamp in `seen`."""
    g.counters[_STAMP] += 1
    first, count = g.start[v], 0
    for e in range(first, first + g.length[v]):
        u = _resolve(g, np.int64(g.pool[e]))
        if g.degree[u] >= 0 and u != v and g.seen[u] != g.counters[_STAMP]:
            g.seen[u] = g.counters[_STAMP]
            g.pool[first + count] = u
            count += 1
    g.length[v] = count
    return slice(first, first + count)


@inline
def _set_degree(g: _Shrinking, v: int, degree: int) -> None:
    g.degree[v] = degree
    if degree <= 2 and not g.is_pending[v]:
        g.is_pending[v] = True
        g.pending[g.counters[_PENDING]] = v
        g.counters[_PENDING] += 1


@hot
def _discard(g: _Shrinking, v: int) -> None:
    for u in g.pool[_clean(g, v)]:
        _set_degree(g, u, g.degree[u] - 1)
    g.degree[v] = -1


@hot
def _fold(g: _Shrinking, v: int, u: int, w: int) -> None:
    first = end = g.counters[_POOL_END]
    g.degree[v] = -1
    of_u, of_w = g.pool[_clean(g, u)], g.pool[_clean(g, w)]
    for x in of_u:
        if g.seen[x] == g.counters[_STAMP]:
            _set_degree(g, x, g.degree[x] - 1)
        else:
            g.pool[end] = x
            end += 1
    for x in of_w:
        g.pool[end] = x
        end += 1
    g.degree[u] = g.degree[w] = -1
    g.alias[u] = g.alias[w] = v
    g.start[v], g.length[v], g.counters[_POOL_END] = first, end - first, end
    _set_degree(g, v, end - first)
    fold = g.folds[g.counters[_FOLDS]]
    fold[0], fold[1], fold[2] = v, u, w
    g.counters[_FOLDS] += 1


@hot
def _reduce_low_degrees(g: _Shrinking) -> None:
    while g.counters[_PENDING]:
        g.counters[_PENDING] -= 1
        v = np.int64(g.pending[g.counters[_PENDING]])
        g.is_pending[v] = False
        if not 0 <= g.degree[v] <= 2:
            continue
        near = g.pool[_clean(g, v)]
        if near.size == 2:
            u, w = np.int64(near[0]), np.int64(near[1])
            if g.length[u] > g.length[w]:
                u, w = w, u
            _clean(g, u)
            if g.seen[w] != g.counters[_STAMP]:
                # The pool bounds the total cost of folds, which next to a hub would otherwise be quadratic.
                if g.counters[_POOL_END] + g.degree[u] + g.degree[w] <= g.pool.size:
                    _fold(g, v, u, w)
                continue
        g.taken[v], g.degree[v] = True, -1
        for x in near:
            _discard(g, np.int64(x))


@hot
def _is_unconfined(g: _Shrinking, v: int, touches: Array, border: Array) -> bool:
    """Tell whether some maximum set avoids v, by growing a set that would be in all of them if none did.

    `touches` counts a vertex's neighbours in that set, is large for its members, and is all zero between calls.
    """
    count, joining, unconfined = 0, v, False
    for _ in range(_LARGEST_CONFINING_SET):
        touches[joining], border[count] = 1 << 20, joining
        count += 1
        for u in g.pool[_clean(g, joining)]:
            if touches[u] == 0:
                border[count] = u
                count += 1
            touches[u] += 1
        joining = -1
        for u in border[:count]:
            if touches[u] != 1 or g.degree[u] > count + 1:
                continue
            beyond = -1  # none so far; −2 for several
            for e in range(g.start[u], g.start[u] + g.length[u]):
                x = _resolve(g, np.int64(g.pool[e]))
                if g.degree[x] >= 0 and touches[x] == 0 and x != beyond:
                    beyond = x if beyond == -1 else -2
                    if beyond == -2:
                        break
            unconfined = beyond == -1
            if unconfined:
                break
            joining = max(joining, beyond)
        if unconfined or joining < 0:
            break
    for u in border[:count]:
        touches[u] = 0
    return unconfined


@kernel
def reduce(adj: Adjacency, deadline: float) -> tuple[Array, Array, Array, Array, Array]:
    """Shrink a CSR graph. Return the vertices taken, the folds, the vertices left, and the edges' ends among those."""
    n, entries = adj.n, adj.indices.size
    degree = (adj.indptr[1:] - adj.indptr[:-1]).astype(np.int32)
    g = _Shrinking(
        np.empty(3 * entries + (1 << 24), np.int32),
        adj.indptr[:-1].copy(),
        degree.copy(),
        degree,
        np.arange(n).astype(np.int32),
        np.zeros(n, np.int64),
        np.zeros(n, np.bool_),
        np.empty(n, np.int32),
        np.zeros(n, np.bool_),
        np.empty((n // 2 + 1, 3), np.int32),
        np.array([0, entries, 0, 0]),
    )
    for e in range(entries):
        g.pool[e] = adj.indices[e]
    for v in range(n):
        _set_degree(g, v, degree[v])
    _reduce_low_degrees(g)
    touches, border = np.zeros(n, np.int32), np.empty(n, np.int32)
    removed = n
    while removed > n // 20_000:
        removed = 0
        for v in range(n):
            if degree[v] >= 0 and now() < deadline and _is_unconfined(g, v, touches, border):
                _discard(g, v)
                _reduce_low_degrees(g)
                removed += 1

    left = np.flatnonzero(degree >= 0)
    for i in range(left.size):
        border[left[i]] = i
    ends = np.empty((2, entries // 2), np.int32)
    count = 0
    for head in left:
        for tail in g.pool[_clean(g, head)]:
            if head < tail:
                ends[0, count], ends[1, count] = border[head], border[tail]
                count += 1
    return g.taken, g.folds[: g.counters[_FOLDS]], left, ends[0, :count], ends[1, :count]


@hot
def unfold(chosen: Array, folds: Array) -> None:
    """Turn a set of the reduced graph, with the taken vertices added, into a set of the original graph."""
    for i in range(len(folds) - 1, -1, -1):
        v = folds[i, 0]
        chosen[folds[i, 1]] = chosen[folds[i, 2]] = chosen[v]
        chosen[v] = not chosen[v]
