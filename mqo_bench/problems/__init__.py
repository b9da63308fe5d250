"""The problems: what each is, how a solution is checked and scored, and the local search that solvers share."""

from mqo_bench.errors import unknown
from mqo_bench.problems.base import InvalidSolution, Problem
from mqo_bench.problems.binary import Binary
from mqo_bench.problems.covers import Clique, VertexCover
from mqo_bench.problems.maxcut import MaxCut
from mqo_bench.problems.mis import IndependentSet, WeightedIndependentSet
from mqo_bench.problems.quadratic import Quadratic

__all__ = ["BINARY", "MAXCUT", "MIS", "MWIS", "PROBLEMS", "InvalidSolution", "Problem", "problem_named"]

MIS, MWIS, MAXCUT = IndependentSet("mis"), WeightedIndependentSet("mwis"), MaxCut("maxcut")
BINARY = Binary("binary")
PROBLEMS: tuple[Problem, ...] = (MIS, MAXCUT, MWIS, Quadratic("qubo"), Quadratic("ising"))
PROBLEMS += (VertexCover("vertex-cover"), Clique("clique"), BINARY)


def problem_named(name: str) -> Problem:
    if isinstance(name, Problem):
        return name
    for problem in PROBLEMS:
        if str(name).lower() == problem:
            return problem
    raise unknown("problem", name, PROBLEMS)
