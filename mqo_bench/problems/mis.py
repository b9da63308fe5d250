"""Maximum independent set, by its size or by its weight."""

import math
from dataclasses import replace

import numpy as np

from mqo_bench.graphs.complement import Complement
from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, pack, unpack
from mqo_bench.problems.base import InvalidSolution, Label, Problem
from mqo_bench.problems.rounding import Rounding

NEARLY_COMPLETE = 0.95
"""From this density on, the sets are sought as the cliques of the complement, and no sum is longer than they are."""
_MANY_VERTICES = 2000
"""Fewer weights add up to too little for their rounding to stand in the way of a proof."""


def _most_members(graph: Graph) -> int:
    """Each of the k members of a set has at least k − 1 vertices that are not its neighbours."""
    non_neighbours = np.sort(graph.n - 1 - graph.degrees)[::-1]
    return int(np.count_nonzero(non_neighbours >= np.arange(graph.n)))


class IndependentSet(Problem):
    heading = "MIS"

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        if edge := edge_inside(graph, chosen):
            raise InvalidSolution(self._fault(label(edge[0]), label(edge[1])))
        return math.fsum(graph.vertex_weights[chosen]) if graph.has_vertex_weights else int(chosen.sum())

    def _fault(self, one: object, other: object) -> str:
        return f"the set is not independent: {one} and {other} are adjacent"

    def rounding(self, graph: Graph) -> Rounding:
        """A vertex of negative weight is in no good set, so its weight is in no sum that matters."""
        weights = np.maximum(graph.vertex_weights, 0)
        rounding = Rounding.of(weights)
        if rounding.error and graph.n > _MANY_VERTICES and graph.density >= NEARLY_COMPLETE:
            heaviest_sum = np.sort(weights)[-_most_members(graph) :].sum()
            return replace(rounding, error=rounding.error * float(heaviest_sum / weights.sum()))
        return rounding

    def without_edges(self, graph: Graph) -> Array:
        return graph.worth > 0

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'clique' if complement else 'independent set'} of {value}"


class WeightedIndependentSet(IndependentSet):
    heading = "MWIS"
    has_vertex_weights = True

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'clique' if complement else 'independent set'} of weight {value}"


def _pair_not_joined(rows: Graph, chosen: Array) -> tuple[int, int] | None:
    members = np.flatnonzero(chosen)
    for v in members.tolist():
        strangers = np.setdiff1d(members, np.append(rows.indices[rows.indptr[v] : rows.indptr[v + 1]], v))
        if len(strangers):
            return v, int(strangers[0])
    return None


def edge_inside(graph: Graph, chosen: Array) -> tuple[int, int] | None:
    if isinstance(graph, Complement):
        return _pair_not_joined(graph.original, chosen)
    if graph.is_dense:
        packed = pack(chosen)
        for v in np.flatnonzero(chosen):
            if (common := graph.bits[v] & packed).any():
                return int(v), int(unpack(common, graph.n).argmax())
        return None
    for start, stop in graph.row_blocks():
        rows, columns, _ = graph.entries(start, stop)
        if len(inside := np.flatnonzero(chosen[rows] & chosen[columns])):
            return int(rows[inside[0]]), int(columns[inside[0]])
    return None
