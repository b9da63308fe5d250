"""A QUBO or Ising model as it was written down, before its conventions and the user's options are applied."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.errors import InputError, ambiguous
from mqo_bench.graphs.constraints import Constraints
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph, Labels
from mqo_bench.graphs.models import MINIMISE, Model
from mqo_bench.inputs.options import InputOptions
from mqo_bench.kernels.arrays import Array

COUNTS = {"once": 1, "twice": 2}


class Entries(NamedTuple):
    """Those on the diagonal are linear terms."""

    rows: Array
    columns: Array
    values: Array


@dataclass
class WrittenModel:
    """scale · (offset + the entries)."""

    labels: Labels
    entries: Entries | Array
    """Listed, or as a square matrix."""
    sense: int = MINIMISE
    count: int = 1
    """How often an entry off the diagonal counts: 2 where only one triangle of a symmetric matrix is stored."""
    offset: float = 0.0
    scale: float = 1.0
    has_spins: bool | None = None
    """None if the source does not say."""
    helpers: Collection[str] = ()
    constraints: Constraints = field(default_factory=Constraints.none)

    def settled(self, has_spins: bool, options: InputOptions) -> LabelledGraph:
        if self.has_spins not in (None, has_spins):
            kind, problem = ("SPIN", "ising") if self.has_spins else ("BINARY", "qubo")
            raise InputError(f"this model's variables are {kind}, so its problem is {problem!r}")
        sense, count = options.sense or self.sense, COUNTS[options.count] if options.count else self.count
        offset = self.scale * self.offset
        if isinstance(self.entries, Entries):
            rows, columns, values = self.entries
            values = values * np.where(rows == columns, self.scale, self.scale * count)
            model = Model.summing(len(self.labels), rows, columns, values, has_spins, sense, offset)
        else:
            model = Model.of_matrix(self._scaled_matrix(self.entries, count), has_spins, sense, offset)
        model = replace(model, constraints=self.constraints)
        return LabelledGraph(Graph(0), self.labels, model=model, helpers=self.helpers)

    def _scaled_matrix(self, matrix: Array, count: int) -> Array:
        if count == self.scale == 1:
            return matrix
        scaled = np.asarray(matrix, np.float64) * (self.scale * count)
        np.fill_diagonal(scaled, self.scale * matrix.diagonal())
        return scaled


def entries_by_label(terms: Iterable[tuple[Any, Any, float]], labels: Iterable[Any] = ()) -> tuple[list[Any], Entries]:
    """Number the variables in the order in which they appear, after `labels`."""
    index = {label: i for i, label in enumerate(labels)}
    listed = [(index.setdefault(u, len(index)), index.setdefault(v, len(index)), value) for u, v, value in terms]
    table = np.array(listed, np.float64).reshape(-1, 3)
    return list(index), Entries(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2])


def could_be_terms(matrix: Array) -> bool:
    """Whether the rows of a table of three columns could be `i j value`."""
    indices = matrix[:, :2]
    return matrix.shape[1] == 3 and bool((indices >= 0).all()) and np.array_equal(indices, np.floor(indices))


def looks_like_a_q(matrix: Array) -> bool:
    """Whether a square matrix is symmetric or triangular, as a few terms are only by chance."""
    return any(np.array_equal(matrix, form) for form in (matrix.T, np.triu(matrix), np.tril(matrix)))


def terms_or_a_matrix() -> InputError:
    readings = {"a matrix": ("format", "matrix"), "three terms 'i j value'": ("format", "coo")}
    return ambiguous("three rows of three numbers can mean two things", readings)
