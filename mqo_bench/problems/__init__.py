"""The problems: what each is, how a solution is checked and scored, and the local search that solvers share."""

from mqo_bench.errors import unknown
from mqo_bench.problems.base import InvalidSolution, Problem
from mqo_bench.problems.maxcut import MaxCut
from mqo_bench.problems.mis import IndependentSet

__all__ = ["MAXCUT", "MIS", "PROBLEMS", "InvalidSolution", "Problem", "problem_named"]

MIS, MAXCUT = IndependentSet("mis"), MaxCut("maxcut")
PROBLEMS: tuple[Problem, ...] = (MIS, MAXCUT)


def problem_named(name: str) -> Problem:
    for problem in PROBLEMS:
        if str(name).lower() == problem:
            return problem
    raise unknown("problem", name, PROBLEMS)
