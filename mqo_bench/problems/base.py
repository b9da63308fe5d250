"""What every problem has. Scoring is plain NumPy and shares no code with the kernels, so a bug cannot hide in both."""

import math
from collections.abc import Callable

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.words import counted

Label = Callable[[int], object]
"""Names a vertex in an error."""

_SUMMING_ERROR = 1e-11
"""How far two float64 sums of the same weights may differ, as a share of their absolute total."""


class InvalidSolution(ValueError):
    """A solution that breaks the problem's rules."""


class Problem(str):
    """A problem, which equals its name: that is how files, the command line and plug-ins know it.

    A solution is one boolean per vertex.
    """

    heading: str
    has_edge_weights: bool
    paper_seconds: float
    """The budget of a run in the paper."""

    def score(self, graph: Graph, chosen: Array, label: Label = int) -> float:
        """Check a solution, and return its value."""
        if chosen.shape != (graph.n,):
            raise InvalidSolution(f"the solution has {chosen.size} entries for {graph.n} vertices")
        return plain(self._value(graph, chosen, label))

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        raise NotImplementedError

    def without_edges(self, graph: Graph) -> Array:
        """Return an optimum of a graph that has no edges."""
        raise NotImplementedError

    def describe(self, value: float | None, *, complement: bool) -> str:
        """Name a solution by its value, as in "cut of 12"."""
        raise NotImplementedError

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        """Return the graph that a solver is to see, with a note on what it leaves out."""
        graph, notes = loaded.graph, list(loaded.notes)
        if graph.is_weighted and (complement or not self.has_edge_weights):
            notes.append(f"ignored the weights of {counted(graph.m, 'edge')}")
            graph = graph.unweighted()
        return LabelledGraph(graph.complement() if complement else graph, loaded.labels, notes)


def agrees(claimed: float, value: float, graph: Graph) -> bool:
    """Tell whether two values are the same but for the order in which fractional weights were added."""
    return abs(claimed - value) <= _SUMMING_ERROR * float(np.abs(graph.weights).sum())


def reaches(value: float, target: float, graph: Graph) -> bool:
    return value >= target or (graph.is_weighted and math.isclose(value, target, rel_tol=_SUMMING_ERROR))


def plain(value: float) -> float:
    """Return a whole number as an int, so that it prints without a decimal point."""
    return int(value) if float(value).is_integer() else float(value)
