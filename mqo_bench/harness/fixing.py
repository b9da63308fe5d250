"""`include` and `exclude`. They are taken out of the graph before a solver sees it, so every solver heeds them."""

from functools import cached_property

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.program import Program
from mqo_bench.graphs.subgraphs import weight_of_neighbours
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT, InvalidSolution, Problem
from mqo_bench.problems.base import Label, Translation
from mqo_bench.problems.binary import broken_in_words
from mqo_bench.problems.rounding import Rounding
from mqo_bench.solvers.reductions.programs import Substituted, propagate
from mqo_bench.solvers.reductions.reduction import Contracted, Reduction, WithoutSolved
from mqo_bench.support.spelling import option


def _contradiction(cause: object) -> InputError:
    return InputError(f"no solution can have what {option('include')} and {option('exclude')} ask for: {cause}")


class Fixing(Translation):
    """Turns the solutions of `graph`, which is what the fixed vertices leave, into the user's."""

    def __init__(self, problem: Problem, loaded: LabelledGraph, include: Array, exclude: Array) -> None:
        """`include` and `exclude` have a boolean for each label."""
        self._problem, self._whole, self._labels = problem, loaded.graph, loaded.labels
        self._outer = problem.translation(loaded.graph, loaded.model)
        self._include, self._exclude = include, exclude
        for v in np.flatnonzero(include & exclude).tolist():
            raise InputError(f"{self._labels[v]} is both included and excluded")
        if isinstance(self._whole, Program):
            self._step = self._in_a_program(self._whole)
        elif problem.solved_as == MAXCUT:
            self._step = self._in_a_cut()
        else:
            self._step = self._in_a_set()
        self.graph: Graph = self._step.graph

    def _in_a_program(self, program: Program) -> Reduction:
        is_fixed, nothing = self._include | self._exclude, np.zeros(program.n, np.bool_)
        impossible = propagate(program.constraints, is_fixed, self._include).impossible
        if len(impossible) and not len(propagate(program.constraints, nothing, nothing).impossible):
            raise _contradiction(f"it would break {broken_in_words(program.constraints, impossible)}")
        return Substituted(program, is_fixed, self._include)

    def _in_a_cut(self) -> Reduction:
        """A model's cut has one more vertex, which is fixed too."""
        more = self._whole.n - len(self._labels)
        is_fixed = np.append(self._include | self._exclude, np.ones(more, np.bool_))
        return Contracted(self._whole, is_fixed, np.append(self._include, np.zeros(more, np.bool_)))

    def _in_a_set(self) -> Reduction:
        """The least set is tried on the judge, which names the pair if there is one. A cover is what a set leaves."""
        is_a_cover = self._outer is not None
        inside, outside = (self._exclude, self._include) if is_a_cover else (self._include, self._exclude)
        try:
            self.value(~inside if is_a_cover else inside, self._labels.__getitem__)
        except InvalidSolution as error:
            raise _contradiction(error) from None
        graph, inside = self._whole, inside.copy()
        inside[graph.loops] = graph.worth[graph.loops] > 0  # as the cover's translation expects
        is_decided = inside | outside | (weight_of_neighbours(graph, inside, np.ones(graph.n)) > 0)
        is_decided[graph.loops] = True
        return WithoutSolved(graph, is_decided, inside, self._problem.score(graph, inside))

    @property
    def sense(self) -> int:
        return self._outer.sense if self._outer else 1

    @cached_property
    def base(self) -> float:
        return (self._outer.base if self._outer else 0) + self.sense * self._step.offset

    @property
    def rounding(self) -> Rounding:
        return self._outer.rounding if self._outer else self._problem.rounding(self._whole)

    def value(self, solution: Array, label: Label = int) -> float:
        for v in np.flatnonzero((self._include & ~solution) | (self._exclude & solution)).tolist():
            raise InvalidSolution(f"{label(v)} is to be {'included' if self._include[v] else 'excluded'}, and is not")
        return self._outer.value(solution, label) if self._outer else self._problem.score(self._whole, solution, label)

    def own_solution(self, solution: Array) -> Array:
        whole = self._step.lift(solution)
        return self._outer.own_solution(whole) if self._outer else whole

    def solver_solution(self, solution: Array) -> Array:
        return self._step.project(self._outer.solver_solution(solution) if self._outer else solution)
