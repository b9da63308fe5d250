"""Telling apart the formats of graphs that have no mark."""

import re
from contextlib import suppress
from itertools import islice

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.arrays import from_named_matrix
from mqo_bench.inputs.format_table import by_suffix
from mqo_bench.inputs.formats.counted_edges import PROBLEM_LINE, read_counts_apart, read_metis, read_rudy
from mqo_bench.inputs.formats.table import read_konect, read_table, with_numbers
from mqo_bench.inputs.formats.table_layout import find_delimiter, try_split
from mqo_bench.inputs.formats.text import Text, is_number, words_of
from mqo_bench.inputs.tidying import named_ends
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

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


def is_dimacs(text: Text) -> bool:
    lines = [line for _, line in islice((item for item in text.content() if item[1].lstrip(' \t"')[0] not in "cC"), 4)]
    if any(PROBLEM_LINE.match(line.encode()) and len(words_of(line)) > 3 for line in lines):
        return True
    return bool(lines) and all(re.fullmatch(r"e\s+[0-9]+\s+[0-9]+(\s+\S+)?\s*", line) for line in lines)


def read_unmarked_or_table(text: Text) -> LabelledGraph:
    options = text.options
    if options.format_name not in ("", "xlsx") or options.header is not None or options.columns:
        return read_table(text)
    suffix_suggests_a_table = text.suffix != ".txt" and text.suffix in by_suffix("graph")
    return read_matrix(text, is_certain=False) or _read_unmarked(text, suffix_suggests_a_table)


def _read_unmarked(text: Text, suggested: bool) -> LabelledGraph:
    """Decide among METIS, rudy and an edge table. `suggested` says that the suffix is a table's."""
    rows = [(place, words_of(line)) for place, line in islice(text.content(), 200)]
    starts_with_counts = len(rows) > 1 and all(len(words) == 1 and words[0].isdecimal() for _, words in rows[:2])
    if starts_with_counts and all(len(words) in (2, 3) for _, words in rows[2:]):
        return read_counts_apart(text, rows[0][0], rows[1][0])
    if [len(words) for _, words in rows[:3]] == [1, 2, 3] and all(map(is_number, rows[0][1] + rows[1][1] + rows[2][1])):
        raise text.error(
            rows[0][0], f"this looks like a QUBO from the OR-Library, and no graph; pass {option('problem', 'qubo')}"
        )
    if len(rows) > 1 and [len(words) for _, words in rows[:2]] in ([1, 2], [1, 3]) and rows[0][1][0].isdecimal():
        return read_counts_apart(text, rows[0][0], None)
    if re.match(rb"%\s*(bip|sym|asym)\b", text.data):
        return read_konect(text)
    titles = next((i for i, (_, words) in enumerate(rows[:3]) if words and all(map(str.isdecimal, words))), None)
    if titles is None or not 2 <= len(rows[titles][1]) <= 4 or any(len(word) > 18 for word in rows[titles][1]):
        return read_table(text)
    (place, first), body = rows[titles], [words for _, words in rows[titles + 1 :]]
    if titles and len(rows[0][1]) == len(first) == len((body or [first])[0]):
        return read_table(text)  # column names, not a title
    n, m = int(first[0]), int(first[1])
    widths = [len(words) for words in body]
    lines_left = text.data.count(b"\n", text.after(place))
    is_table = 2 * widths.count(len(first)) >= len(widths)

    if not suggested and lines_left >= n > 0 and sum(widths) <= 6 * m + 8 * n and lines_left <= 2 * n + 200:
        with suppress(InputError):  # a table is not a valid METIS file by chance: each edge is listed at both ends
            return read_metis(text)
    if len(first) == 2 and 2 * widths.count(3) > len(widths):
        return read_rudy(text)
    if not is_table and not suggested and all(is_number(word) for words in body for word in words):
        return read_metis(text)
    if len(first) == 2 and set(widths) <= {2} and all(w.isdecimal() and int(w) <= n for words in body for w in words):
        edges = sum(1 for _ in text.content(text.after(place)))
        if edges == m and body and not suggested:
            return read_rudy(text)
        if edges == m or (body and n < m <= n * n):
            readings = {"the counts of vertices and edges": ("format", "rudy"), "an edge": ("format", "edgelist")}
            raise text.doubt(place, f"'{n} {m}' may be a header", readings)
    return read_table(text)
