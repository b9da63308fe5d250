"""Finding the cliques for `linear`, on CSR rows."""

from typing import NamedTuple

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step

_VIOLATION = 1e-4
"""A clique that exceeds 1 by less would hardly lower the bound."""


class Cliques(NamedTuple):
    starts: Array
    members: Array
    """Those found, as in CSR. A search ends when either is full."""
    near: Array
    marks: Array
    """Scratch space by vertex."""


@step
def _grow(indptr: Array, indices: Array, found: Cliques, count: int, seed: int, priority: Array) -> None:
    """Write, as clique number `count`, a maximal one that has the seed and takes vertices by their priority."""
    end, candidates = found.starts[count], indptr[seed + 1] - indptr[seed]
    for i in range(candidates):
        found.near[i] = indices[indptr[seed] + i]
    found.members[end] = seed
    while candidates:
        v = found.near[0]
        for i in range(candidates):
            v = found.near[i] if priority[found.near[i]] > priority[v] else v
        end += 1
        found.members[end] = v
        for entry in range(indptr[v], indptr[v + 1]):
            found.marks[indices[entry]] = v
        kept = 0
        for i in range(candidates):
            found.near[kept] = found.near[i]
            kept += found.marks[found.near[i]] == v
        candidates = kept
    found.starts[count + 1] = end + 1


@step
def _has_room(indptr: Array, found: Cliques, count: int, seed: int) -> bool:
    largest = indptr[seed + 1] - indptr[seed] + 1
    return bool(count + 1 < len(found.starts) and found.starts[count] + largest <= len(found.members))


@hot
def cover_edges(indptr: Array, indices: Array, found: Cliques, is_covered: Array, flags: Array, deadline: float) -> int:
    """Find cliques until each edge is in one, or there is no room or time. Return their number. `flags` are all 0."""
    count = 0
    for seed in range(len(flags)):
        for wanted in range(indptr[seed], indptr[seed + 1]):
            if is_covered[wanted]:
                continue
            if not _has_room(indptr, found, count, seed) or now() > deadline:
                return count
            flags[indices[wanted]] = 1
            _grow(indptr, indices, found, count, seed, flags)
            first, end = found.starts[count], found.starts[count + 1]
            for i in range(first, end):
                flags[found.members[i]] = 1
            for i in range(first, end):
                for entry in range(indptr[found.members[i]], indptr[found.members[i] + 1]):
                    is_covered[entry] |= flags[indices[entry]] > 0
            for i in range(first, end):
                flags[found.members[i]] = 0
            count += 1
    return count


@hot
def find_violated(indptr: Array, indices: Array, found: Cliques, x: Array, deadline: float) -> int:
    """Find cliques whose values add up to more than 1, and return their number."""
    count = 0
    for seed in range(len(x)):
        if x[seed] > _VIOLATION and _has_room(indptr, found, count, seed) and now() < deadline:
            _grow(indptr, indices, found, count, seed, x)
            total = 0.0
            for i in range(found.starts[count], found.starts[count + 1]):
                total += x[found.members[i]]
            if total > 1 + _VIOLATION:
                count += 1
    return count
