"""The steps that make a binary program smaller, or solve it by a flow."""

import math

import numpy as np

from mqo_bench.model.problems import broken_in_words
from mqo_bench.model.program import as_program
from mqo_bench.model.reduction import Substituted, propagate
from mqo_bench.model.rounding import Rounding
from mqo_bench.portfolio.presolve import flows, roof
from mqo_bench.portfolio.step import Step, Subproblem
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import BEST_ATTEMPT

_SECONDS_PER_BYTE = 3e-7
"""Ten times what posing a program as a cut takes, since that may be in vain."""


class Propagation(Step):
    name = "propagation"

    def run(self, sub: Subproblem, budget: Budget) -> None:
        program, nothing = as_program(sub.graph), np.zeros(sub.graph.n, np.bool_)
        forced = propagate(program.constraints, nothing, nothing)
        if len(forced.impossible):
            sub.run.note(**{BEST_ATTEMPT: broken_in_words(program.constraints, forced.impossible)})
            sub.prove(-math.inf)
        elif forced.is_fixed.any():
            sub.reduce(Substituted(program, forced.is_fixed, forced.x))


class Precedences(Step):
    """A program is a minimum cut if each constraint says that one choice needs another."""

    name = "precedences"
    imports = (flows.LIBRARY,)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        program = as_program(sub.graph)
        if budget.left() < _SECONDS_PER_BYTE * program.nbytes or not (posed := roof.as_a_cut(program)):
            return
        graph, offset = posed
        if graph.m and roof.looks_balanced(graph, budget):
            dual = roof.roof_dual(graph, program.n, budget)
            if not len(program.constraints.broken(x := dual.sides[:-1])):
                sub.keep(x)
            sub.prove(dual.bound + offset + Rounding.of(graph.weights, program.vertex_weights, program.weights).error)
