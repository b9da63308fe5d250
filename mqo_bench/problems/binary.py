"""A linear or quadratic objective over 0/1 variables, with linear constraints."""

import math
from dataclasses import replace

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.constraints import Constraints
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.limits import weight_fault
from mqo_bench.graphs.models import Model
from mqo_bench.graphs.program import Program, as_program
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.base import InvalidSolution, Label, Problem, Translation
from mqo_bench.problems.quadratic import Terms
from mqo_bench.problems.rounding import Rounding
from mqo_bench.support.words import counted

_NAMES_SHOWN, _LONGEST_NAME = 8, 40


def broken_in_words(constraints: Constraints, broken: Array) -> str:
    """Name constraints, as in "2 constraints: 'a', 'b'"."""
    names = ", ".join(repr(constraints.names[c][:_LONGEST_NAME]) for c in broken[:_NAMES_SHOWN].tolist())
    more = f" and {len(broken) - _NAMES_SHOWN:,} more" if len(broken) > _NAMES_SHOWN else ""
    return f"{counted(len(broken), 'constraint')}: {names}{more}"


def _check(constraints: Constraints, x: Array) -> None:
    if len(broken := constraints.broken(x)):
        raise InvalidSolution(f"the solution breaks {broken_in_words(constraints, broken)}")


class Binary(Problem):
    """Its graphs are `Program`s, which maximise and have no offset. `Objective` turns their values into the model's."""

    heading = "Binary program"
    is_a_model = True

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        program = as_program(graph)
        _check(program.constraints, chosen)
        if np.isinf(program.constraints.penalty).all():
            return program.objective(chosen)
        return program.objective(chosen) - float(program.constraints.penalties(program.constraints.sums(chosen)))

    def rounding(self, graph: Graph) -> Rounding:
        return Rounding.of(graph.vertex_weights, graph.weights)

    def trivial_value(self, n: int) -> float:
        return math.nan

    def needs_a_solver(self, graph: Graph) -> bool:
        return graph.n > 0 or len(as_program(graph).constraints) > 0

    def without_edges(self, graph: Graph) -> Array:
        return np.zeros(graph.n, np.bool_)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"objective of {value}"

    def translation(self, graph: Graph, model: Model | None) -> Translation:
        assert model is not None
        return Objective(model)

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        if complement:
            raise InputError(f"the problem {self} has no complement")
        model = loaded.model
        assert model is not None
        heads, tails, products = model.pairs.listed()
        if fault := weight_fault(np.append(model.linear, products), "edge"):
            raise InputError(fault.replace("edge weight", "coefficient of the objective"))
        program = Program.of(model.sense * model.linear, heads, tails, model.sense * products, model.constraints)
        return replace(loaded, graph=program)


class Objective(Terms):
    """A program has the model's own variables."""

    def value(self, solution: Array, label: Label = int) -> float:
        _check(self.model.constraints, solution)
        return super().value(solution, label)

    def own_solution(self, solution: Array) -> Array:
        return solution

    def solver_solution(self, solution: Array) -> Array:
        return solution
