"""The maximum cut of a small graph by trying every cut. It is all NumPy."""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.program import Program
from mqo_bench.portfolio.proofs.prover import Bounded
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import clock

LARGEST = 44
"""Its 2^43 cuts take hours."""
_SECONDS_PER_CUT, _SECONDS_TO_START = 1.5e-9, 2e-4
_COLUMN_BITS, _ROW_BITS = 10, 6
"""A block of 2^16 cuts stays in the cache."""


def _sides(numbers: Array, width: int) -> Array:
    return (numbers[:, None] >> np.arange(width) & 1).astype(np.float64)


def search_cut(graph: Graph, known: Array, budget: Budget) -> Bounded:
    """Try every cut if the budget allows. The last vertex stays on one side.

    A cut's weight is x·d − xᵀAx. For x split into a low and a high part, that is a term for each, and a product.
    """
    n, matrix = graph.n, graph.matrix()
    value = float(known @ matrix @ ~known)
    if not budget.spend(_SECONDS_TO_START + _SECONDS_PER_CUT * 2.0 ** (n - 1)):
        return Bounded(known, value, np.inf)
    low, degrees = min(_COLUMN_BITS, n - 1), matrix.sum(1)

    def alone(sides: Array, part: slice) -> Array:
        return sides @ degrees[part] - ((sides @ matrix[part, part]) * sides).sum(1)

    lows, highs_in_all = _sides(np.arange(1 << low), low), 1 << (n - 1 - low)
    columns = np.vstack([lows.T, alone(lows, slice(low)), np.ones(len(lows))])
    for first in range(0, highs_in_all, 1 << _ROW_BITS):
        if clock() > budget.deadline:
            return Bounded(known, value, np.inf)
        highs = _sides(np.arange(first, min(first + (1 << _ROW_BITS), highs_in_all)), n - low)
        rows = np.column_stack([-2 * highs @ matrix[low:, :low], np.ones(len(highs)), alone(highs, slice(low, n))])
        if (cuts := rows @ columns).max() > value:
            row, column = np.unravel_index(cuts.argmax(), cuts.shape)
            known, value = np.append(lows[column], highs[row]) > 0, float(cuts[row, column])
    value = float(known @ matrix @ ~known)
    return Bounded(known, value, value)


def best_spins(costs: Array) -> Array:
    """Return the spins s that maximise sᵀCs, for about twenty of them at most. The last stays at −1."""
    low = len(costs) // 2
    lows = 2 * _sides(np.arange(1 << low), low) - 1
    highs = 2 * _sides(np.arange(1 << (len(costs) - low - 1)), len(costs) - low) - 1
    values = 2 * lows @ costs[:low, low:] @ highs.T
    values += ((lows @ costs[:low, :low]) * lows).sum(1)[:, None] + ((highs @ costs[low:, low:]) * highs).sum(1)
    row, column = np.unravel_index(values.argmax(), values.shape)
    return np.append(lows[row], highs[column])


_MOST_VARIABLES, _MOST_SUMS = 16, 5_000_000
"""Within these, all points are tried in a tenth of a second."""


def is_small(program: Program) -> bool:
    return program.n <= _MOST_VARIABLES and 2**program.n * len(program.constraints) <= _MOST_SUMS


def _every_point(program: Program) -> tuple[Array, Array, Array]:
    """Return the points as rows, their sums in the constraints, and how many that must hold each breaks."""
    constraints = program.constraints
    points = (np.arange(2**program.n)[:, None] >> np.arange(program.n) & 1).astype(np.float64)
    matrix = np.zeros((program.n, len(constraints)))
    matrix[constraints.members, constraints.rows] = constraints.coefficients
    sums = points @ matrix
    return points, sums, np.count_nonzero(constraints.violations(sums)[:, np.isinf(constraints.penalty)], axis=1)


def feasible_points(program: Program) -> Array:
    """Return them all as rows, the best first."""
    points, sums, broken = _every_point(program)
    points, sums = points[broken == 0], sums[broken == 0]
    values = points @ program.vertex_weights + (points @ program.matrix() * points).sum(axis=1) / 2
    return points[np.argsort(program.constraints.penalties(sums) - values, kind="stable")] == 1


def least_broken(program: Program) -> Array:
    """Return the point that breaks the fewest constraints."""
    points, _, broken = _every_point(program)
    return np.asarray(points[broken.argmin()] == 1)
