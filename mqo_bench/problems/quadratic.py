"""QUBO and Ising models, which are solved as MaxCut on one more vertex.

That last vertex stands for 0, or −1: a variable is at 1 when it lies on the other side.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.limits import weight_fault
from mqo_bench.graphs.models import Model
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.base import Label, Problem, Translation, plain
from mqo_bench.problems.maxcut import MaxCut
from mqo_bench.problems.rounding import Rounding
from mqo_bench.support.spelling import option


class Quadratic(MaxCut):
    """Its graphs, and `score`, are those of the cut. `Terms` carries solutions and values to and fro."""

    is_a_model = True

    def __init__(self, name: str) -> None:
        self.has_spins = name == "ising"
        self.heading = "Ising" if self.has_spins else "QUBO"

    @property
    def solved_as(self) -> Problem:
        return MaxCut("maxcut")

    def trivial_value(self, n: int) -> float:
        return math.nan

    def translation(self, graph: Graph, model: Model | None) -> Translation:
        assert model is not None
        return Terms(model)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'energy' if self.has_spins else 'objective'} of {value}"

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        if complement:
            raise InputError(f"the problem {self} has no complement")
        assert loaded.model is not None
        if names := loaded.model.constraints.names:
            raise InputError(
                f"the model has constraints, such as {names[0][:60]!r}; pass {option('problem', 'binary')}"
            )
        return replace(loaded, graph=_as_cut(loaded.model))


def _as_cut(model: Model) -> Graph:
    """Return the graph whose cuts rise as the model's objective improves."""
    if model.has_spins:  # s·t = 1 − 2·[cut], and s = 2·[cut] − 1
        factor, to_last = -2.0, 2 * model.linear
    else:  # x·y = (x + y − [cut]) / 2
        factor, to_last = -0.5, model.linear + model.pairs.sums_by_variable(len(model.linear)) / 2
    graph = model.pairs.as_graph(model.sense * factor, model.sense * to_last)
    if fault := weight_fault(graph.weights, "edge"):
        raise InputError(f"as a cut, {fault}")
    return graph


@dataclass(frozen=True)
class Terms(Translation):
    """Turns the cuts of a model's graph into the model's own solutions and values."""

    model: Model

    @property
    def sense(self) -> int:
        return self.model.sense

    @cached_property
    def base(self) -> float:
        return self._objective(np.zeros(len(self.model.linear), np.bool_))

    @property
    def rounding(self) -> Rounding:
        return Rounding.of(self.model.linear, self.model.pairs.coefficients)

    def value(self, solution: Array, label: Label = int) -> float:
        return self._objective(solution)

    def _objective(self, solution: Array) -> float:
        """Score the variables at 1 by the model itself."""
        model, x = self.model, np.where(solution, 1.0, -1.0 if self.model.has_spins else 0.0)
        return plain(math.fsum(np.concatenate([[model.offset], model.linear * x, model.pairs.terms(x)])))

    def own_solution(self, solution: Array) -> Array:
        return np.asarray(solution[:-1] != solution[-1])

    def solver_solution(self, solution: Array) -> Array:
        return np.append(solution, False)
