"""Making a simple graph of the edges that a reader has found."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, ambiguous, unknown
from mqo_bench.graphs.graph import Graph, summed_pairs
from mqo_bench.graphs.labelled import LabelledGraph, Labels
from mqo_bench.graphs.limits import check_size, weight_fault
from mqo_bench.inputs.options import NO_WEIGHTS, EdgeRules
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.spelling import option
from mqo_bench.support.words import counted

WEIGHT_NAMES = ("weight", "weights", "w", "edgeweight", "wt", "value", "cost")
"""What a column or an attribute of weights may be called, in lower case and without spaces."""
_VAGUE_WEIGHT_NAMES = ("value", "cost")
_NO_WEIGHTS = re.compile(
    r"|(edge|row|networkx)?(id|key|index|no|nr|number)|unnamed\d+|label|name|time(stamp)?|date|year"
)
"""The names of numbers that are never weights."""
_TOTALS = re.compile(r"(?i)(grand |row |column )?(totals?|sums?|summe|gesamt|all):?")
_HALVES_AGREE = 1e-6
"""The two halves of a matrix that was computed in float32 may differ by this share."""


def key_of(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def no_weights_for_a_threshold() -> InputError:
    return InputError(f"{option('threshold')} needs a weight for each edge, and this graph has none")


def is_a_total(name: object) -> bool:
    """Tell the name that a spreadsheet gives a row of sums."""
    return _TOTALS.fullmatch(str(name)) is not None


def check_no_totals(names: Sequence[Any], matrix: Array) -> None:
    if len(names) > 2 and is_a_total(names[-1]) and np.allclose(np.nansum(matrix[:-1], axis=0), matrix[-1]):
        raise InputError(f"the last row of the matrix, {names[-1]!r}, holds the sums of the others; delete the sums")


def possible_weights(names: Iterable[Any]) -> list[Any]:
    """Of some numeric columns or attributes, return the one that is named like a weight, or else all that may be."""
    names = sorted((name for name in names if not _NO_WEIGHTS.fullmatch(key_of(name))), key=lambda n: n != "weight")
    named = [name for name in names if key_of(name) in WEIGHT_NAMES]
    return [name for name in named if key_of(name) not in _VAGUE_WEIGHT_NAMES][:1] or named or names


def weight_attribute(numeric: Iterable[Any], rules: EdgeRules, ends: Sequence[Any] = ()) -> Any:
    """Choose the edges' weight among their numeric attributes, or among a table's columns beside its `ends`."""
    names = list(numeric)
    if not rules.needs_weights:
        return None
    if rules.weight_name is not None:
        if rules.weight_name not in names:
            raise unknown("numeric column or attribute", rules.weight_name, map(str, names))
        return rules.weight_name
    first, *others = possible_weights(names) or [None]
    if first is None or (key_of(first) in WEIGHT_NAMES and not others):
        return first
    doubt = f"the edges have {' and '.join(map(repr, [first, *others][:3]))}, and nothing called 'weight'"
    columns = list(map(str, ends))
    weighted = ("columns", [*columns, str(first)]) if ends else ("edge_weight", str(first))
    unweighted = ("columns", columns) if ends else ("edge_weight", NO_WEIGHTS)
    raise ambiguous(doubt, {f"{first!r} as the weight": weighted, "no weights": unweighted})


def _conflict(labels: Labels, heads: Array, tails: Array, weights: Array, *, mirrored: bool) -> str:
    """Name an edge that is listed with two weights, if there is one."""
    keys = np.minimum(heads, tails).astype(np.int64) * len(labels) + np.maximum(heads, tails)
    _, first, edge = np.unique(keys, return_index=True, return_inverse=True)
    earlier = weights[first][edge]
    rounding = _HALVES_AGREE * np.abs(weights) * (mirrored & (weights != np.rint(weights)))
    for i in np.flatnonzero((np.abs(weights - earlier) > rounding) & (heads != tails))[:1]:
        ends = f"{labels[heads[i]]} and {labels[tails[i]]}"
        return f"the edge between {ends} has the weights {earlier[i]:.15g} and {weights[i]:.15g}"
    return ""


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
    """Build a simple graph, in which equal repeats are one edge. If `mirrored`, listing each both ways is the norm."""
    n = len(labels)
    check_size(n, len(heads) / 2 if mirrored else len(heads))
    if not rules.needs_weights:
        weights = None
    elif weights is not None and (fault := weight_fault(weights, "edge")):
        raise InputError(fault)
    if rules.adds_parallel and rules.needs_weights:
        is_symmetric = mirrored and (weights is None or not _conflict(labels, heads, tails, weights, mirrored=True))
        if not is_symmetric:
            heads, tails, weights = summed_pairs(n, heads, tails, weights)
    if rules.threshold is not None:
        if weights is None:
            raise no_weights_for_a_threshold()
        kept = (weights > rules.threshold) & (heads != tails)  # everything is similar to itself
        heads, tails, weights = heads[kept], tails[kept], weights[kept] if rules.uses_weights else None
    graph, conflicts = Graph.merging_edges(n, heads, tails, weights)
    if conflicts and weights is not None and rules.adds_parallel is None:  # noqa: SIM102
        if doubt := _conflict(labels, heads, tails, weights, mirrored=mirrored):
            raise ambiguous(doubt, {"their sum": ("add_parallel", True), "the first": ("add_parallel", False)})
    if len(loops := np.unique(heads[heads == tails])):
        hint = "" if weights is None or np.all(weights == 1) else "; if this is a QUBO, its problem is qubo"
        notes.append(f"dropped {counted(len(loops), 'loop')}{hint}")
    return LabelledGraph(graph, labels, notes, loops=loops)
