"""The kernels of `cores`. Except in `peel`, vertices are numbered in the order of degeneracy."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.solvers.proofs.sets.clique_kernels import Tree, search
from mqo_bench.solvers.proofs.sets.conflict_kernels import Cover

UNLISTED = -1


class Ordered(NamedTuple):
    indptr: Array
    indices: Array
    order: Array
    place: Array
    """The graph's rows in its own numbering, its vertices in the order of degeneracy, and the inverse of that."""
    starts: Array
    ends: Array
    later: Array
    """Each vertex's later neighbours, the last first. Its end is `UNLISTED` until they are needed."""
    weights: Array
    bounds: Array
    """By vertex, a limit on the cliques in which it comes first."""
    best: Array
    """The vertices of the best clique, ended by −1."""
    slots: Array
    local_weights: Array
    """For the neighbourhood in hand: each vertex's place in it, or −1, and the weights by place."""


@hot
def peel(indptr: Array, indices: Array, degree: Array, order: Array, waiting: Array) -> None:
    """Take away the vertices of degree 0, then all that have 1 left, and so on (Kabir and Madduri, 2017).

    `order` gets them as they go, and `degree` ends as the level at which each went. `waiting` starts with all vertices.
    """
    level, queued, done, left = 0, 0, 0, len(waiting)
    while left:
        kept = 0
        for i in range(left):
            v = waiting[i]
            if degree[v] == level:
                order[queued] = v
                queued += 1
            elif degree[v] > level:
                waiting[kept] = v
                kept += 1
        while done < queued:
            for entry in range(indptr[order[done]], indptr[order[done] + 1]):
                u = indices[entry]
                if degree[u] > level:
                    degree[u] -= 1
                    if degree[u] == level:
                        order[queued] = u
                        queued += 1
            done += 1
        level, left = level + 1, kept


@step
def _list_later_neighbours(g: Ordered, v: int) -> None:
    """Fill v's part of `later`, unless that is done, and lower its bound to their weight. Worthless ones stay out."""
    if g.ends[v] != UNLISTED:
        return
    first, end, weight = g.starts[v], g.starts[v], g.weights[v]
    for entry in range(g.indptr[g.order[v]], g.indptr[g.order[v] + 1]):
        u = g.place[g.indices[entry]]
        if u > v and g.weights[u] > 0:
            slot = end
            while slot > first and g.later[slot - 1] < u:  # an insertion sort, as there are few
                g.later[slot] = g.later[slot - 1]
                slot -= 1
            g.later[slot] = u
            end, weight = end + 1, weight + g.weights[u]
    g.ends[v], g.bounds[v] = end, min(g.bounds[v], weight)


@step
def _load_neighbourhood(g: Ordered, v: int, room: Adjacency, tree: Tree) -> int:
    """Write into `room` the complement of the graph on v's later neighbours, and make all of them candidates."""
    first, count, stride = g.starts[v], g.ends[v] - g.starts[v], room.stride
    for word in range(stride):
        tree.candidates[word] = 0
    for i in range(count):
        g.slots[g.later[first + i]], g.local_weights[i] = i, g.weights[g.later[first + i]]
        tree.candidates[i >> 6] |= 1 << (i & 63)
    for i in range(count):
        for word in range(stride):
            room.bits[i * stride + word] = tree.candidates[word]
        room.bits[i * stride + (i >> 6)] ^= 1 << (i & 63)
    for i in range(count):
        u = np.int64(g.later[first + i])
        _list_later_neighbours(g, u)
        for entry in range(g.starts[u], g.ends[u]):
            j = g.slots[g.later[entry]]
            if j >= 0:
                room.bits[i * stride + (j >> 6)] ^= 1 << (j & 63)
                room.bits[j * stride + (i >> 6)] ^= 1 << (i & 63)
    for i in range(count):
        g.slots[g.later[first + i]] = -1
    return count


@hot
def search_neighbourhoods(
    g: Ordered, room: Adjacency, tree: Tree, cover: Cover, best: float, nodes_each: int, nodes: int, deadline: float
) -> tuple[float, int]:
    """Search each vertex's later neighbours, the innermost core first. Return the best weight and the nodes left."""
    for v in range(len(g.weights) - 1, -1, -1):
        if g.bounds[v] <= best:
            continue
        if nodes <= 0 or now() > deadline:
            break
        _list_later_neighbours(g, v)
        if g.bounds[v] <= best:
            continue
        count = _load_neighbourhood(g, v, room, tree)
        local = Adjacency(count, room.stride, room.bits, room.indptr, room.indices, room.weights, None)
        needed, allowed = max(0.0, best - g.weights[v]), min(nodes_each, nodes)
        found, bound, nodes_left = search(local, tree, cover, g.local_weights, needed, allowed, deadline)
        nodes -= 1 + allowed - nodes_left
        g.bounds[v] = -np.inf if bound <= found else min(g.bounds[v], g.weights[v] + bound)
        if found > needed:
            best, g.best[0], size = g.weights[v] + found, v, 0
            while tree.best[size] >= 0:
                g.best[size + 1] = g.later[g.starts[v] + tree.best[size]]
                size += 1
            g.best[size + 1] = -1
    return best, nodes
