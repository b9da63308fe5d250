"""Working with the regions in which cuts differ or agree. A cut is a vector of int8 spins, ±1."""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot


@hot
def cut_values(indptr: Array, indices: Array, weights: Array, cuts: Array, values: Array) -> None:
    """Set `values` to the weight of each row of `cuts`."""
    for row in range(values.size):
        across = 0.0
        for v in range(np.uint64(indptr.size - 1)):
            side, own = cuts[row, v], 0.0
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
                own += weights[e] * (cuts[row, indices[e]] != side)
            across += own
        values[row] = across / 2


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
            marks[v] = cut[v] * others[row, v]  # doubled once v is in a region
            overlap += marks[v]
        differing = -1 if overlap >= 0 else 1
        for kind in (differing, -differing):
            for root in range(n):
                if marks[root] != kind:
                    continue
                queue[0], marks[root], size, done, gain = root, 2 * kind, np.uint64(1), np.uint64(0), 0.0
                while done < size:
                    v = np.uint64(queue[done])
                    done += np.uint64(1)
                    for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
                        u = indices[e]
                        mark = marks[u]
                        gain += weights[e] * (cut[v] * cut[u] * (mark * kind < 0))
                        queue[size], marks[u] = u, mark << (mark == kind)
                        size += np.uint64(mark == kind)
                if gain >= 0:
                    gained += gain
                    for i in range(size):
                        cut[queue[i]] = -cut[queue[i]]
                        marks[queue[i]] = -2 * kind if kind != differing else -kind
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
            queue[size], region[root], done, size = root, count, size, size + 1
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
    filled, done, starts[0] = 0, 0, 0
    for r in range(count):
        while done < size and region[queue[done]] == r:
            v = np.int64(queue[done])
            done += 1
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                other = np.uint32(region[indices[e]])
                if other != r:
                    if keys[other] < starts[r]:
                        keys[other], columns[filled], sums[filled] = filled, other, 0
                        filled += 1
                    sums[keys[other]] += weights[e] * (cut[v] * cut[indices[e]])
        starts[r + 1] = filled
    return count
