"""Making a simple graph of the edges that a reader has found."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph, summed_pairs
from mqo_bench.graphs.labelled import LabelledGraph, Labels
from mqo_bench.graphs.limits import check_size, weight_fault
from mqo_bench.inputs.options import EdgeRules
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.spelling import option
from mqo_bench.support.words import counted

WEIGHT_NAMES = ("weight", "weights", "w", "value", "cost", "edgeweight", "wt")
"""What a column or an attribute of edge weights may be called, in lower case and without spaces, best first."""


def no_weights_for_a_threshold() -> InputError:
    return InputError(f"{option('threshold')} needs a weight for each edge, and this graph has none")


def weight_attribute(names: Iterable[Any]) -> tuple[Any, list[str]]:
    """Choose the edges' weight among their numeric attributes, and note those that are left unused."""
    keys = {name: re.sub(r"[\W_]", "", str(name).lower()) for name in names}
    chosen = min(
        (name for name in keys if keys[name] in WEIGHT_NAMES),
        key=lambda name: (WEIGHT_NAMES.index(keys[name]), name != "weight"),
        default=None,
    )
    unused = ", ".join(repr(name) for name in keys if name != chosen)[:200]
    if not unused:
        return chosen, []
    hint = "; name one 'weight' to use it" if chosen is None else ""
    return chosen, [f"ignored the edge attributes {unused}{hint}"]


def tidy(
    labels: Labels,
    heads: Array,
    tails: Array,
    weights: Array | None,
    notes: list[str],
    rules: EdgeRules,
    *,
    mirrored: bool = False,
) -> LabelledGraph:
    """Build a simple graph, and note what that drops. If `mirrored`, listing each edge both ways is the norm."""
    check_size(len(labels), len(heads) / 2 if mirrored else len(heads))
    if rules.adds_parallel and not mirrored:
        heads, tails, weights = summed_pairs(len(labels), heads, tails, weights)
    if rules.threshold is not None:
        if weights is None:
            raise no_weights_for_a_threshold()
        kept = (weights > rules.threshold) & (heads != tails)  # everything is similar to itself
        heads, tails, weights = heads[kept], tails[kept], weights[kept]
    if weights is not None and (fault := weight_fault(weights, "edge")):
        if rules.needs_weights:
            raise InputError(fault)
        weights, notes = None, [*notes, f"ignored the weights of {counted(len(heads), 'edge')}"]
    graph, conflicts = Graph.merging_edges(len(labels), heads, tails, weights)
    if loops := int(np.count_nonzero(heads == tails)):
        hint = "" if weights is None or np.all(weights == 1) else "; if this is a QUBO, its problem is qubo"
        notes.append(f"dropped {counted(loops, 'loop')}{hint}")
    repeats = len(heads) - loops - graph.m
    merged = f"merged {counted(repeats, 'repeated or reversed edge')}"
    if conflicts:
        kept = f"{conflicts:,} had another weight, and the first weight was kept"
        notes.append(f"{merged}; {kept}; {option('add_parallel', True)} adds them up")
    elif repeats and not (mirrored and repeats == graph.m):
        notes.append(merged)
    names = {label for label in labels if isinstance(label, str)} if isinstance(labels, list) else set()
    for name in (name for name in names if not name.isascii() and names & _other_spellings(name)):
        notes.append(f"{name!r} is two vertices, spelled in two Unicode forms; normalise the names to merge them")
        break
    return LabelledGraph(graph, labels, notes, loops=np.unique(heads[heads == tails]))


def _other_spellings(name: str) -> set[str]:
    return {unicodedata.normalize("NFC", name)} - {name}
