"""Branch and bound on Python's integers, which for a few dozen vertices is sooner done than compiling.

A set of vertices is an integer with a bit for each.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.run import clock


class _Search:
    def __init__(self, graph: Graph, known: Array, deadline: float) -> None:
        self.weights, self.deadline = graph.worth.tolist(), deadline
        self.neighbours = [0] * graph.n
        heads, tails, _ = graph.edges()
        for u, v in zip(heads.tolist(), tails.tolist(), strict=True):
            self.neighbours[u] |= 1 << v
            self.neighbours[v] |= 1 << u
        self.best = sum(1 << v for v in np.flatnonzero(known).tolist())
        self.best_value = float(graph.worth[known].sum())
        self.open_bound = 0.0
        """The most that a branch could hold which the deadline has left unsearched."""

    def cover(self, vertices: list[int]) -> float:
        """Cover vertices, heaviest first, with cliques. A set has one of each at most, so sum their heaviest."""
        total, may_join = 0.0, list[int]()
        for v in vertices:
            for clique, allowed in enumerate(may_join):
                if allowed >> v & 1:
                    may_join[clique] &= self.neighbours[v]
                    break
            else:
                total += self.weights[v]
                may_join.append(self.neighbours[v])
        return total

    def branch(self, vertices: list[int], free: int, taken: int, value: float) -> None:
        """Add to the set `taken` from the vertices that are `free`."""
        if value > self.best_value:
            self.best_value, self.best = value, taken
        vertices = [v for v in vertices if free >> v & 1]
        bound = value + self.cover(vertices)
        if bound <= self.best_value:
            return
        is_late = clock() > self.deadline
        if is_late:  # then only the first set is still completed, greedily
            self.open_bound = max(self.open_bound, bound)
            if taken != self.best:
                return
        degrees = {v: (self.neighbours[v] & free).bit_count() for v in vertices}
        v = min(vertices, key=degrees.__getitem__)
        outweighs_its_neighbours = self.weights[v] >= sum(
            self.weights[u] for u in vertices if self.neighbours[v] >> u & 1
        )
        if not is_late and not outweighs_its_neighbours:
            v = max(vertices, key=degrees.__getitem__)
            self.branch(vertices, free & ~(1 << v), taken, value)
        self.branch(vertices, free & ~self.neighbours[v] & ~(1 << v), taken | 1 << v, value + self.weights[v])


def search_tiny_set(graph: Graph, known: Array, effort: Effort) -> Finding:
    """Improve on the set `known`, as far as the effort goes."""
    search = _Search(graph, known & (graph.worth > 0), effort.deadline)
    useful = np.flatnonzero(graph.worth > 0).tolist()
    useful.sort(key=lambda v: (-search.weights[v], search.neighbours[v].bit_count()))
    search.branch(useful, free=sum(1 << v for v in useful), taken=0, value=0.0)
    chosen = np.array([search.best >> v & 1 for v in range(graph.n)], np.bool_)
    return Finding(chosen, search.best_value, max(search.best_value, search.open_bound))


def total_weight(graph: Graph, effort: Effort) -> float:
    return float(np.maximum(graph.worth, 0).sum())
