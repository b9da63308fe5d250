"""A graph from outside, with its owner's names for the vertices and notes on what had to be tidied."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.limits import weight_fault
from mqo_bench.graphs.models import Model
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.words import counted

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
