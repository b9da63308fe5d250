"""Sets of vertices as bitmaps, and what can be asked of an adjacency matrix in either form."""

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.instructions import drop_lowest, extract, lowest, popcount, prefetch
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.simd import load, splat, store, total


@inline
def words_for(n: int) -> int:
    return (n + 63) >> 6


@inline
def first_bits(count: int) -> int:
    """Return a word with the lowest `count` bits set, or all of them. It masks the padding after the last vertex."""
    return -1 if count >= 64 else ~(-1 << count)


@inline
def contains(words: Array, v: int) -> int:
    return (words[v >> 6] >> (v & 63)) & 1


@inline
def insert(words: Array, v: int) -> None:
    words[v >> 6] |= 1 << (v & 63)


@inline
def remove(words: Array, v: int) -> None:
    words[v >> 6] &= ~(1 << (v & 63))


@inline
def clear(words: Array, n: int) -> None:
    for w in range(0, words_for(n), 8):
        store(words, w, 0)


@inline
def assign(target: Array, source: Array, n: int) -> None:
    for w in range(0, words_for(n), 8):
        store(target, w, load(source, w))


@inline
def invert(words: Array, n: int) -> None:
    for w in range(words_for(n)):
        words[w] = ~words[w]
    if n & 63:
        words[n >> 6] &= ~(-1 << (n & 63))


@inline
def size_of(words: Array, n: int) -> int:
    count = 0
    for w in range(words_for(n)):
        count += popcount(words[w])
    return count


@inline
def append_bits(word: int, first: int, out: Array, count: int) -> int:
    """Append `first` plus the position of each set bit to `out[:count]`, and return the new count."""
    while word:
        out[count] = first + lowest(word)
        count += 1
        word = drop_lowest(word)
    return count


@inline
def members(words: Array, n: int, out: Array) -> int:
    """List a set in ascending order, and return its size."""
    count = 0
    for w in range(words_for(n)):
        count = append_bits(words[w], w << 6, out, count)
    return count


@inline
def nth_bit(word: int, rank: int) -> int:
    for _ in range(rank):
        word = drop_lowest(word)
    return lowest(word)


@inline
def nth_member(words: Array, rank: int) -> int:
    """Return the member with `rank` smaller ones before it."""
    w = 0
    while True:
        here = total(popcount(load(words, w)))
        if rank < here:
            break
        rank -= here
        w += 8
    skipped, before, running = 0, 0, 0
    for i in range(7):  # without branches, which would be unpredictable
        running += popcount(words[w + i])
        passed = running <= rank
        skipped += passed
        before = running if passed else before
    return ((w + skipped) << 6) + nth_bit(words[w + skipped], rank - before)


@inline
def neighbours_in(adj: Adjacency, v: int, words: Array) -> int:
    """Count the neighbours of v in a set. Bit rows only."""
    counts = splat(words, 0)
    for w in range(0, adj.stride, 8):
        counts = counts + popcount(load(adj.bits, v * adj.stride + w) & load(words, w))
    return total(counts)


@inline
def mark_neighbours(adj: Adjacency, v: int, words: Array) -> None:
    if adj.stride:
        for w in range(0, adj.stride, 8):
            store(words, w, load(words, w) | load(adj.bits, v * adj.stride + w))
    else:
        for e in range(adj.indptr[v], adj.indptr[v + 1]):
            insert(words, adj.indices[e])


@hot
def neighbours(adj: Adjacency, v: int, out: Array) -> int:
    """List the neighbours of v in ascending order, and return how many there are."""
    count = 0
    if adj.stride:
        for w in range(adj.stride):
            count = append_bits(adj.bits[v * adj.stride + w], w << 6, out, count)
    else:
        for e in range(adj.indptr[v], adj.indptr[v + 1]):
            out[count] = adj.indices[e]
            count += 1
    return count


@inline
def adjacent(adj: Adjacency, u: int, v: int) -> bool:
    if adj.stride:
        return (adj.bits[u * adj.stride + (v >> 6)] >> (v & 63)) & 1 != 0
    low, high = adj.indptr[u], adj.indptr[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if adj.indices[middle] < v:
            low = middle + 1
        else:
            high = middle
    return low < adj.indptr[u + 1] and adj.indices[low] == v


@hot
def _induce_bits(
    adj: Adjacency, chosen: Array, listed: Array, count: int, out: Array, stride: int, used: Array
) -> None:
    used_count = 0
    for w in range(adj.stride):
        used[used_count] = w
        used_count += chosen[w] != 0
    for i in range(count):
        row, target = np.uint64(listed[i] * adj.stride), i * stride
        ahead = listed[min(i + 2, count - 1)] * adj.stride
        for w in range(0, adj.stride, 8):
            prefetch(adj.bits, ahead + w)
        for w in range(0, stride, 8):
            store(out, target + w, 0)
        word, filled = 0, 0
        for j in range(used_count):
            at = np.uint32(used[j])
            piece, width = extract(adj.bits[row + at], chosen[at]), popcount(chosen[at])
            word |= piece << filled
            if filled + width >= 64:
                out[target] = word
                target += 1
                word = (piece >> (64 - filled)) & ~(-1 << filled) if filled else 0
            filled = (filled + width) & 63
        if filled:
            out[target] = word


@hot
def induce(adj: Adjacency, chosen: Array, listed: Array, count: int, room: Adjacency, scratch: Array) -> Adjacency:
    """Build, in the arrays of `room`, the unweighted subgraph on a set given both as a bitmap and as a list."""
    stride = 0
    if adj.stride:
        stride = max(1, (count + 511) >> 9) << 3
        _induce_bits(adj, chosen, listed, count, room.bits, stride, scratch)
    else:
        for i in range(count):
            scratch[listed[i]] = i
        filled = 0
        for i in range(count):
            for e in range(adj.indptr[listed[i]], adj.indptr[listed[i] + 1]):
                if contains(chosen, adj.indices[e]):
                    room.indices[filled] = scratch[adj.indices[e]]
                    filled += 1
            room.indptr[i + 1] = filled
    return Adjacency(count, stride, room.bits, room.indptr, room.indices, room.weights, adj.threads)
