"""Finding violated odd-cycle inequalities by shortest paths (Barahona and Mahjoub, 1986).

A cut crosses every cycle an even number of times. Each vertex v gets two copies, 2v and 2v + 1. An edge with the value
x joins like copies at the length x, and unlike ones at the length 1 − x. A path shorter than 1 between the copies of a
vertex is a cycle on which the values are too close to an odd number of crossings.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, step

_LENGTH_OF_A_STEP = 1e-6
"""Of two equal paths, this prefers the one of fewer edges."""
_LEAST_VIOLATION = 1e-3
CYCLES_PER_SOURCE = 3


class Network(NamedTuple):
    indptr: Array
    neighbours: Array
    edges: Array
    """For each entry, the number of its edge."""


class Paths(NamedTuple):
    """Dijkstra's search among the copies."""

    distance: Array
    parent: Array
    edge: Array
    reached: Array
    settled: Array
    """These two hold the last source for which a copy was reached and settled, and start as −1."""
    heap_keys: Array
    heap_copies: Array


class Cycles(NamedTuple):
    """Rows of a sparse matrix. A sign is 1 where the path changed copies, and −1 elsewhere."""

    starts: Array
    edges: Array
    signs: Array


@step
def _push(paths: Paths, size: int, key: float, copy: int) -> None:
    place = size
    while place and paths.heap_keys[(place - 1) >> 1] > key:
        above = (place - 1) >> 1
        paths.heap_keys[place], paths.heap_copies[place] = paths.heap_keys[above], paths.heap_copies[above]
        place = above
    paths.heap_keys[place], paths.heap_copies[place] = key, copy


@step
def _pop(paths: Paths, size: int) -> int:
    """`size` is that of the heap afterwards."""
    first, key, place = paths.heap_copies[0], paths.heap_keys[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and paths.heap_keys[child + 1] < paths.heap_keys[child]:
            child += 1
        if paths.heap_keys[child] >= key:
            break
        paths.heap_keys[place], paths.heap_copies[place] = paths.heap_keys[child], paths.heap_copies[child]
        place = child
    paths.heap_keys[place], paths.heap_copies[place] = key, paths.heap_copies[size]
    return first


@step
def _write_cycle(paths: Paths, copy: int, cycles: Cycles, count: int) -> bool:
    """Walk back from both copies of a vertex until the paths meet. Fail if another vertex has both copies on them."""
    ahead, behind, end = copy, copy ^ 1, cycles.starts[count]
    while ahead != behind:
        if paths.distance[ahead] < paths.distance[behind]:
            ahead, behind = behind, ahead
        if end == len(cycles.edges):
            return False
        for earlier in range(cycles.starts[count], end):
            if cycles.edges[earlier] == paths.edge[ahead]:
                return False
        cycles.edges[end] = paths.edge[ahead]
        cycles.signs[end] = 1 if (ahead ^ paths.parent[ahead]) & 1 else -1
        ahead, end = paths.parent[ahead], end + 1
        if ahead == behind ^ 1:
            return False
    cycles.starts[count + 1] = end
    return True


@hot
def violated_cycles(network: Network, values: Array, sources: Array, paths: Paths, cycles: Cycles) -> np.int64:
    """Search from each source, and return how many cycles were written. Some may be there more than once."""
    count = np.int64(0)
    for source in sources:
        size, found = np.int64(1), 0
        paths.distance[2 * source], paths.reached[2 * source] = 0, source
        paths.heap_keys[0], paths.heap_copies[0] = 0, 2 * source
        while size and found < CYCLES_PER_SOURCE:
            size -= 1
            copy = _pop(paths, size)
            if paths.settled[copy] == source:
                continue
            paths.settled[copy], distance = source, paths.distance[copy]
            if paths.settled[copy ^ 1] == source:
                if distance + paths.distance[copy ^ 1] < 1 - _LEAST_VIOLATION and _write_cycle(
                    paths, copy, cycles, count
                ):
                    count, found = count + 1, found + 1
                continue
            for entry in range(network.indptr[copy >> 1], network.indptr[(copy >> 1) + 1]):
                edge = network.edges[entry]
                for crosses in range(2):
                    other = 2 * network.neighbours[entry] + ((copy & 1) ^ crosses)
                    further = distance + _LENGTH_OF_A_STEP + (1 - values[edge] if crosses else values[edge])
                    if further < 1 and (paths.reached[other] != source or further < paths.distance[other]):
                        paths.distance[other], paths.reached[other] = further, source
                        paths.parent[other], paths.edge[other] = copy, edge
                        _push(paths, size, further, other)
                        size += 1
    return count
