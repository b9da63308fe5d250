"""Bounds and proofs for a binary program."""

import math

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.program import Program, as_program
from mqo_bench.portfolio.proofs.prover import Progress
from mqo_bench.portfolio.step import Step, Subproblem
from mqo_bench.solvers.budget import Budget, PassOn
from mqo_bench.solvers.external.highs import HIGHS, ask_highs

_LEAST_SHARE, _LEAST_SHARE_WITH_PRODUCTS = 0.35, 0.15
"""Of the step's budget. Beyond that HiGHS goes on only while its progress says that it will finish."""
_MOST_PRODUCTS = 2000
"""Each product costs HiGHS a variable and weakens its bound, so it is tried briefly, and only on a few."""
_HIGHS_SECONDS_PER_ENTRY = 6e-6
"""In less time it would not get through its presolve."""
_MOST_DUAL_STEPS, _SECONDS_PER_DUAL_STEP, _SECONDS_PER_DUAL_ENTRY = 2000, 5e-5, 1e-8
_SUMMING_ERROR = 1e-10
"""As a share of the sizes of a bound's terms."""


def dual_bound(program: Program, budget: Budget) -> float:
    """Return the best Lagrangian bound along Chambolle and Pock's steps on the linear relaxation.

    Any prices for the constraints give a true bound, so none rests on their converging. A product is at most the mean
    of its two variables.
    """
    from scipy.sparse import csr_array

    rows = program.constraints
    gains = program.vertex_weights + program.row_sums(np.maximum(program.weights, 0)) / 2
    matrix = csr_array((rows.coefficients, rows.members, rows.starts), (len(rows), program.n))
    sizes, scale = abs(matrix), float(np.abs(gains).mean()) or 1.0
    row_steps, column_steps = scale / np.maximum(sizes.sum(1), 1e-9), 1 / (scale * np.maximum(sizes.sum(0), 1e-9))
    slack = np.where(np.isinf(rows.penalty), rows.tolerance, np.inf)  # one that need not hold gets no price
    lowest, highest = rows.lowest - slack, rows.highest + slack

    def bound_at(prices: Array, reduced: Array) -> float:
        paid = prices * np.where(prices > 0, highest, np.where(prices < 0, lowest, 0))
        error = _SUMMING_ERROR * (np.abs(paid).sum() + np.abs(gains).sum() + np.abs(prices) @ (scale / row_steps))
        return float(paid.sum() + np.maximum(reduced, 0).sum() + error)

    x, prices = np.zeros(program.n), np.zeros(len(rows))
    best = math.inf
    for _ in range(_MOST_DUAL_STEPS):
        reduced = gains - matrix.T @ prices
        best = min(best, bound_at(prices, reduced))
        if not budget.spend(_SECONDS_PER_DUAL_STEP + _SECONDS_PER_DUAL_ENTRY * matrix.nnz):
            break
        before, x = x, np.clip(x + column_steps * reduced, 0, 1)
        sums = prices / row_steps + matrix @ (2 * x - before)
        prices = row_steps * (sums - np.clip(sums, lowest, highest))
    return best


class DualBound(Step):
    """So that a program with an answer has a bound, also where HiGHS gets none in time."""

    name = "dual-bound"
    imports = ("scipy.sparse",)

    def applies(self, sub: Subproblem) -> bool:
        return sub.run.bound == math.inf

    def run(self, sub: Subproblem, budget: Budget) -> None:
        sub.prove(dual_bound(as_program(sub.graph), budget))


class AskHighs(Step):
    """With too many products it is asked only for a feasible point, and only if there is none yet."""

    name = "highs"
    imports = HIGHS

    def applies(self, sub: Subproblem) -> bool:
        has_the_time = _HIGHS_SECONDS_PER_ENTRY * len(as_program(sub.graph).constraints.members) < sub.budget().left()
        may_help = sub.is_for_proof or sub.best is None or (sub.graph.m <= _MOST_PRODUCTS and has_the_time)
        return bool(HIGHS) and may_help

    def run(self, sub: Subproblem, budget: Budget) -> None:
        program, progress = as_program(sub.graph), Progress()
        if not (sees_the_objective := sub.is_for_proof or program.m <= _MOST_PRODUCTS):
            nothing = np.zeros(0, np.int64)
            program = Program.of(np.zeros(program.n), nothing, nothing, nothing, program.constraints)
        share = 1 if sub.is_for_proof else _LEAST_SHARE if program.is_linear else _LEAST_SHARE_WITH_PRODUCTS
        least = share * budget.seconds

        def gives_up() -> bool:
            """Without a bound and a solution it has not yet shown what it can do."""
            if budget.spent() < least or math.isinf(progress.bound - run.best):
                return False
            return not progress.may_reach(run.best, budget.spent(), budget.seconds)

        run = budget.as_run(sub.run, graph=program, start=sub.best)
        if run.start is not None:
            run.offer(run.start)
        run.recorder = PassOn(lambda x, _: sub.keep(x), lambda bound: progress.note(budget.spent(), bound))
        ask_highs(run, budget.part(least) if budget.is_counted else budget.part(math.inf, ends_when=gives_up))
        if sees_the_objective or run.bound == -math.inf:
            sub.prove(run.bound)
