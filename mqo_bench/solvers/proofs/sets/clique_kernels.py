"""Branch and bound for the heaviest independent set, on bit rows (after San Segundo's BBMC, with Tavares's weights).

The candidates are covered greedily with cliques, of which a set can use one vertex each. A clique takes the weight of
its lightest vertex off all of them. The vertices that the first cliques use up cannot beat the best set by themselves,
nor with those that `conflict_kernels` adds to them. So only the others are branched on, the last first.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import neighbours
from mqo_bench.kernels.instructions import drop_lowest, lowest, now
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.solvers.proofs.sets.conflict_kernels import NONE, Cover, absorb


class Tree(NamedTuple):
    """The path from the root to the node in hand."""

    candidates: Array
    """By depth, a bit row of the vertices that may still join."""
    path: Array
    gained: Array
    """By depth, the vertex that was taken, and the weight of those before it."""
    branches: Array
    bounds: Array
    tops: Array
    """A stack of the vertices still to branch on, what each could add at most, and where each depth's begin."""
    best: Array
    """The vertices of the best set found, ended by −1."""
    uncovered: Array
    rows: Array
    clique: Array
    unspent: Array
    """Scratch space for a cover: a bit row, a clique's row offsets and its vertices, and a weight per vertex."""


@inline
def _next_clique(adj: Adjacency, tree: Tree) -> np.uint64:
    """Fill `clique` greedily with uncovered vertices, and return their number."""
    words, stride, size = np.uint64((adj.n + 63) >> 6), np.uint64(adj.stride), np.uint64(0)
    for w in range(words):
        word = tree.uncovered[w]
        for i in range(size if word else np.uint64(0)):
            word &= adj.bits[tree.rows[i] + w]
        while word:
            v = np.uint64((np.int64(w) << 6) + lowest(word))
            tree.clique[size], tree.rows[size] = v, v * stride
            size += np.uint64(1)
            word &= adj.bits[v * stride + w]
    return size


@inline
def _lightest(tree: Tree, size: int) -> float:
    lightest = np.inf
    for i in range(size):
        lightest = min(lightest, tree.unspent[tree.clique[i]])
    return lightest


@inline
def _spend(tree: Tree, v: int, weight: float) -> bool:
    """Take some weight off a vertex, and tell whether that covers it."""
    tree.unspent[v] -= weight
    is_covered = tree.unspent[v] <= 0
    tree.uncovered[np.uint64(v) >> np.uint64(6)] ^= np.int64(is_covered) << (np.int64(v) & 63)
    return is_covered


@inline
def _cover_up_to(adj: Adjacency, tree: Tree, cover: Cover, needed: float) -> tuple[np.int64, float]:
    """Cover with cliques of at most the `needed` weight in all. Return their number and weight."""
    cliques, entries, total = np.uint64(0), np.uint64(0), 0.0
    while total < needed:
        size = _next_clique(adj, tree)
        if size == 0 or entries + size > len(cover.vertex):
            break
        weight = min(_lightest(tree, size), needed - total)
        total = needed if weight == needed - total else total + weight
        for i in range(size):
            v = tree.clique[i]
            _spend(tree, v, weight)
            cover.vertex[entries], cover.clique[entries], cover.next_entry[entries] = v, cliques, cover.first_entry[v]
            cover.first_entry[v] = entries
            cover.members[np.uint64(v) >> np.uint64(6)] |= 1 << (np.int64(v) & 63)
            entries += np.uint64(1)
        cover.weight[cliques] = weight
        cliques += np.uint64(1)
        cover.starts[cliques] = entries
    return np.int64(cliques), total


@inline
def _push_branches(adj: Adjacency, tree: Tree, cover: Cover, weights: Array, depth: int, needed: float) -> int:
    """Push the candidates that take the cover's weight above `needed`. Return the new top of the stack."""
    words, top = np.uint64((adj.n + 63) >> 6), tree.tops[depth]
    for w in range(words):
        tree.uncovered[w] = word = tree.candidates[np.uint64(depth * adj.stride) + w]
        cover.members[w] = 0
        while word:
            v = np.uint64((np.int64(w) << 6) + lowest(word))
            tree.unspent[v], cover.first_entry[v], word = weights[v], NONE, drop_lowest(word)
    cliques, total = _cover_up_to(adj, tree, cover, needed)
    for w in range(words):
        word = tree.uncovered[w]
        while word:
            u, word = (np.int64(w) << 6) + lowest(word), drop_lowest(word)
            tree.unspent[u] = absorb(adj, cover, cliques, u, tree.unspent[u])
            _spend(tree, u, 0.0)
    while True:
        size = _next_clique(adj, tree)
        if size == 0:
            return top
        weight = _lightest(tree, size)
        total += weight
        for i in range(size):
            tree.branches[np.uint64(top)], tree.bounds[np.uint64(top)] = tree.clique[i], total
            top += _spend(tree, tree.clique[i], weight)  # without a branch, which would be unpredictable


@hot
def search(
    adj: Adjacency, tree: Tree, cover: Cover, weights: Array, best: float, nodes: int, deadline: float
) -> tuple[float, float, int]:
    """Look for a set heavier than `best`. Return the best weight, a bound, and how many of the `nodes` are left.

    The bound is no more than the best weight if the search is done. `weights` are positive, and the root's candidates
    must be set.
    """
    depth, stride, tops, is_new = np.int64(0), adj.stride, tree.tops, True
    at_root = np.inf  # the bound of the root's branch in hand, which is the largest of those left
    while depth >= 0:
        if is_new:
            tops[depth + 1] = _push_branches(adj, tree, cover, weights, depth, best - tree.gained[depth])
            is_new = False
        top = tops[depth + 1] - 1
        if top < tops[depth] or tree.gained[depth] + tree.bounds[top] <= best:
            depth -= 1
            continue
        nodes -= 1
        if depth == 0:
            at_root = tree.bounds[top]
        if nodes < 0 or (nodes & 63 == 0 and now() > deadline):
            return best, at_root, nodes
        v, anything = np.int64(tree.branches[top]), 0
        tops[depth + 1] = top  # takes v off the stack
        tree.candidates[depth * stride + (v >> 6)] ^= 1 << (v & 63)
        for w in range((adj.n + 63) >> 6):
            word = tree.candidates[np.uint64(depth * stride + w)] & ~adj.bits[np.uint64(v * stride + w)]
            tree.candidates[np.uint64((depth + 1) * stride + w)] = word
            anything |= word
        tree.path[depth] = v
        tree.gained[depth + 1] = tree.gained[depth] + weights[v]
        if tree.gained[depth + 1] > best:
            best, tree.best[depth + 1] = tree.gained[depth + 1], -1
            for i in range(depth + 1):
                tree.best[i] = tree.path[i]
        if anything:
            depth, is_new = depth + 1, True
    return best, best, nodes


@hot
def cover_weight(adj: Adjacency, order: Array, weights: Array, clique: Array, unmet: Array, near: Array) -> float:
    """Put each vertex of `order`, heaviest first, into a clique that it fits. Return the sum of the cliques' heaviest.

    A clique is named by its first vertex. `clique` starts as −1, and `unmet` counts each one's members.
    """
    total = 0.0
    for v in order:
        count, own = neighbours(adj, np.int64(v), near), np.int64(v)
        for i in range(count):
            if clique[near[i]] >= 0:
                unmet[clique[near[i]]] -= 1
                if unmet[clique[near[i]]] == 0:
                    own = clique[near[i]]
        for i in range(count):
            if clique[near[i]] >= 0:
                unmet[clique[near[i]]] += 1
        clique[v] = own
        unmet[own] += 1
        if own == v:  # it starts a clique
            total += weights[v]
    return total
