"""Finding a permutation among one-hot constraints, and whether its rows follow each other as a tour's positions do."""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array


class Grid(NamedTuple):
    cells: Array
    """A square of variables with one at 1 in each row and column. It is empty if there is none."""
    is_chain: bool
    """Whether the cost couples each row only to the one before it and the one after it, the last to the first."""


_NO_GRID = Grid(np.zeros((0, 0), np.int64), False)


def _cells(program: Program) -> Array | None:
    constraints = program.constraints
    are_ones = constraints.by_row(constraints.coefficients != 1, np.maximum) == 0
    lengths = np.diff(constraints.starts)
    one_hot = np.flatnonzero(are_ones & (constraints.lowest == 1) & (constraints.highest == 1) & (lengths > 1))
    if not len(one_hot):
        return None
    size = lengths[one_hot[0]]
    one_hot = one_hot[lengths[one_hot] == size]
    groups = constraints.members[constraints.starts[one_hot, None] + np.arange(size)].astype(np.int64)
    columns = groups[np.isin(groups, groups[0]).sum(axis=1) == 1]
    if len(columns) != size:
        return None
    column_of = np.full(program.n, -1)
    column_of[columns] = np.arange(size)[:, None]
    has_each_column = (np.sort(column_of[groups], axis=1) == np.arange(size)).all(axis=1)
    rows = [group[np.argsort(column_of[group])] for group in groups[has_each_column]]
    return np.array(rows) if len(rows) == size and len(np.unique(rows)) == size**2 else None


def _chain_order(cells: Array, couplings: Array) -> list[int] | None:
    is_coupled = np.array([couplings[row].any(0)[cells].any(1) for row in cells])
    np.fill_diagonal(is_coupled, False)
    degrees = is_coupled.sum(1)
    if degrees.max() > 2:
        return None
    order = [int(degrees.argmin())]
    while len(order) < len(cells):
        following = [row for row in np.flatnonzero(is_coupled[order[-1]]).tolist() if row not in order]
        if not following:
            return None
        order.append(following[0])
    return order


def find_grid(program: Program, couplings: Array) -> Grid:
    """`couplings` is the cost's matrix, or empty."""
    if (cells := _cells(program)) is None:
        return _NO_GRID
    for turned in (cells, cells.T) if len(couplings) else ():
        if order := _chain_order(turned, couplings):
            return Grid(np.ascontiguousarray(turned[order]), True)
    return Grid(cells, False)
