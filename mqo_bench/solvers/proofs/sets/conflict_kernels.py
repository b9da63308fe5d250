"""Tightening a cover with cliques by unit propagation, as Li and Quan's MaxSAT bound does, here with weights.

A set reaches the cover's weight only if it has a vertex of every clique. Suppose that it holds a further vertex v.
That rules out v's neighbours, which may leave a clique with one choice, which rules out more, until some clique has
none. Then v and the cliques involved cannot all be met, and v joins the cover without raising its weight.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.instructions import drop_lowest, lowest
from mqo_bench.kernels.jit import inline

NONE = -1


class Cover(NamedTuple):
    """Cliques, as runs of entries. With weights a vertex can be in several."""

    starts: Array
    weight: Array
    """By clique. Its weight falls as conflicts use it up."""
    vertex: Array
    clique: Array
    next_entry: Array
    """By entry. The last leads to the same vertex's next entry."""
    first_entry: Array
    members: Array
    """The first entry of each vertex, and a bit row of the vertices that have one."""
    allowed: Array
    choices: Array
    reason: Array
    ruled_out_by: Array
    involved: Array
    """The state of one propagation: the members not ruled out, and their number in each clique; the cliques that
    were left with one choice; for each member, the place of the one that ruled it out; and the conflict's cliques."""


@inline
def _is_allowed(cover: Cover, v: int) -> bool:
    return cover.allowed[np.uint64(v) >> np.uint64(6)] >> (np.int64(v) & 63) & 1 != 0


@inline
def _empty_clique(adj: Adjacency, cover: Cover, cliques: int, v: np.int64) -> np.int64:
    """Propagate the choice of v, and return a clique that is left without a vertex, or NONE."""
    words = np.uint64((adj.n + 63) >> 6)
    for w in range(words):
        cover.allowed[w] = cover.members[w]
    for c in range(np.uint64(cliques)):
        cover.choices[c] = cover.starts[c + np.uint64(1)] - cover.starts[c]
    cover.reason[0], done, count = NONE, np.uint64(0), np.uint64(1)
    while done < count:
        if done:
            entry = cover.starts[np.uint64(cover.reason[done])]
            while not _is_allowed(cover, cover.vertex[entry]):
                entry += np.uint32(1)
            v = np.int64(cover.vertex[entry])
        for w in range(words):
            word = cover.allowed[w] & adj.bits[np.uint64(v * adj.stride) + w]
            while word:
                u = np.uint64((np.int64(w) << 6) + lowest(word))
                cover.allowed[w] ^= word & ~drop_lowest(word)
                word, cover.ruled_out_by[u], at = drop_lowest(word), done, np.int64(cover.first_entry[u])
                while at != NONE:
                    c, at = cover.clique[np.uint64(at)], np.int64(cover.next_entry[np.uint64(at)])
                    cover.choices[c] -= 1
                    is_in_use = cover.weight[c] > 0
                    if cover.choices[c] == 0 and is_in_use:
                        return np.int64(c)
                    cover.reason[count] = c
                    count += np.uint64((cover.choices[c] == 1) & is_in_use)
        done += np.uint64(1)
    return np.int64(NONE)


@inline
def _use_up(cover: Cover, empty: int, most: float) -> float:
    """Find the cliques that led to an empty one, and take the same weight off each: the lightest, or `most`."""
    cover.involved[0], count, done = empty, 1, 0
    cover.choices[empty] = NONE  # marks it as listed
    while done < count:
        c = cover.involved[done]
        most, done = min(most, cover.weight[c]), done + 1
        for entry in range(cover.starts[c], cover.starts[c + 1]):
            if not _is_allowed(cover, cover.vertex[entry]):
                cause = cover.reason[cover.ruled_out_by[cover.vertex[entry]]]
                if cause != NONE and cover.choices[cause] != NONE:
                    cover.involved[count], cover.choices[cause] = cause, NONE
                    count += 1
    for i in range(count):
        cover.weight[cover.involved[i]] -= most
    return most


@inline
def absorb(adj: Adjacency, cover: Cover, cliques: int, v: int, weight: float) -> float:
    """Let conflicts take up v's weight, and return what is left of it."""
    while weight > 0:
        empty = _empty_clique(adj, cover, cliques, v)
        if empty == NONE:
            break
        weight -= _use_up(cover, empty, weight)
    return weight
