"""A maximum flow by Boykov and Kolmogorov's method (2004).

One search tree grows from the source and one from the sink. Where they touch, flow is sent, and the nodes that this
cuts off look for new parents, so the trees need not be grown again.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step

FROM_SOURCE, FREE, TO_SINK = 1, 0, -1
_TERMINAL, _ORPHAN = -1, -2
_FIRST_ACTIVE, _LAST_ACTIVE, _FIRST_ORPHAN, _LAST_ORPHAN, _PATHS, _READS, COUNTERS = range(7)
_FAR = 2**30
_TURNS_BETWEEN_CLOCKS = 256


class Network(NamedTuple):
    indptr: Array
    heads: Array
    sisters: Array
    residual: Array
    """By arc, as in CSR: where it leads, the arc that leads back, and the capacity that is left."""
    supply: Array
    """By node, what it can still take from the source, or if negative, give to the sink."""
    floor: float
    """A capacity of no more than this counts as used up."""
    tree: Array
    parent: Array
    """By node, its tree, and the arc to its parent."""
    checked: Array
    depth: Array
    """By node, the number of paths so far when it was last seen to reach its root, and how far that was."""
    active: Array
    is_active: Array
    orphans: Array
    """Two circular queues, whose length is a power of two: of nodes to grow from, and of those without a parent."""
    counters: Array


@hot
def reverse_entries(indptr: Array, indices: Array, reverse: Array, cursor: Array) -> None:
    """For each entry (u, v) of a graph's sorted rows, find the entry (v, u). `cursor` starts as a copy of `indptr`."""
    for entry in range(indptr[-1]):
        reverse[entry] = cursor[indices[entry]]
        cursor[indices[entry]] += 1


@step
def _activate(net: Network, v: int) -> None:
    if not net.is_active[v]:
        net.is_active[v] = True
        net.active[net.counters[_LAST_ACTIVE] & (len(net.active) - 1)] = v
        net.counters[_LAST_ACTIVE] += 1


@step
def _orphan(net: Network, v: int) -> None:
    net.parent[v] = _ORPHAN
    net.orphans[net.counters[_LAST_ORPHAN] & (len(net.orphans) - 1)] = v
    net.counters[_LAST_ORPHAN] += 1


@step
def _along_the_flow(net: Network, tree: int, arc_to_parent: int) -> int:
    """Flow runs from parent to child in the source's tree, and from child to parent in the sink's."""
    return int(net.sisters[arc_to_parent]) if tree == FROM_SOURCE else arc_to_parent


@step
def _grow(net: Network, v: int) -> int:
    """Give v its free neighbours as children. Return an arc from the source's tree to the sink's, or −1."""
    tree = np.int64(net.tree[v])
    net.counters[_READS] += net.indptr[v + 1] - net.indptr[v]
    for arc in range(net.indptr[v], net.indptr[v + 1]):
        u, back = net.heads[arc], net.sisters[arc]
        used = arc if tree == FROM_SOURCE else back
        if net.tree[u] == tree or net.residual[used] <= net.floor:
            continue
        if net.tree[u] != FREE:
            return int(used)
        net.tree[u], net.parent[u] = tree, back
        net.checked[u], net.depth[u] = net.checked[v], net.depth[v] + 1
        _activate(net, u)
    return -1


@step
def _room_to_root(net: Network, v: int) -> float:
    room, tree = np.inf, np.int64(net.tree[v])
    while net.parent[v] != _TERMINAL:
        room = min(room, net.residual[_along_the_flow(net, tree, net.parent[v])])
        v = net.heads[net.parent[v]]
        net.counters[_READS] += 2
    return min(room, tree * net.supply[v])


@step
def _send_to_root(net: Network, v: int, amount: float) -> None:
    tree = np.int64(net.tree[v])
    while net.parent[v] != _TERMINAL:
        arc, above = _along_the_flow(net, tree, net.parent[v]), net.heads[net.parent[v]]
        net.residual[arc] -= amount
        net.residual[net.sisters[arc]] += amount
        if net.residual[arc] <= net.floor:
            _orphan(net, v)
        v = above
    net.supply[v] -= tree * amount
    if tree * net.supply[v] <= net.floor:
        _orphan(net, v)


@step
def _depth(net: Network, start: int) -> int:
    """Return how far a node is from its root, or `_FAR` if an orphan lies between, and remember it along the way."""
    v, depth, paths = start, 0, net.counters[_PATHS]
    while net.checked[v] != paths and net.parent[v] >= 0:
        v, depth = net.heads[net.parent[v]], depth + 1
    net.counters[_READS] += depth
    if net.parent[v] == _ORPHAN:
        return _FAR
    if net.checked[v] != paths:
        net.checked[v], net.depth[v] = paths, 0
    depth += net.depth[v]
    v, left = start, depth
    while net.checked[v] != paths:
        net.checked[v], net.depth[v] = paths, left
        v, left = net.heads[net.parent[v]], left - 1
    return depth


@step
def _adopt(net: Network, v: int) -> None:
    """Give an orphan the parent that is nearest to a root. Without any it leaves its tree, and orphans its children."""
    tree, nearest = np.int64(net.tree[v]), _FAR
    net.counters[_READS] += net.indptr[v + 1] - net.indptr[v]
    chosen = _ORPHAN
    for arc in range(net.indptr[v], net.indptr[v + 1]):
        u = net.heads[arc]
        if net.tree[u] == tree and net.residual[_along_the_flow(net, tree, arc)] > net.floor:
            depth = _depth(net, u)
            if depth < nearest:
                chosen, nearest = arc, depth
    if chosen != _ORPHAN:
        net.parent[v], net.checked[v], net.depth[v] = chosen, net.counters[_PATHS], nearest + 1
        return
    net.tree[v] = FREE
    for arc in range(net.indptr[v], net.indptr[v + 1]):
        u = net.heads[arc]
        if net.tree[u] == tree:
            if net.residual[_along_the_flow(net, tree, arc)] > net.floor:
                _activate(net, u)
            if net.parent[u] == net.sisters[arc]:
                _orphan(net, u)


@hot
def maximise(net: Network, most_reads: float, deadline: float) -> bool:
    """Send flow until no more fits, and tell whether that was reached. What was sent until then is a flow too."""
    for v in range(len(net.supply)):
        if abs(net.supply[v]) > net.floor:
            net.tree[v], net.parent[v] = FROM_SOURCE if net.supply[v] > 0 else TO_SINK, _TERMINAL
            _activate(net, v)
    turns, counters = 0, net.counters
    while counters[_FIRST_ACTIVE] < counters[_LAST_ACTIVE]:
        turns += 1
        if counters[_READS] > most_reads or (turns % _TURNS_BETWEEN_CLOCKS == 0 and now() > deadline):
            return False
        v = net.active[counters[_FIRST_ACTIVE] & (len(net.active) - 1)]
        bridge = _grow(net, v) if net.tree[v] != FREE else -1
        if bridge < 0:
            net.is_active[v] = False
            counters[_FIRST_ACTIVE] += 1
            continue
        tail, head = net.heads[net.sisters[bridge]], net.heads[bridge]
        amount = min(net.residual[bridge], _room_to_root(net, tail), _room_to_root(net, head))
        net.residual[bridge] -= amount
        net.residual[net.sisters[bridge]] += amount
        _send_to_root(net, tail, amount)
        _send_to_root(net, head, amount)
        counters[_PATHS] += 1
        while counters[_FIRST_ORPHAN] < counters[_LAST_ORPHAN]:
            counters[_FIRST_ORPHAN] += 1
            _adopt(net, net.orphans[(counters[_FIRST_ORPHAN] - 1) & (len(net.orphans) - 1)])
    return True
