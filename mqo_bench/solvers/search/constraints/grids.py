"""Finding a permutation among one-hot constraints, and whether its rows follow each other as a tour's positions do."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.search.constraints.structure import Structure


class Grid(NamedTuple):
    cells: Array
    """A square of variables with one at 1 in each row and column. It is empty if there is none."""
    is_chain: bool
    """Whether the cost couples each row only to the one before it and the one after it, the last to the first."""


_NO_GRID = Grid(np.zeros((0, 0), np.int64), False)


def _cells(structure: Structure) -> Array | None:
    groups = [each.members for each in structure.constraints if each.is_one_hot]
    if not groups:
        return None
    size, first = len(groups[0]), groups[0]
    groups = [group for group in groups if len(group) == size]
    columns = [group for group in groups if np.isin(group, first).sum() == 1]
    if len(columns) != size:
        return None
    column_of = np.full(len(structure.linear), -1)
    for column, members in enumerate(columns):
        column_of[members] = column
    rows = [group[np.argsort(column_of[group])] for group in groups if sorted(column_of[group]) == list(range(size))]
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


def find_grid(structure: Structure) -> Grid:
    if (cells := _cells(structure)) is None:
        return _NO_GRID
    for turned in (cells, cells.T):
        if order := _chain_order(turned, structure.couplings):
            return Grid(np.ascontiguousarray(turned[order]), True)
    return Grid(cells, False)
