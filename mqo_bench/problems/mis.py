"""Maximum independent set, by its size or by its weight."""

import math

import numpy as np

from mqo_bench.graphs.complement import Complement
from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, pack, unpack
from mqo_bench.problems.base import InvalidSolution, Label, Problem
from mqo_bench.problems.rounding import Rounding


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
        return Rounding.of(np.maximum(graph.vertex_weights, 0))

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
