"""The kernels of `cores`. Except in `order`, vertices are numbered in the order of degeneracy."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.solvers.proofs.sets.clique_kernels import Tree, search
from mqo_bench.solvers.proofs.sets.conflict_kernels import Cover


class Ordered(NamedTuple):
    starts: Array
    ends: Array
    later: Array
    """Each vertex's later neighbours, the last first."""
    weights: Array
    bounds: Array
    """By vertex, a limit on the cliques in which it comes first."""
    best: Array
    """The vertices of the best clique, ended by −1."""
    slots: Array
    local_weights: Array
    """For the neighbourhood in hand: each vertex's place in it, or −1, and the weights by place."""


@hot
def peel(indptr: Array, indices: Array, degree: Array, order: Array, place: Array, first_of_degree: Array) -> None:
    """Take a vertex of the lowest degree, again and again (Batagelj and Zaveršnik, 2003).

    `order` has the graph's vertices by degree, `place` is its inverse, and `first_of_degree` where each degree begins.
    """
    for v in order:
        for entry in range(indptr[v], indptr[v + 1]):
            u = indices[entry]
            if degree[u] > degree[v]:
                front = first_of_degree[degree[u]]
                other = order[front]
                order[front], order[place[u]] = u, other
                place[other], place[u] = place[u], front
                first_of_degree[degree[u]] += 1
                degree[u] -= 1


@hot
def list_later_neighbours(indptr: Array, indices: Array, order: Array, place: Array, g: Ordered) -> None:
    """Fill `later` and `ends`, and add to `bounds` the weights of those neighbours. Worthless ones are left out."""
    for u in range(len(order) - 1, -1, -1):
        if g.weights[u] > 0:
            for entry in range(indptr[order[u]], indptr[order[u] + 1]):
                v = place[indices[entry]]
                if v < u:
                    g.later[g.ends[v]] = u
                    g.ends[v] += 1
                    g.bounds[v] += g.weights[u]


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
        u = g.later[first + i]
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
