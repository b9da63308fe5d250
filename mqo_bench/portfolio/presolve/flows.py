"""Minimum cuts between two copies of a graph, which solve the linear relaxations of cuts and of sets.

A vertex's first copy stands for "yes" and its second for "no". A vertex is decided if the cut parts its copies. The
strong components of what the flow leaves give the cut that decides the most (Iwata, Oka and Yoshida, 2014).

SciPy's maximum flow takes only 32-bit whole capacities and cannot be stopped at a deadline, so the flow is our own.
It pushes and relabels (Goldberg and Tarjan, 1988).

A node's height is at most its distance from the sink. A node with a surplus pushes it to lower neighbours, and rises
when it has none. A surplus that cannot reach the sink stays where it is, since only the minimum cuts are wanted.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.model.rounding import Rounding
from mqo_bench.solvers.budget import Budget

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
def _fill_reverse(indptr: Array, indices: Array, reverse: Array, cursor: Array) -> None:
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


LIBRARY = "scipy.sparse.csgraph"
SECONDS_PER_EDGE = 4e-7
"""For building the network and reading the cut off it."""
_READS_PER_SECOND = 1e8
_PASSES_BETWEEN_SEARCHES = 1
"""The heights are set to the true distances after so many times the work that doing this takes."""
TOLERATED_ERROR = 0.1
"""The share of the allowance for rounding that one flow may use up."""


def reverse_entries(rows: Graph) -> Array:
    reverse = np.empty(len(rows.indices), np.int64)
    _fill_reverse(rows.indptr, rows.indices, reverse, rows.indptr.copy())
    return reverse


class DoubleCover:
    def __init__(self, rows: Graph, crosses: Array, capacities: Array, supply: Array, rounding: Rounding) -> None:
        """Each entry of the CSR graph `rows` gives an arc in each copy, which leads to the other copy if it `crosses`.

        `capacities` are those of the first copy's arcs and then of the second's. `supply` is what the source gives to
        each vertex's first copy, and the sink takes from its second; a negative one goes the other way round.
        """
        n, entries = rows.n, len(rows.indices)
        reverse = reverse_entries(rows)
        arc_type = np.uint32 if 2 * entries < 2**32 else np.int64  # the flow is as fast as its arrays are small
        self._n, self._given = n, np.abs(supply).sum()
        self._net = Network(
            indptr=np.concatenate([rows.indptr[:-1], entries + rows.indptr]).astype(arc_type),
            heads=np.concatenate([rows.indices + n * crosses, rows.indices + n * ~crosses]).astype(np.uint32),
            sisters=np.concatenate([reverse + entries * crosses, reverse + entries * ~crosses]).astype(arc_type),
            residual=capacities,
            supply=np.concatenate([supply, -supply]),
            floor=TOLERATED_ERROR * rounding.error / (2 * entries + 2 * n),
            heights=np.empty(2 * n, np.int32),
            queue=np.empty(1 << (2 * n).bit_length(), np.uint32),
        )

    def maximise(self, budget: Budget) -> bool:
        """Send as much flow as the budget allows, and tell whether it is the maximum."""
        net = self._net
        one_pass = len(net.heads) + len(net.supply)
        while True:
            search(net, net.heights, True)
            reads = push(net, _PASSES_BETWEEN_SEARCHES * one_pass, budget.deadline)
            if not reads:
                return True
            budget.charge((one_pass + reads) / _READS_PER_SECOND)
            if not budget.left():
                return False

    @property
    def flow(self) -> float:
        return float(self._given - np.maximum(self._net.supply, 0).sum())

    def _distances(self) -> tuple[Array, Array]:
        """Return how far each node is from a surplus, and how far from the sink."""
        from_a_surplus, to_the_sink = np.empty((2, 2 * self._n), np.int32)
        search(self._net, from_a_surplus, False)
        search(self._net, to_the_sink, True)
        return from_a_surplus, to_the_sink

    def leaning_to_no(self) -> Array:
        """Return the vertices whose first copy is nearer to the sink than to a surplus, also before the flow ends."""
        from_a_surplus, to_the_sink = self._distances()
        return np.asarray(to_the_sink < from_a_surplus)[: self._n]

    def decisions(self) -> tuple[Array, Array]:
        """Return the vertices decided as "yes" and those decided as "no", after a maximum flow.

        SciPy numbers strong components in reverse topological order without promising to, so callers check the result.
        """
        from scipy import sparse
        from scipy.sparse import csgraph

        net, n = self._net, self._n
        is_open = net.residual > net.floor
        indptr = np.concatenate([[0], np.cumsum(is_open)])[net.indptr]
        left = sparse.csr_matrix((np.ones(indptr[-1]), net.heads[is_open], indptr), (2 * n, 2 * n))
        rank = csgraph.connected_components(left, connection="strong")[1].astype(np.int64)
        from_a_surplus, to_the_sink = self._distances()
        rank[from_a_surplus < UNREACHED] = -1
        rank[to_the_sink < UNREACHED] = 2 * n
        return rank[:n] < rank[n:], rank[:n] > rank[n:]
