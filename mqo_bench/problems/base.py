"""What every problem has. Scoring is plain NumPy and shares no code with the kernels, so a bug cannot hide in both."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.models import Model
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.rounding import Rounding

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
    has_edge_weights = False
    has_vertex_weights = False
    paper_seconds = 300.0
    """The budget of a run in the paper."""
    sense = 1
    """−1 if a smaller value is better. A model has a direction of its own."""
    takes_the_complement = False
    is_a_model = False
    """Whether its input is a function of variables, and not a graph."""
    has_spins = False

    @property
    def solved_as(self) -> "Problem":
        """The problem that a solver is given."""
        return self

    def with_weights(self) -> "Problem":
        """Return the problem as it is when the user gives vertex weights."""
        return self

    def weighted_if(self, has_vertex_weights: bool) -> "Problem":
        return self.with_weights() if has_vertex_weights else self

    def translation(self, graph: Graph, model: Model | None) -> "Translation | None":
        """Return what turns a solver's solutions and values into the user's, where they differ."""
        return None

    def score(self, graph: Graph, chosen: Array, label: Label = int) -> float:
        """Check a solution, and return its value."""
        if chosen.shape != (graph.n,):
            raise InvalidSolution(f"the solution has {chosen.size} entries for {graph.n} vertices")
        return plain(self._value(graph, chosen, label))

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        raise NotImplementedError

    def rounding(self, graph: Graph) -> Rounding:
        """Say how far arithmetic on this graph's values can be trusted."""
        raise NotImplementedError

    def trivial_value(self, n: int) -> float:
        """Return the value of the solution that takes no search, or NaN if that depends on more than the size."""
        return 0.0

    def needs_a_solver(self, graph: Graph) -> bool:
        """If not, `without_edges` has the answer."""
        return graph.m > 0

    def without_edges(self, graph: Graph) -> Array:
        """Return an optimum of a graph that has no edges."""
        raise NotImplementedError

    def describe(self, value: float | None, *, complement: bool) -> str:
        """Name a solution by its value, as in "cut of 12"."""
        raise NotImplementedError

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        """Return the graph that a solver is to see, without the weights that the problem has no use for."""
        graph = loaded.graph.unweighted() if complement or not self.has_edge_weights else loaded.graph
        graph = graph.with_vertex_weights(loaded.weights_in_force() if self.has_vertex_weights else None)
        return LabelledGraph(graph.complement() if complement else graph, loaded.labels, list(loaded.notes))


class Translation:
    """The user's value of a solution is `base` + `sense` · the solver's."""

    @property
    def sense(self) -> int:
        raise NotImplementedError

    @property
    def base(self) -> float:
        raise NotImplementedError

    @property
    def rounding(self) -> Rounding:
        """That of the user's own weights. A light one may be lost on the way to the solver's graph."""
        raise NotImplementedError

    def value(self, solution: Array, label: Label = int) -> float:
        """Check and score a solution in the user's terms."""
        raise NotImplementedError

    def own_solution(self, solution: Array) -> Array:
        raise NotImplementedError

    def solver_solution(self, solution: Array) -> Array:
        raise NotImplementedError

    def own_values(self, values: Sequence[float]) -> list[float]:
        base = self.base
        return [plain(base + self.sense * value) for value in values]

    def solver_value(self, value: float) -> float:
        return self.sense * (value - self.base)

    def own_bound(self, solver_bound: float, solver_value: float, value: float) -> float:
        """Turn the solver's bound into the user's, given one solution's value in the terms of each."""
        rounding = self.rounding
        margin = rounding.safe_bound(solver_bound, solver_value) - solver_value
        if margin == 0:
            return value
        bound = value + self.sense * margin
        if not rounding.unit or abs(bound) > 2**52 * rounding.unit:  # that sum may have been rounded inward
            bound = math.nextafter(bound, self.sense * math.inf)
        return plain(bound)


def agrees(claimed: float, value: float, graph: Graph) -> bool:
    """Tell whether two values are the same but for the order in which fractional weights were added."""
    if claimed == value:
        return True
    of_edges = graph.absolute_degrees.sum() if graph.is_weighted else 0
    return bool(abs(claimed - value) <= _SUMMING_ERROR * (of_edges + np.abs(graph.vertex_weights).sum()))


def reaches(value: float, target: float, graph: Graph) -> bool:
    has_weights = graph.is_weighted or graph.has_vertex_weights
    return value >= target or (has_weights and math.isclose(value, target, rel_tol=_SUMMING_ERROR))


def plain(value: float) -> float:
    """Return a whole number as an int, so that it prints without a decimal point."""
    return int(value) if float(value).is_integer() else float(value)
