"""The heaviest independent set of one graph by branch and bound, and a bound for a graph too large for that."""

import threading

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import induced
from mqo_bench.kernels.arrays import Array, aligned, pack, unpack, vector
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.sets import clique_kernels as kernels
from mqo_bench.solvers.proofs.sets.conflict_kernels import Cover

LARGEST = 5000
"""The stack grows with the square of the vertices, and a search on more would not end."""
NODES_PER_SECOND = 3e5
_CLIQUES_PER_VERTEX = 16
"""The room in a cover. A weighted one that outgrows it stays smaller, and prunes less."""
_SECONDS_PER_PAIR, _SECONDS_PER_VERTEX = 1e-8, 1.5e-5
"""What it takes to order a graph's vertices."""
_SECONDS_PER_COVERED_EDGE, _SECONDS_PER_COVERED_VERTEX = 2e-8, 3e-7


def _order(graph: Graph) -> Array:
    """Put last the vertex whose neighbours outweigh it most, again and again. It leaves the fewest candidates."""
    weights = np.maximum(graph.worth, 0)
    crowding = np.array([weights @ unpack(row, graph.n) for row in graph.bits]) - weights
    order = np.flatnonzero(weights > 0)
    crowding[weights <= 0] = -np.inf
    for place in reversed(range(len(order))):
        order[place] = v = crowding.argmax()
        crowding -= weights[v] * unpack(graph.bits[v], graph.n)
        crowding[v] = -np.inf
    return order


def empty_cover(n: int, stride: int) -> Cover:
    entries = _CLIQUES_PER_VERTEX * n
    return Cover(
        starts=np.zeros(entries + 1, np.uint32),
        weight=np.zeros(entries),
        vertex=np.zeros(entries, np.uint32),
        clique=np.zeros(entries, np.uint32),
        next_entry=np.zeros(entries, np.int32),
        first_entry=np.zeros(n, np.int32),
        members=np.zeros(stride, np.int64),
        allowed=np.zeros(stride, np.int64),
        choices=np.zeros(entries, np.int32),
        reason=np.zeros(entries + 2, np.int32),
        ruled_out_by=np.zeros(n, np.uint32),
        involved=np.zeros(entries, np.int64),
    )


def empty_tree(n: int, stride: int) -> kernels.Tree:
    stack = (n + 2) * (n + 1) // 2
    return kernels.Tree(
        candidates=aligned((n + 2) * stride, np.int64),
        path=np.zeros(n + 1, np.int64),
        gained=np.zeros(n + 2),
        branches=np.empty(stack, np.int32),
        bounds=np.empty(stack),
        tops=np.zeros(n + 3, np.int64),
        best=np.full(n + 1, -1),
        uncovered=np.zeros(stride, np.int64),
        rows=np.zeros(n + 1, np.uint64),
        clique=np.zeros(n + 1, np.uint32),
        unspent=np.zeros(n + 1),
    )


class _Searcher:
    """The kernel's work space, of which each thread needs its own."""

    def __init__(self, graph: Graph) -> None:
        n, stride = graph.n, graph.bits.shape[1]
        self._adj, self._weights = graph.adjacency(), np.array(graph.worth, np.float64)
        self._cover = empty_cover(n, stride)
        self.tree = empty_tree(n, stride)

    def search(self, candidates: Array, needed: float, nodes: int, deadline: float) -> tuple[float, float, int]:
        self.tree.candidates[: len(candidates)] = candidates
        best, bound, nodes_left = kernels.search(
            self._adj, self.tree, self._cover, self._weights, needed, nodes, deadline
        )
        return best, bound, nodes - nodes_left

    def best_set(self) -> Array:
        return self.tree.best[: np.flatnonzero(self.tree.best < 0)[0]]


class _Root:
    """The branches at the root, which threads take in turn. The last has the highest bound, and goes first."""

    def __init__(self, graph: Graph, order: Array, best: Finding, needed: float, effort: Effort) -> None:
        self._graph, self._order, self._effort = graph, order, effort
        self._best, self._needed, self._lock = best, needed, threading.Lock()
        self.first_searcher = searcher = _Searcher(graph)
        searcher.search(pack(np.ones(graph.n, np.bool_)), needed, 0, effort.deadline)  # covers, and does not branch
        count = searcher.tree.tops[1]
        self._branches, self._bounds = searcher.tree.branches[:count].copy(), searcher.tree.bounds[:count].copy()
        self._next = iter(reversed(range(count)))

    def finding(self) -> Finding:
        return self._best._replace(bound=float(self._bounds.max(initial=self._needed)))

    def _search_branch(self, searcher: _Searcher, i: int) -> bool:
        """Return whether it was finished."""
        v, effort = self._branches[i], self._effort
        is_candidate = ~unpack(self._graph.bits[v], self._graph.n)
        is_candidate[self._branches[i:]] = False
        gain = float(self._graph.worth[v])
        needed = max(0.0, self._needed - gain)
        nodes = int(min(effort.left() * NODES_PER_SECOND, 2**62)) if effort.is_counted else 2**62
        best, bound, nodes_used = searcher.search(pack(is_candidate), needed, nodes, effort.deadline)
        with self._lock:
            effort.charge(nodes_used / NODES_PER_SECOND)
            members = np.append(searcher.best_set(), v) if best > needed else np.array([v])
            if (value := float(self._graph.worth[members].sum())) > self._best.value:
                chosen = np.zeros_like(self._best.chosen)
                chosen[self._order[members]] = True
                self._best, self._needed = Finding(chosen, value, np.inf), max(self._needed, value)
            self._bounds[i] = -np.inf if bound <= best else min(self._bounds[i], gain + bound)
            effort.report(self.finding())
        return bool(bound <= best)

    def work(self, thread: int) -> None:
        searcher = _Searcher(self._graph) if thread else self.first_searcher
        for i in self._next:
            if self._bounds[i] > self._needed and not (self._effort.left() and self._search_branch(searcher, i)):
                return


def search_set(graph: Graph, known: Array, effort: Effort, needed: float = 0.0) -> Finding:
    """Improve on the set `known`, as far as the effort goes. Sets worth no more than `needed` may be passed over."""
    known = known & (graph.worth > 0)  # the search passes over the other vertices, so it could not drop them
    best = Finding(known, float(graph.worth[known].sum()), np.inf)
    if not effort.spend(_SECONDS_PER_PAIR * graph.n**2 + _SECONDS_PER_VERTEX * graph.n):
        return best
    order = _order(dense := graph.as_dense())
    root = _Root(induced(dense, order), order, best, max(needed, best.value), effort)
    effort.on_each_thread(root.work)
    return root.finding()


def set_bound(graph: Graph, effort: Effort) -> float:
    """Return the weight of a greedy cover with cliques, if there is time to find one."""
    if not effort.spend(_SECONDS_PER_COVERED_EDGE * graph.m + _SECONDS_PER_COVERED_VERTEX * graph.n):
        return np.inf
    weights = np.maximum(graph.worth, 0)
    clique, unmet = np.full(graph.n, -1, np.int64), np.zeros(graph.n, np.int64)
    order, near = np.lexsort((graph.degrees, -weights)), vector(graph.n, np.int32)
    return float(kernels.cover_weight(graph.adjacency(), order, weights, clique, unmet, near))
