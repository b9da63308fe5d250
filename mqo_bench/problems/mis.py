"""Maximum independent set."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, pack, unpack
from mqo_bench.problems.base import InvalidSolution, Label, Problem


class IndependentSet(Problem):
    heading = "MIS"
    has_edge_weights = False
    paper_seconds = 300.0

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        if edge := _edge_inside(graph, chosen):
            raise InvalidSolution(f"the set is not independent: {label(edge[0])} and {label(edge[1])} are adjacent")
        return int(chosen.sum())

    def without_edges(self, graph: Graph) -> Array:
        return np.ones(graph.n, np.bool_)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'clique' if complement else 'independent set'} of {value}"


def _edge_inside(graph: Graph, chosen: Array) -> tuple[int, int] | None:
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
