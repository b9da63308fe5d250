"""Adjacency matrices as text: bare, or with the vertices' names along the top, the side or both."""

from itertools import islice

import numpy as np

from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats.table import with_numbers
from mqo_bench.inputs.formats.table_layout import find_delimiter, try_split
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.graph_arrays import from_named_matrix
from mqo_bench.inputs.table_columns import named_ends
from mqo_bench.support.words import counted

_WIDEST_TABLE = 4
"""A square of numbers up to this wide could also be a few edges, and is a matrix only if it is symmetric."""
_TRUTHS = {"true": 1.0, "false": 0.0, "": 0.0} | dict.fromkeys(("na", "n/a", "#n/a", "<na>", "nan", "null"), np.nan)


def _cells(text: Text, place: int, fields: list[str], n: int) -> np.ndarray:
    if len(fields) > n:
        raise text.error(place, f"expected {n} values in this row of the matrix, found {len(fields)}")
    return np.pad(text.numbers(place, fields, _TRUTHS), (0, n - len(fields)))


def read_matrix(text: Text, *, is_certain: bool = True) -> LabelledGraph | None:
    """Unless `is_certain`, return None for what does not look like a matrix."""
    sample = [line for _, line in islice(text.content(), 7)]
    text.delimiter = delimiter = find_delimiter(sample)
    widest = max((line.count(delimiter) + 1 if delimiter != " " else len(line.split()) for line in sample), default=0)
    widest -= delimiter != " " and all(line.endswith(delimiter) for line in sample)
    lines = list(islice(text.content(), widest + 8))
    for _ in range(5):
        if len(lines) > 2 and widest > 2 and not is_number(lines[0][1]) and delimiter not in lines[0][1].strip(" ,;\t"):
            lines.pop(0)
    rows = [try_split(line, delimiter) for _, line in lines]
    count, top = len(rows), rows[0] if rows else []
    side = [row[0] if row else "" for row in rows[1:]]
    # A bare symmetric matrix also has its first row for its first column, but starts with 0, and repeats values.
    is_mirrored = count > 1 and sorted(top[-(count - 1) :]) == sorted(side) and len(top) <= widest == count
    has_corner = len(top) < count or not is_number(top[0]) if top else False
    if not top:
        if is_certain:
            raise text.error(0, "the file holds no matrix")
        return None
    above = None
    if is_mirrored and len(set(side)) == len(side) and (has_corner or (count > _WIDEST_TABLE and _is_a_header(side))):
        names, lines, rows, above = side, lines[1:], [row[1:] for row in rows[1:]], top[-(count - 1) :]
    elif count == widest + 1 == len(top) + 1 and not named_ends(top) and _is_a_header(top):
        names, lines, rows = top, lines[1:], rows[1:]
    elif count + 1 == widest and not any(is_number(row[0]) for row in rows if row):
        names, rows = [top[0], *side], [row[1:] for row in rows]
    elif count == widest:
        names = None
    elif is_certain or (widest > _WIDEST_TABLE + 2 and _has_many_zeros(rows)):
        raise text.error(
            0, f"this looks like a matrix of {counted(widest, 'column')}, but an adjacency matrix has as many rows"
        )
    else:
        return None
    n = len(rows)
    are_numbers = [is_number(cell) or cell.lower() in _TRUTHS for row in rows[:20] for cell in row[:20]]
    is_numeric = are_numbers.count(False) <= (n > _WIDEST_TABLE)  # one bad cell in a large square is named below
    is_ragged = delimiter == " " and any(len(row) != n for row in rows)
    if not is_certain and (
        not is_numeric or n < 2 or is_ragged or (names is None and len(top) != n and n <= _WIDEST_TABLE)
    ):
        return None
    matrix = np.array([_cells(text, place, row, n) for (place, _), row in zip(lines, rows, strict=True)])
    could_be_edges = n <= _WIDEST_TABLE and (names is None or all(map(is_number, names)))
    is_like_a_graph = (
        np.array_equal(matrix, matrix.T) or np.isin(matrix, (0, 1)).all()
    ) and not matrix.diagonal().any()
    if could_be_edges and not is_certain and (n < 3 or not is_like_a_graph):
        return None
    labels, position = with_numbers(names, np.arange(n)) if names else (range(n), np.arange(n))
    order = np.argsort(position)
    names = names or list(map(str, range(n)))
    loaded = from_named_matrix(matrix[order], [names[i] for i in order], above or names, text.rules)
    loaded.labels, loaded.notes = labels, text.notes + loaded.notes
    return loaded


def _is_a_header(fields: list[str]) -> bool:
    counting = ([str(i) for i in range(first, first + len(fields))] for first in (0, 1))
    return not any(map(is_number, fields)) or (len(fields) > 2 and fields in counting)


def _has_many_zeros(rows: list[list[str]]) -> bool:
    cells = [cell for row in rows[1:20] for cell in row[1:100]]
    return (
        len(rows) > 2
        and 2 * sum(is_number(cell) and float(cell.replace(",", ".")) == 0 for cell in cells) > len(cells) / 2
    )
