"""A maximum flow by pushing and relabelling (Goldberg and Tarjan, 1988).

A node's height is at most its distance from the sink. A node with a surplus pushes it to lower neighbours, and rises
when it has none. A surplus that cannot reach the sink stays where it is, since only the minimum cuts are wanted.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step

UNREACHED = 2**30
_TURNS_BETWEEN_CLOCKS = 1024


class Network(NamedTuple):
    indptr: Array
    heads: Array
    sisters: Array
    residual: Array
    """By arc, as in CSR: where it leads, the arc that leads back, and the capacity that is left."""
    supply: Array
    """By node, its surplus, or if negative, what it can still give to the sink."""
    floor: float
    """A capacity or a surplus of no more than this counts as used up."""
    heights: Array
    queue: Array
    """It is circular, and its length is a power of two."""


@hot
def reverse_entries(indptr: Array, indices: Array, reverse: Array, cursor: Array) -> None:
    """For each entry (u, v) of a graph's sorted rows, find the entry (v, u). `cursor` starts as a copy of `indptr`."""
    for entry in range(indptr[-1]):
        reverse[entry] = cursor[indices[entry]]
        cursor[indices[entry]] += 1


@hot
def search(net: Network, distances: Array, to_the_sink: bool) -> None:
    """Write each node's distance to the sink, or else from a surplus, along the arcs that have capacity left."""
    queued, done = 0, 0
    for v in range(len(distances)):
        distances[v] = UNREACHED
        if (-net.supply[v] if to_the_sink else net.supply[v]) > net.floor:
            distances[v], net.queue[queued] = 0, v
            queued += 1
    while done < queued:
        v = net.queue[done]
        done += 1
        for arc in range(net.indptr[v], net.indptr[v + 1]):
            u = net.heads[arc]
            if distances[u] == UNREACHED and net.residual[net.sisters[arc] if to_the_sink else arc] > net.floor:
                distances[u], net.queue[queued] = distances[v] + 1, u
                queued += 1


@step
def _push_or_rise(net: Network, v: int, queued: int) -> int:
    """Push v's surplus down. Queue the nodes that then have one, and return how many have been queued in all."""
    lowest, last = UNREACHED, len(net.queue) - 1
    for arc in range(net.indptr[v], net.indptr[v + 1]):
        if net.residual[arc] <= net.floor:
            continue
        u = net.heads[arc]
        if net.heights[u] >= net.heights[v]:
            lowest = min(lowest, net.heights[u])
            continue
        amount = min(net.supply[v], net.residual[arc])
        if net.supply[u] <= net.floor < net.supply[u] + amount:
            net.queue[queued & last] = u
            queued += 1
        net.residual[arc] -= amount
        net.residual[net.sisters[arc]] += amount
        net.supply[v] -= amount
        net.supply[u] += amount
        if net.supply[v] <= net.floor:
            return queued
    if lowest == UNREACHED:
        net.heights[v] = UNREACHED
        return queued
    net.heights[v], net.queue[queued & last] = lowest + 1, v
    return queued + 1


@hot
def push(net: Network, most_reads: int, deadline: float) -> int:
    """Move the surpluses that can reach the sink, by the heights as they are. Return the number of arcs read."""
    queued, done, reads = np.int64(0), 0, 0
    for v in range(len(net.supply)):
        if net.supply[v] > net.floor and net.heights[v] < UNREACHED:
            net.queue[queued] = v
            queued += 1
    while done < queued and reads < most_reads:
        node = np.int64(net.queue[done & (len(net.queue) - 1)])
        queued = _push_or_rise(net, node, queued)
        done, reads = done + 1, reads + 1 + net.indptr[node + 1] - net.indptr[node]
        if done % _TURNS_BETWEEN_CLOCKS == 0 and now() > deadline:
            break
    return reads
