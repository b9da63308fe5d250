"""A graph from outside, with its owner's names for the vertices and notes on what had to be tidied."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph, check_size, summed_pairs, weight_fault
from mqo_bench.model.program import Constraints
from mqo_bench.support.messages import counted

MINIMISE, MAXIMISE = -1, 1
_DENSE_FROM_VARIABLES, _DENSE_FROM_SHARE = 300, 0.1
"""A matrix of this size, with this share of its entries filled, is dearer to list and sort than to keep."""
_ROWS_AT_ONCE = 64
"""So many rows and columns of a large matrix stay in the cache."""


class ListedPairs(NamedTuple):
    """The products of two variables, each pair once with the smaller first."""

    heads: Array
    tails: Array
    coefficients: Array

    def listed(self) -> "ListedPairs":
        return self

    def sums_by_variable(self, n: int) -> Array:
        return np.bincount(self.heads, self.coefficients, n) + np.bincount(self.tails, self.coefficients, n)

    def terms(self, x: Array) -> Array:
        """Return numbers that add up to their value at x."""
        return self.coefficients * x[self.heads] * x[self.tails]

    def as_graph(self, factor: float, to_last: Array) -> Graph:
        """Return the graph with an edge of `factor` times each coefficient, and one more vertex with these edges."""
        n = len(to_last)
        heads, tails = np.append(self.heads, np.arange(n)), np.append(self.tails, np.full(n, n))
        weights = np.append(factor * self.coefficients, to_last)
        is_edge = weights != 0
        return Graph.from_edges(n + 1, heads[is_edge], tails[is_edge], weights[is_edge])


class MatrixOfPairs(NamedTuple):
    """The same from a square matrix, in which every entry off the diagonal counts once. It is only read."""

    matrix: Array

    @property
    def coefficients(self) -> Array:
        return self.matrix.ravel(order="K")

    def listed(self) -> ListedPairs:
        upper = np.triu(self.matrix + self.matrix.T, 1)
        heads, tails = np.nonzero(upper)
        return ListedPairs(heads, tails, upper[heads, tails])

    def sums_by_variable(self, n: int) -> Array:
        return self.matrix.sum(axis=0) + self.matrix.sum(axis=1) - 2 * self.matrix.diagonal()

    def terms(self, x: Array) -> Array:
        return (self.matrix @ x - self.matrix.diagonal() * x) * x

    def as_graph(self, factor: float, to_last: Array) -> Graph:
        """The graph's rows are written in order, so there is no list of edges and nothing to sort."""
        n = len(to_last)
        weights, indices = np.empty((n + 1) ** 2), np.empty((n + 1) ** 2, np.int32)
        columns, degrees, filled = np.tile(np.arange(n + 1, dtype=np.int32), (_ROWS_AT_ONCE, 1)), [], 0
        for start in [*range(0, n, _ROWS_AT_ONCE), n]:
            rows = self._rows(start, factor, to_last) if start < n else np.append(to_last, 0)[None]
            is_edge = rows != 0
            degrees.append(np.count_nonzero(is_edge, axis=1))
            place = slice(filled, filled := filled + int(degrees[-1].sum()))
            weights[place], indices[place] = rows[is_edge], columns[: len(rows)][is_edge]
        indptr = np.append(0, np.cumsum(np.concatenate(degrees)))
        weights = weights[:0] if weights[0] == 1 and np.all(weights[:filled] == 1) else weights[:filled]
        return Graph(n + 1, indptr=indptr, indices=indices[:filled], weights=weights).in_best_form()

    def _rows(self, start: int, factor: float, to_last: Array) -> Array:
        part = slice(start, start + _ROWS_AT_ONCE)
        rows = np.empty((len(to_last[part]), len(to_last) + 1))
        np.add(self.matrix[part], self.matrix[:, part].T, out=rows[:, :-1])
        rows *= factor
        np.fill_diagonal(rows[:, start:], 0)
        rows[:, -1] = to_last[part]
        return rows


@dataclass(frozen=True, eq=False)
class Model:
    """offset + Σ linear[i]·x[i] + Σ c·x[i]·x[j], over the `pairs` (i, j, c)."""

    linear: Array
    pairs: ListedPairs | MatrixOfPairs
    has_spins: bool
    sense: int = MINIMISE
    offset: float = 0.0
    constraints: Constraints = field(default_factory=Constraints.none)

    @staticmethod
    def summing(
        n: int, rows: Array, columns: Array, values: Array, has_spins: bool, sense: int = MINIMISE, offset: float = 0.0
    ) -> "Model":
        """Add up terms, of which those on the diagonal are linear."""
        check_size(n, len(values))
        _check_finite(values, offset)
        rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        apart = rows != columns
        pairs = ListedPairs(*summed_pairs(n, rows[apart], columns[apart], values[apart]))
        return Model(np.bincount(rows[~apart], values[~apart], n).astype(np.float64), pairs, has_spins, sense, offset)

    @staticmethod
    def of_matrix(matrix: Array, has_spins: bool, sense: int = MINIMISE, offset: float = 0.0) -> "Model":
        """Take a square matrix, whose diagonal is linear."""
        n, matrix = len(matrix), np.asarray(matrix, np.float64)
        sample = matrix[:: 1 + n // _ROWS_AT_ONCE]
        if n < _DENSE_FROM_VARIABLES or np.count_nonzero(sample) < _DENSE_FROM_SHARE * sample.size:
            rows, columns = np.nonzero(matrix)
            return Model.summing(n, rows, columns, matrix[rows, columns], has_spins, sense, offset)
        check_size(n, n * n / 2)
        _check_finite(matrix, offset)
        return Model(matrix.diagonal().copy(), MatrixOfPairs(matrix), has_spins, sense, offset)


def _check_finite(values: Array, offset: float) -> None:
    if not (math.isfinite(values.min(initial=0)) and math.isfinite(values.max(initial=0)) and math.isfinite(offset)):
        raise InputError("a coefficient is not a finite number")


Labels = Sequence[Any] | Array

COMPLEMENT = " (complement)"
"""Ends the name of an instance that is a file's complement."""


def labels_of(labels: Labels, chosen: Array) -> list[Any]:
    """Return the labels of the vertices in a solution."""
    vertices = np.flatnonzero(chosen)
    return labels[vertices].tolist() if isinstance(labels, np.ndarray) else [labels[v] for v in vertices.tolist()]


def in_order_of_number(labels: Labels) -> list[int]:
    """Return the vertex that each entry of an array stands for.

    Vertices that are numbered from 0 or from 1 go by their numbers, in whatever order the graph names them.
    """
    if isinstance(labels, range) or not all(isinstance(label, int | np.integer) for label in labels):
        return list(range(len(labels)))
    order = np.argsort(np.asarray(labels))
    is_numbered = len(labels) and labels[order[0]] in (0, 1) and labels[order[-1]] == labels[order[0]] + len(labels) - 1
    return order.tolist() if is_numbered else list(range(len(labels)))


@dataclass
class LabelledGraph:
    graph: Graph
    labels: Labels
    notes: list[str] = field(default_factory=list)
    vertex_weights: dict[int, float] = field(default_factory=dict)
    """By vertex, as far as the source gives them. They go into the graph only for a problem that has them."""
    vertex_weight_fault: str = ""
    """Why those cannot be used."""
    other_vertex_numbers: dict[str, dict[int, float]] = field(default_factory=dict)
    """The numeric attributes of the vertices, if none of them is their weight."""
    is_from_edges: bool = False
    """Whether its source was only a list of edges, which has no vertex without one, and gives them no order."""
    helpers: Collection[str] = ()
    """The variables of a model's file that are constants or slacks. Another solver's solution lists them too."""
    model: Model | None = None
    """For a QUBO or Ising model, whose variables the labels name."""
    loops: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """The vertices that had a loop, which only a vertex cover takes notice of."""
    reference: Array | None = None
    """A solution that came with the graph, as one boolean per vertex. It is not checked yet."""

    def weights_in_force(self) -> Array:
        """Return a checked weight for every vertex. They are all 1 if none is given."""
        if self.vertex_weight_fault:
            raise InputError(self.vertex_weight_fault)
        weights, given = self.graph.worth.copy(), self.vertex_weights
        if 0 < len(given) < self.graph.n:
            first = next(label for vertex, label in enumerate(self.labels) if vertex not in given)
            lacking = counted(self.graph.n - len(given), "vertex", "vertices")
            raise InputError(f"there is no weight for {lacking}, such as {first}; give each one, be it 0 or 1")
        weights[list(given)] = list(given.values())
        if fault := weight_fault(weights, "vertex"):
            raise InputError(fault)
        return weights
