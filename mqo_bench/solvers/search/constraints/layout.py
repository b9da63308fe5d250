"""A program as the kernels hold it. They minimise, so its objective becomes a cost."""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array

_LARGEST_MATRIX = 6500
"""The couplings of so many variables take a third of a gigabyte as a matrix."""
_SMALL_MATRIX, _DENSE_FROM = 1500, 0.01
"""Between that size and the largest, only so dense a cost is worth a matrix."""


class Rows(NamedTuple):
    """A sparse matrix."""

    starts: Array
    columns: Array
    values: Array


class Layout(NamedTuple):
    linear: Array
    coupled: Rows
    couplings: Array
    """The cost's matrix, sparse and dense. The dense one is empty if it would be large or blank."""
    members: Rows
    memberships: Rows
    """The constraints' coefficients, by constraint and by variable."""
    lowest: Array
    highest: Array
    """The limits, widened by half of the tolerance. The other half is left for the rounding of running sums."""
    penalty: Array
    must_hold: Array
    fine: Array
    """What a constraint costs if it is broken at all. One with a fine gets no price, as its `per_unit` is 0."""
    per_unit: Array
    largest: Array
    is_count: Array
    """By constraint. `per_unit` is 1 over its typical coefficient, and `largest` the size of its largest."""


def _rows(starts: Array, columns: Array, values: Array) -> Rows:
    return Rows(starts.astype(np.uint32), columns.astype(np.uint32), np.array(values, np.float64))


def _matrix(program: Program) -> Array:
    is_worth_it = program.n <= _SMALL_MATRIX or (program.n <= _LARGEST_MATRIX and program.density >= _DENSE_FROM)
    if program.is_linear or not is_worth_it:
        return np.zeros((0, 0))
    matrix = np.zeros((program.n, program.n))
    matrix[np.repeat(np.arange(program.n), program.degrees), program.indices] = -program.weights
    return matrix


def layout_of(program: Program, fines: Array | None = None) -> Layout:
    from scipy.sparse import csr_array

    constraints = program.constraints
    by_row = constraints.coefficients, constraints.members, constraints.starts
    by_variable = csr_array(by_row, (len(constraints), program.n)).tocsc()
    sizes, lengths = np.abs(constraints.coefficients), np.diff(constraints.starts)
    largest, totals = constraints.by_row(sizes, np.maximum), constraints.by_row(sizes)
    must_hold, fines = np.isinf(constraints.penalty), np.zeros(len(constraints)) if fines is None else fines
    return Layout(
        linear=-program.vertex_weights,
        coupled=_rows(program.indptr, program.indices, -program.weights),
        couplings=_matrix(program),
        members=_rows(constraints.starts, constraints.members, constraints.coefficients),
        memberships=_rows(by_variable.indptr, by_variable.indices, by_variable.data),
        lowest=constraints.lowest - constraints.tolerance / 2,
        highest=constraints.highest + constraints.tolerance / 2,
        penalty=np.where(must_hold, 0, constraints.penalty),
        must_hold=must_hold,
        fine=fines,
        per_unit=np.divide(lengths, totals, out=np.ones(len(totals)), where=totals > 0) * (fines == 0),
        largest=largest,
        is_count=constraints.by_row(sizes, np.minimum) == largest,
    )
