"""Branch and reduce for a large sparse graph, with or without weights (after Akiba and Iwata, 2016).

Every node applies the reductions again, and splits what is left into components, each bounded by a cover with cliques.
A small or dense component goes to the search on bit rows, and another is split on a vertex of the highest degree.
"""

import math

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import components_by_size, induced
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.sets import cliques
from mqo_bench.solvers.reductions.sets import ReducedSet, is_reducible

SMALL = 220
"""Up to here the search on bit rows is quicker, as its nodes cost a thousandth of these."""
_DEEPEST = 200
"""A search so deep will not end, and Python's stack would."""
_SECONDS_PER_NODE, _SECONDS_PER_EDGE = 1e-3, 2e-6


def suits_bit_rows(graph: Graph) -> bool:
    return graph.n <= SMALL or (graph.n <= cliques.LARGEST and not is_reducible(graph))


def _nothing(graph: Graph, bound: float) -> Finding:
    return Finding(np.zeros(graph.n, np.bool_), 0.0, bound)


def _mirrors(rows: Graph, v: int) -> list[int]:
    """Some optimum holds v, or else none of these: the vertices that leave only a clique of v's neighbours free."""

    def neighbours(u: int) -> set[int]:
        return set(rows.indices[rows.indptr[u] : rows.indptr[u + 1]].tolist())

    around = {u: neighbours(u) for u in neighbours(v)}
    mirrors = []
    for u in set().union(*around.values()) - around.keys() - {v}:
        free = around.keys() - neighbours(u)
        if all(free - {w} <= around[w] for w in free):
            mirrors.append(u)
    return mirrors


def _branch(graph: Graph, needed: float, effort: Effort, depth: int) -> Finding:
    """Take a vertex of the highest degree, or leave it out."""
    rows = graph.as_sparse()
    v = int(graph.degrees.argmax())
    best, bound = _nothing(graph, 0), -math.inf
    for is_taken in (False, True):
        is_left = np.arange(graph.n) != v
        if is_taken:
            is_left[rows.indices[rows.indptr[v] : rows.indptr[v + 1]]] = False
        elif not graph.has_vertex_weights:
            is_left[_mirrors(rows, v)] = False
        left, gain = np.flatnonzero(is_left), float(graph.worth[v]) if is_taken else 0.0
        found = _reduce(induced(rows, left), max(needed, best.value) - gain, effort, depth + 1)
        bound = max(bound, found.bound + gain)
        if found.value + gain > best.value:
            best = Finding(np.zeros(graph.n, np.bool_), found.value + gain, 0)
            best.chosen[left], best.chosen[v] = found.chosen, is_taken
    return best._replace(bound=bound)


def _reduce(graph: Graph, needed: float, effort: Effort, depth: int) -> Finding:
    """Look for a set worth more than `needed`. Unless the effort runs out, the bound is that or the value found."""
    if not graph.n:
        return _nothing(graph, 0.0)
    if depth > _DEEPEST or not effort.spend(_SECONDS_PER_NODE + _SECONDS_PER_EDGE * graph.m):
        return _nothing(graph, math.inf)
    reduced = ReducedSet(graph, effort.deadline)
    parts = list(components_by_size(reduced.graph, reduced.graph.n)) if reduced.graph.n else []
    bounds = [cliques.set_bound(part, effort) for _, part in parts]
    chosen, value = np.zeros(reduced.graph.n, np.bool_), reduced.offset
    for i, (vertices, part) in enumerate(parts):
        if not needed < reduced.offset + sum(bounds) < math.inf:
            break
        needed_here = needed - reduced.offset - sum(bounds[:i]) - sum(bounds[i + 1 :])
        if suits_bit_rows(part):
            found = cliques.search_set(part, np.zeros(part.n, np.bool_), effort.part(math.inf), needed_here)
        else:
            found = _branch(part, needed_here, effort, depth)
        chosen[vertices], bounds[i] = found.chosen, min(bounds[i], found.bound)
        value += found.value
    return Finding(reduced.lift(chosen), value, max(value, reduced.offset + sum(bounds)))


def branch_and_reduce(graph: Graph, known: Array, effort: Effort) -> Finding:
    """Improve on the set `known`, as far as the effort goes."""
    value = float(graph.worth[known].sum())
    found = _reduce(graph, value, effort, 0)
    return found if found.value > value else Finding(known, value, max(value, found.bound))
