"""A graph from outside, with its owner's names for the vertices and notes on what had to be tidied."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph, summed_pairs
from mqo_bench.graphs.limits import MAX_WEIGHT, MIN_WEIGHT, check_size
from mqo_bench.graphs.models import Model
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.words import counted

Labels = Sequence[Any] | Array


WEIGHT_NAMES = ("weight", "weights", "w", "value", "cost", "edgeweight", "wt")
"""What a column or an attribute of edge weights may be called, in lower case and without spaces, best first."""

_adds_parallel = ContextVar("adds_parallel", default=False)
_needs_weights = ContextVar("needs_weights", default=True)


@contextmanager
def _setting(flag: ContextVar[bool], value: bool) -> Iterator[None]:
    token = flag.set(value)
    try:
        yield
    finally:
        flag.reset(token)


def needing_edge_weights(are_needed: bool) -> AbstractContextManager[None]:
    """Tell the readers whether to refuse a weight that is no finite number. A problem that ignores them need not."""
    return _setting(_needs_weights, are_needed)


def are_edge_weights_needed() -> bool:
    return _needs_weights.get()


def adding_parallel_edges(is_on: bool) -> AbstractContextManager[None]:
    """Have `tidy` add up the weights of repeated edges, whichever reader calls it."""
    return _setting(_adds_parallel, is_on)


def weight_attribute(names: Iterable[Any]) -> tuple[Any, list[str]]:
    """Choose the edges' weight among their numeric attributes, and note those that are left unused."""
    keys = {name: re.sub(r"[\W_]", "", str(name).lower()) for name in names}
    chosen = min(
        (name for name in keys if keys[name] in WEIGHT_NAMES),
        key=lambda name: (WEIGHT_NAMES.index(keys[name]), name != "weight"),
        default=None,
    )
    unused = ", ".join(repr(name) for name in keys if name != chosen)[:200]
    hint = "; name one 'weight' to use it" * (chosen is None)
    return chosen, [f"ignored the edge attributes {unused}{hint}"] * bool(unused)


def labels_of(labels: Labels, chosen: Array) -> list[Any]:
    """Return the labels of the vertices in a solution."""
    vertices = np.flatnonzero(chosen)
    return labels[vertices].tolist() if isinstance(labels, np.ndarray) else [labels[v] for v in vertices.tolist()]


@dataclass
class LabelledGraph:
    graph: Graph
    labels: Labels
    notes: list[str] = field(default_factory=list)
    vertex_weights: dict[int, float] = field(default_factory=dict)
    """By vertex, as far as the source gives them. They go into the graph only for a problem that has them."""
    vertex_weight_fault: str = ""
    """Why those cannot be used."""
    model: Model | None = None
    """For a QUBO or Ising model, whose variables the labels name."""

    def weights_in_force(self) -> tuple[Array, list[str]]:
        """Return a checked weight for every vertex, and notes on what was assumed."""
        if self.vertex_weight_fault:
            raise InputError(self.vertex_weight_fault)
        weights, given = self.graph.worth.copy(), self.vertex_weights
        weights[list(given)] = list(given.values())
        if fault := _weight_fault(weights, "a", "vertex"):
            raise InputError(fault)
        lacking = 0 if self.graph.has_vertex_weights else self.graph.n - len(given)
        return weights, [f"took 1 as the weight of {counted(lacking, 'vertex', 'vertices')} without one"] * (
            lacking > 0
        )


def _weight_fault(weights: Array, article: str, kind: str) -> str:
    if not np.isfinite(weights).all():
        return f"{article} {kind} weight is {weights[~np.isfinite(weights)][0]}, which is not a finite number"
    if (heaviest := np.abs(weights).max(initial=0)) > MAX_WEIGHT or 0 < heaviest < MIN_WEIGHT:
        return f"the largest {kind} weight, {heaviest:g}, is outside [{MIN_WEIGHT:g}, {MAX_WEIGHT:g}]"
    return ""


def tidy(
    labels: Labels, heads: Array, tails: Array, weights: Array | None, notes: list[str], *, mirrored: bool = False
) -> LabelledGraph:
    """Build a simple graph, and note what that drops. If `mirrored`, listing each edge both ways is the norm."""
    check_size(len(labels), len(heads) / 2 if mirrored else len(heads))
    if _adds_parallel.get() and not mirrored:
        heads, tails, weights = summed_pairs(len(labels), heads, tails, weights)
    if weights is not None and (fault := _weight_fault(weights, "an", "edge")):
        if _needs_weights.get():
            raise InputError(fault)
        weights, notes = None, [*notes, f"ignored the weights of {counted(len(heads), 'edge')}"]
    graph, conflicts = Graph.merging_edges(len(labels), heads, tails, weights)
    if loops := int(np.count_nonzero(heads == tails)):
        hint = "" if weights is None or np.all(weights == 1) else "; if this is a QUBO, its problem is qubo"
        notes.append(f"dropped {counted(loops, 'loop')}{hint}")
    repeats = len(heads) - loops - graph.m
    if conflicts or (repeats and not (mirrored and repeats == graph.m)):
        differing = f"; {conflicts:,} had another weight, and the first weight was kept" if conflicts else ""
        differing += "; --add-parallel adds them up" * bool(conflicts)
        notes.append(f"merged {counted(repeats, 'repeated or reversed edge')}{differing}")
    return LabelledGraph(graph, labels, notes)
