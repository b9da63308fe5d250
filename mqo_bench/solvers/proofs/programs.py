"""Trying every point of a small program."""

import numpy as np

from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array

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
