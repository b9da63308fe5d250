"""Maximum cut."""

import math

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, pack
from mqo_bench.problems.base import Label, Problem
from mqo_bench.problems.rounding import Rounding, accurate_sum


class MaxCut(Problem):
    heading = "MaxCut"
    has_edge_weights = True
    paper_seconds = 600.0

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        parts, others = [], pack(~chosen)
        for start, stop in graph.row_blocks():
            if graph.is_dense:
                across = graph.bits[start:stop][chosen[start:stop]] & others
                parts.append(np.bitwise_count(across.view(np.uint64)).sum(dtype=np.int64))
            else:
                span = slice(graph.indptr[start], graph.indptr[stop])
                is_cut = np.repeat(chosen[start:stop], graph.degrees[start:stop]) & ~chosen.take(graph.indices[span])
                parts.append(accurate_sum(graph.weights[span].compress(is_cut)) if graph.is_weighted else is_cut.sum())
        return math.fsum(parts)

    def rounding(self, graph: Graph) -> Rounding:
        return Rounding.of(graph.weights)

    def without_edges(self, graph: Graph) -> Array:
        return np.zeros(graph.n, np.bool_)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"cut of {value}"
