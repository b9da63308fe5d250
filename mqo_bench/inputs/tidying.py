"""Making a simple graph of the edges that a reader has found.

Which columns of a table hold an edge's ends and its weight. A file and a data frame go by the same rules.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, Readings, ambiguous, unknown
from mqo_bench.inputs.options import NO_WEIGHTS, EdgeRules
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph, check_size, summed_pairs, weight_fault
from mqo_bench.model.labelled import LabelledGraph, Labels
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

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


MISSING = ("na", "n/a", "nan", "null", "none", "#n/a", "<na>", "inf")
_SOURCES = ("source", "from", "src", "start", "head", "origin", "fromnode", "sourcenode")
_TARGETS = ("target", "to", "dst", "dest", "destination", "end", "tail", "tonode", "targetnode", "tgt")
_VERTEX_WORDS = ("node", "nodeid", "vertex", "id", "name", "v", "n")
_ENDINGS = (("1", "2"), ("0", "1"), ("a", "b"), ("u", "v"), ("i", "j"), ("x", "y"))
_NUMBER = re.compile(r"[+−-]?[0-9.,'’ ]*[0-9][.,]?([eE][+-]?[0-9]+)?")
_UNIX_TIMES = (3e8, 2.5e9)
"""From 1979 to 2049, in seconds."""
_FEWEST_TO_COUNT = 3
"""Fewer rows are in order by chance too often."""

Rows = Sequence[Sequence[str]]
"""The first rows below the header."""


def _by_direction(keys: list[str]) -> tuple[int, int] | None:
    source, target = (
        [i for i, key in enumerate(keys) if key.removesuffix("id") in own] for own in (_SOURCES, _TARGETS)
    )
    return (source[0], target[0]) if source and target else None


def names_source_and_target(fields: Sequence[Any]) -> bool:
    """Unlike `start` and `end`, these words are never vertices."""
    keys = list(map(key_of, fields))
    return _by_direction(keys) is not None and any(key.removesuffix("id") in _SOURCES[:3] for key in keys)


def _twins(keys: list[str]) -> dict[str, tuple[int, int]]:
    """Return the pairs of columns with names like `gene_a` and `gene_b`, by the part that they share."""
    return {
        key[:-1]: (i, keys.index(key[:-1] + second))
        for i, key in enumerate(keys)
        for first, second in _ENDINGS
        if key.endswith(first) and key[:-1] + second in keys[i + 1 :] and not key[:-1].isdigit()
        if key[:-1] or first in ("u", "i")
    }


def named_ends(fields: Sequence[Any]) -> tuple[int, int] | None:
    """Find the two columns whose names say that they are the ends. Twins of any other name must come first."""
    keys = list(map(key_of, fields))
    if ends := _by_direction(keys):
        return ends
    twins = _twins(keys)
    of_vertices = [ends for stem, ends in twins.items() if stem in ("", *_VERTEX_WORDS)]
    if len(of_vertices) == 1:
        return of_vertices[0]
    if len(twins) == 1 and min(twins.values())[0] <= 1:
        return min(twins.values())
    return (0, 1) if len(keys) > 1 and keys[0] == keys[1] and keys[0] in _VERTEX_WORDS else None


def is_a_quantity(cell: str) -> bool:
    """Tell a number, also one with marks between its thousands."""
    return _NUMBER.fullmatch(cell) is not None


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and cell.lower() not in MISSING]
    return 2 * sum(map(is_a_quantity, filled)) > len(filled)


def _column(rows: Rows, index: int) -> list[str]:
    return [row[index] for row in rows if len(row) > index]


def are_times(cells: list[str]) -> bool:
    if not cells or not all(re.fullmatch(r"[0-9]{9,19}(\.[0-9]*)?", cell) for cell in cells):
        return False
    low, high = _UNIX_TIMES
    return any(all(low * unit < float(cell) < high * unit for cell in cells) for unit in (1, 1e3, 1e6, 1e9))


def check_first_column(names: Sequence[str], rows: Rows, other_readings: Readings | None = None) -> None:
    """Refuse three columns of whole numbers of which the first may be the rows' numbers or times, and no vertices."""
    rows = [row for row in rows if len(row) > 2]
    if len(rows) < _FEWEST_TO_COUNT or not all(cell.isdecimal() for row in rows for cell in row[:3]):
        return
    first, second, third = ([int(row[i]) for row in rows] for i in range(3))

    def share_among_the_second(numbers: list[int]) -> float:
        return len(set(numbers) & set(second)) / len(set(numbers))

    has_a_loop = any(one == other for one, other in zip(second, third, strict=True))
    steps = {later - earlier for earlier, later in pairwise(first)}
    is_a_path = second[:-1] == first[1:]
    could_be_ends = not has_a_loop and len(set(third)) > 2 and share_among_the_second(third) >= 0.5
    are_apart = min(steps) >= 0 and share_among_the_second(first) < 0.2
    if could_be_ends and (are_apart or (steps == {1} and not is_a_path)):
        doubt = "the first column may number or time the rows, as the third looks like vertices"
        raise ambiguous(doubt, {**_readings_of_the_ends(names, 0), **(other_readings or {})})


def _readings_of_the_ends(names: Sequence[str], first: int) -> Readings:
    twins = sorted(_twins(list(map(key_of, names))).values())[:2]
    places = twins if len(twins) == 2 else [(first, first + 1), (first + 1, first + 2)]
    pairs = ([str(names[i]) for i in pair] for pair in places)
    return {f"edges between {pair[0]} and {pair[1]}": ("columns", pair) for pair in pairs}


def _unnamed_ends(names: Sequence[Any], rows: Rows) -> tuple[int, int]:
    """Take the first two columns after any index, if they are of one kind and no other column could be an end."""
    first = int(len(names) > 2 and bool(re.fullmatch(r"(unnamed0)?", key_of(names[0]))))
    ends, others = (first, first + 1), range(first + 2, len(names))
    if any(key_of(name) in ("weight", "weights") for name in names[first : first + 2]):
        raise InputError("the header has a weight where an end of the edge should be; name the ends source and target")
    if all(key_of(names[i]) in WEIGHT_NAMES or not key_of(names[i]) for i in others):
        return ends
    are_numeric = [_is_numeric(_column(rows, i)) for i in range(len(names))]
    is_a_counter = _column(rows, first) in ([str(i + start) for i in range(len(rows))] for start in (0, 1))
    is_an_id = re.fullmatch(r"(edge|row|pair)?(id|no|nr|index)|time.*|date|t", key_of(names[first]))
    has_other_names = not all(are_numeric[i] for i in others) or len(_twins(list(map(key_of, names)))) > 1
    if are_numeric[first] != are_numeric[first + 1] or has_other_names or is_an_id:
        doubt = "the header does not say which columns are the ends of an edge"
        raise ambiguous(doubt, _readings_of_the_ends(names, first))
    if is_a_counter and are_numeric[first + 1]:
        check_first_column(names[first:], [row[first:] for row in rows])
    return ends


def choose_columns(names: Sequence[Any], rows: Rows, rules: EdgeRules) -> tuple[tuple[int, int], int | None]:
    """Return the columns of the two ends, and that of the weight if there is one to use."""
    ends = named_ends(names) or _unnamed_ends(names, rows)
    others = (i for i in range(len(names)) if i not in ends)
    numeric = {names[i]: i for i in others if key_of(names[i]) in WEIGHT_NAMES or _is_numeric(_column(rows, i))}
    weight = weight_attribute(numeric, rules, [names[i] for i in ends])
    return ends, None if weight is None else numeric[weight]
