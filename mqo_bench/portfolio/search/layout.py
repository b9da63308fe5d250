"""A program as the kernels hold it. They minimise, so its objective becomes a cost."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import inline
from mqo_bench.kernels.rng import below
from mqo_bench.model.program import Program

_LARGEST_MATRIX = 6500
"""The couplings of so many variables take a third of a gigabyte as a matrix."""
_FOLLOWERS_PER_SITE = 4
"""With fewer, a chain of single flips opens or closes a site as well."""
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


class Listed(NamedTuple):
    items: Array
    places: Array
    """Each number's place among the items, or −1."""
    size: Array


def listed(is_in: Array) -> Listed:
    inside = np.flatnonzero(is_in)
    items, places = np.zeros(len(is_in), np.int32), np.full(len(is_in), -1, np.int32)
    items[: len(inside)], places[inside] = inside, np.arange(len(inside))
    return Listed(items, places, np.array([len(inside)]))


@inline
def mark(numbers: Listed, number: int, is_in: bool) -> None:
    """Put a number in the list, or take it out."""
    place = numbers.places[number]
    if is_in and place < 0:
        numbers.items[numbers.size[0]], numbers.places[number] = number, numbers.size[0]
        numbers.size[0] += 1
    elif not is_in and place >= 0:
        numbers.size[0] -= 1
        last = numbers.items[numbers.size[0]]
        numbers.items[place], numbers.places[last] = last, place
        numbers.places[number] = -1


@inline
def any_of(numbers: Listed, rng: Array) -> np.int64:
    return np.int64(numbers.items[below(rng, numbers.size[0])])


@inline
def save(x: Array, best: Array, changed: Listed) -> None:
    """Make `best` equal to x. They differ only in variables that are listed as changed."""
    for i in range(changed.size[0]):
        v = changed.items[i]
        best[v], changed.places[v] = x[v], -1
    changed.size[0] = 0


@inline
def violation(layout: Layout, c: int, total: float) -> float:
    return max(0.0, layout.lowest[c] - total, total - layout.highest[c])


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


class Sites(NamedTuple):
    """Choices that open others. A *site* is a variable that must be 1 for any of its *followers* to be.

    The followers fall into groups of options, such as the sites that could serve one customer. One that is in no such
    group is a group by itself.
    """

    variables: Array
    """The sites. It is empty if they do not govern most of the program."""
    site_of: Array
    group_of: Array
    """By variable, or −1."""
    followers: Rows
    options: Rows
    """By site and by group, with their costs, the cheapest first."""
    row_of: Array
    """By group, its constraint, or −1."""


def _cheapest_first(owners: Array, costs: Array, count: int) -> Rows:
    owned = np.flatnonzero(owners >= 0)
    order = owned[np.lexsort((costs[owned], owners[owned]))]
    return _rows(np.searchsorted(owners[order], np.arange(count + 1)), order, costs[order])


def _site_of_each(program: Program) -> Array:
    """A constraint names a site if it alone gives room, and nothing fits without it: x ≤ y, or Σ a·x ≤ c·y."""
    rows = program.constraints
    signs = np.isinf(rows.lowest).astype(np.int64) - np.isinf(rows.highest)
    sizes, room = rows.coefficients * signs[rows.rows], np.where(signs > 0, rows.highest, -rows.lowest)
    smallest = rows.by_row(np.where(sizes < 0, np.inf, sizes), np.minimum)
    is_link = (rows.by_row(1.0 * (sizes < 0)) == 1) & (room >= 0) & (room < smallest)
    follows, site_of = is_link[rows.rows] & (sizes > 0), np.full(program.n, -1)
    site_of[rows.members[follows]] = rows.by_row(rows.members * (sizes < 0))[rows.rows[follows]]
    return site_of


def find_sites(program: Program) -> Sites:
    rows, site_of = program.constraints, _site_of_each(program)
    if np.count_nonzero(site_of >= 0) < max(program.n / 2, _FOLLOWERS_PER_SITE * (len(np.unique(site_of)) - 1)):
        site_of[:] = -1
    are_ones = rows.by_row(rows.coefficients != 1, np.maximum) == 0
    has_followers = 2 * rows.by_row(1.0 * (site_of[rows.members] >= 0)) > np.diff(rows.starts)
    is_a_group = are_ones & has_followers & ((rows.lowest == 1) | (rows.highest == 1))
    groups = np.flatnonzero(is_a_group)
    group_of, is_member = np.full(program.n, -1), is_a_group[rows.rows]
    members, own_rows = rows.members[is_member], rows.rows[is_member]
    needed_last = np.argsort(rows.lowest[own_rows] == 1, kind="stable")  # of several groups, one that needs a choice
    group_of[members[needed_last]] = np.searchsorted(groups, own_rows[needed_last])
    alone = np.flatnonzero((site_of >= 0) & (group_of < 0))
    group_of[alone] = len(groups) + np.arange(len(alone))
    return Sites(
        variables=np.unique(site_of[site_of >= 0]),
        site_of=site_of,
        group_of=group_of,
        followers=_cheapest_first(site_of, -program.vertex_weights, program.n),
        options=_cheapest_first(group_of, -program.vertex_weights, len(groups) + len(alone)),
        row_of=np.append(groups, np.full(len(alone), -1)),
    )
