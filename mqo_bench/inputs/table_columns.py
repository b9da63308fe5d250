"""Which columns of a table hold an edge's ends and its weight. A file and a data frame go by the same rules."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from mqo_bench.errors import InputError, Readings, ambiguous
from mqo_bench.inputs.options import EdgeRules
from mqo_bench.inputs.tidying import WEIGHT_NAMES, key_of, weight_attribute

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
