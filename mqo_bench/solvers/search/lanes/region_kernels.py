"""Working with the regions in which cuts differ or agree. A cut is a vector of int8 spins, ±1."""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, inline


@hot
def cut_values(indptr: Array, indices: Array, weights: Array, cuts: Array, values: Array) -> None:
    """Set `values` to the weight of each row of `cuts`."""
    for row in range(values.size):
        across = 0.0
        for v in range(np.uint64(indptr.size - 1)):
            side, own = cuts[row, v], 0.0
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
                is_cut = cuts[row, indices[e]] != side
                own += weights[e] * is_cut  # a branch here would be unpredictable
            across += own
        values[row] = across / 2


@inline
def _grow_region(
    indptr: Array, indices: Array, weights: Array, cut: Array, marks: Array, queue: Array, root: int
) -> tuple[int, float]:
    """List in `queue` the connected vertices with the root's mark, and double their marks.

    Return their number, and what turning them over would gain.
    """
    kind = np.int64(marks[root])
    queue[0], marks[root] = root, 2 * kind
    size, done, gain = np.uint64(1), np.uint64(0), 0.0
    while done < size:
        v = np.uint64(queue[done])
        done += np.uint64(1)
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
            u = indices[e]
            is_outside, joins = marks[u] * kind < 0, marks[u] == kind
            # The two tests are used as numbers, since branches on them would be unpredictable.
            gain += weights[e] * (cut[v] * cut[u] * is_outside)
            marks[u] = marks[u] << joins
            queue[size] = u
            size += np.uint64(joins)
    return size, gain


@hot
def absorb(
    indptr: Array, indices: Array, weights: Array, cut: Array, others: Array, marks: Array, queue: Array
) -> float:
    """Take over, from each row of `others`, every connected region in which it differs from `cut` and is no worse.

    A cut is the same as its mirror image, so the regions in which the two agree get their turn too. Return the gain.
    """
    n, gained = np.uint64(cut.size), 0.0
    for row in range(others.shape[0]):
        overlap = 0
        for v in range(n):
            marks[v] = cut[v] * others[row, v]  # 1 where they agree, and −1 where they differ
            overlap += marks[v]
        rarer = -1 if overlap >= 0 else 1
        for kind in (rarer, -rarer):
            for root in range(n):
                if marks[root] != kind:
                    continue
                size, gain = _grow_region(indptr, indices, weights, cut, marks, queue, root)
                if gain >= 0:
                    gained += gain
                    # A region of the first kind joins the second kind, and so may be turned over again with that.
                    new_mark = -kind if kind == rarer else -2 * kind
                    for i in range(size):
                        cut[queue[i]] = -cut[queue[i]]
                        marks[queue[i]] = new_mark
            if 2 * overlap * overlap > cut.size * cut.size:
                break  # the rest is one region around the others, and turning it over would only undo them
    return gained


@hot
def contract(
    indptr: Array,
    indices: Array,
    weights: Array,
    is_heavy: Array,
    cut: Array,
    keys: Array,
    region: Array,
    queue: Array,
    starts: Array,
    columns: Array,
    sums: Array,
) -> int:
    """Merge the ends of each heavy entry that have the same key, and return the number of regions.

    `region` starts as −1. The last three arrays get the merged graph, in which all spins at +1 stand for `cut`.
    """
    count, size = 0, 0
    for root in range(cut.size):
        if region[root] < 0:
            queue[size], region[root] = root, count
            done = size
            size += 1
            while done < size:
                v = np.int64(queue[done])
                done += 1
                for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                    u = indices[e]
                    if region[u] < 0 and keys[u] == keys[v] and is_heavy[e]:
                        queue[size], region[u] = u, count
                        size += 1
            count += 1
    for r in range(count):
        keys[r] = -1  # from here on, where the entry for region r was last put
    filled, done = 0, 0
    starts[0] = 0
    for r in range(count):
        while done < size and region[queue[done]] == r:
            v = np.int64(queue[done])
            done += 1
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                other = np.uint32(region[indices[e]])
                if other != r:
                    if keys[other] < starts[r]:
                        keys[other] = filled
                        columns[filled], sums[filled] = other, 0
                        filled += 1
                    sums[keys[other]] += weights[e] * (cut[v] * cut[indices[e]])
        starts[r + 1] = filled
    return count
