"""Vertex cover and clique. A cover is what an independent set leaves, and a clique is one in the complement."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.models import Model
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.base import InvalidSolution, Label, Problem, Translation, plain
from mqo_bench.problems.mis import IndependentSet, WeightedIndependentSet, edge_inside
from mqo_bench.problems.rounding import Rounding
from mqo_bench.support.spelling import option


class _SolvedAsASet(IndependentSet):
    """Its graphs, and `score`, are those of the set. It has vertex weights only where its graph has."""

    @property
    def solved_as(self) -> Problem:
        return WeightedIndependentSet("mwis") if self.has_vertex_weights else IndependentSet("mis")

    def with_weights(self) -> Problem:
        weighted = type(self)(self)
        weighted.has_vertex_weights = True
        return weighted

    def _size(self, value: float | None) -> str:
        return f"weight {value}" if self.has_vertex_weights else str(value)


class Clique(_SolvedAsASet):
    heading = "Maximum clique"
    takes_the_complement = True

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        if complement:
            raise InputError(f"a clique of the complement is an independent set; pass {option('problem', 'mis')} alone")
        return super().pose(loaded, complement=True)

    def _fault(self, one: object, other: object) -> str:
        return f"the set is not a clique: {one} and {other} are not adjacent"

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"clique of {self._size(value)}"


class VertexCover(_SolvedAsASet):
    heading = "Minimum vertex cover"
    sense = -1

    def trivial_value(self, n: int) -> float:
        return math.nan

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        posed = super().pose(loaded, complement=complement)
        if complement or not len(loaded.loops):
            return posed
        heads, tails, _ = posed.graph.edges()
        is_open = ~(np.isin(heads, loaded.loops) | np.isin(tails, loaded.loops))
        rest = Graph.from_edges(posed.graph.n, heads[is_open], tails[is_open]).with_vertex_weights(posed.graph.worth)
        notes = [note for note in posed.notes if not re.search(r"dropped [\d,]+ loop", note)]
        return replace(posed, graph=replace(rest, loops=loaded.loops.astype(np.int64)), notes=notes)

    def translation(self, graph: Graph, model: Model | None) -> Translation:
        return _Leftover(graph)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"vertex cover of {self._size(value)}"


@dataclass(frozen=True)
class _Leftover(Translation):
    graph: Graph

    @property
    def sense(self) -> int:
        return -1

    def value(self, solution: Array, label: Label = int) -> float:
        if edge := edge_inside(self.graph, ~solution):
            raise InvalidSolution(f"the edge between {label(edge[0])} and {label(edge[1])} is not covered")
        for vertex in self.graph.loops[~solution[self.graph.loops]].tolist():
            raise InvalidSolution(f"the loop at {label(vertex)} is not covered")
        return plain(math.fsum(self.graph.worth[solution]))

    @property
    def base(self) -> float:
        """A solver takes each vertex with a loop into its set, if that gains. It is in the cover all the same."""
        return math.fsum(np.append(self.graph.worth, np.maximum(self.graph.worth[self.graph.loops], 0)))

    @property
    def rounding(self) -> Rounding:
        return Rounding.of(self.graph.vertex_weights)

    def own_solution(self, solution: Array) -> Array:
        cover = np.logical_not(solution)
        cover[self.graph.loops] = True
        return cover

    def solver_solution(self, solution: Array) -> Array:
        chosen = np.logical_not(solution)
        chosen[self.graph.loops] = self.graph.worth[self.graph.loops] > 0
        return chosen
