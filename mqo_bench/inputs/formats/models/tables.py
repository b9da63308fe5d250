"""Models as a table: a square matrix, with or without names, or rows of `i j value`."""

import numpy as np

from mqo_bench.graphs.labelled import Labels
from mqo_bench.inputs.formats.table import as_whole_number, with_numbers
from mqo_bench.inputs.formats.table_layout import Row, all_rows, column_keys, delimiter_and_start
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.tidying import WEIGHT_NAMES, check_no_totals
from mqo_bench.inputs.written_models import Entries, WrittenModel, looks_like_a_q, terms_or_a_matrix
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.words import counted

_VALUE_NAMES = (*WEIGHT_NAMES, "bias", "coeff", "coefficient", "val", "q", "qij")
_MOST_TITLES = 5


def _without_titles(rows: list[Row]) -> list[Row]:
    """A title is a line of words that is narrower than a header would be, or that has a header below it."""
    width = max(len(row.cells) for row in rows[-2:] + rows[_MOST_TITLES : _MOST_TITLES + 2])
    for _ in range(min(_MOST_TITLES, len(rows) - 1)):
        first, second = rows[0].cells, rows[1].cells
        filled = [cell for cell in first if cell]
        is_prose = not is_number(filled[0]) and (len(filled) == 1 or not all(map(is_number, filled[1:])))
        is_above_a_header = len(second) >= width - 1 and not any(map(is_number, second))
        fits_as_a_header = width - 1 <= len(first) <= width and (len(filled) > 1 or len(rows) == 2)
        if not is_prose or (fits_as_a_header and not is_above_a_header):
            break
        rows.pop(0)
    return rows


def _is_header_of_terms(cells: list[str]) -> bool:
    return len(cells) == 3 and column_keys(cells)[-1] in _VALUE_NAMES


def _read_terms(text: Text, rows: list[Row]) -> WrittenModel:
    """The variables are those that a term names, as in dimod's COO format."""
    has_index = rows[0].cells[0] == "" and len(rows[0].cells) == 4  # as pandas writes it
    if has_index:
        rows = [Row(place, cells[1:]) for place, cells in rows]
    if has_index or not is_number(rows[0].cells[-1]):
        rows = rows[1:]
    index: dict[str, int] = {}
    ends, values = np.empty((2, len(rows)), np.int64), np.empty(len(rows))
    for i, (place, cells) in enumerate(rows):
        if len(cells) != 3 or not all(cells):
            raise text.error(place, f"expected two variables and a value, found {counted(len(cells), 'value')}")
        ends[:, i] = [index.setdefault(name, len(index)) for name in cells[:2]]
        values[i] = text.weight(place, cells[2])
    labels, ends = with_numbers(list(index), ends)
    return WrittenModel(labels, Entries(ends[0], ends[1], values))


def _counts_up(cells: list[str]) -> bool:
    numbers = list(map(as_whole_number, cells))
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def _could_be_names(text: Text, cells: list[str], below: list[Row]) -> bool:
    """The top row of a symmetric matrix equals its first column, just as names do, and its corner may be empty."""
    if _counts_up(cells) or not all(map(is_number, cells)):
        return True
    if any(number is None or number < 0 for number in map(as_whole_number, cells)):
        return False
    body = [cell for row in below for cell in row.cells[1:] + [""] * (len(cells) + 1 - len(row.cells))]
    if "" in body and not any(is_number(cell) and not cell.strip("0.,-") for cell in body):  # it leaves each 0 empty
        raise text.error(0, "the first row may be names or values; fill in the corner, with a word or with 0")
    return True


def _names_and_body(text: Text, rows: list[Row]) -> tuple[list[str], list[str], list[Row]]:
    """Return the names along the top and the side, either of which may be empty, and the rows of numbers."""
    top, below, width = rows[0].cells, rows[1:], max(len(row.cells) for row in rows)
    side = [row.cells[0] for row in below]
    if len(top) == 1 and top == [str(len(below))] and all(len(row.cells) == len(below) > 2 for row in below):
        return [], [], below  # its size, on a line of its own
    names = top[-len(below) :] if below else []
    has_corner = len(top) == len(below) or not is_number(top[0])
    are_named_alike = len(top) <= len(rows) and len(set(side)) == len(side) and set(names) == set(side) - {""}
    has_both = below and are_named_alike and has_corner and len(names) == len(below)
    if has_both and (width > len(below) or top[0] == "") and _could_be_names(text, names, below):
        return names, side, [Row(place, cells[1:]) for place, cells in below]
    has_words_on_top = any(cell and not is_number(cell) for cell in top[1:])
    has_an_index = width == len(rows) and (_counts_up(side) or not any(map(is_number, side)))
    if below and has_words_on_top and has_an_index and (_counts_up(side) or set(side).isdisjoint(top)):
        return names, [], [Row(place, cells[1:]) for place, cells in below]
    if has_words_on_top and 0 < len(strangers := [name for name in side if name not in top]) < len(side):
        raise text.error(rows[0].place, f"the matrix must be square, but the row {strangers[0][:40]!r} has no column")
    if len(top) == len(below) and (has_words_on_top or not is_number(top[0]) or _counts_up(top)):
        return top, [], below
    first_column = [row.cells[0] for row in rows]
    if all(first_column) and (
        not any(map(is_number, first_column)) or (width > len(rows) and _counts_up(first_column))
    ):
        return [], first_column, [Row(place, cells[1:]) for place, cells in rows]
    return [], [], rows


def _numbers(text: Text, body: list[Row]) -> Array:
    """An empty cell is 0. Without a delimiter to mark those, the rows may still form either triangle."""
    n, lengths = len(body), [len(row.cells) for row in body]
    has_cells = delimiter_and_start(text)[0] != " "
    is_upper = not has_cells and lengths == list(range(n, 0, -1))
    is_lower = lengths == list(range(1, n + 1))
    matrix = np.zeros((n, n))
    for i, (place, cells) in enumerate(body):
        delimiters = sum(text.data.count(mark, place, text.after(place)) for mark in (b",", b";", b"\t", b"|"))
        is_whole = len(cells) == n or is_upper or is_lower or (has_cells and len(cells) < n <= delimiters + 1)
        if not is_whole:
            raise text.error(place, f"a matrix of {counted(n, 'row')} needs {n:,} values in each, not {len(cells):,}")
        span = slice(n - len(cells), n) if is_upper else slice(len(cells))
        matrix[i, span] = text.numbers(place, cells, {"": 0.0})
        if not np.isfinite(matrix[i]).all():
            raise text.error(place, "a value is not a finite number")
    return matrix


def _read_square(text: Text, rows: list[Row]) -> WrittenModel:
    top, side, body = _names_and_body(text, rows)
    matrix, names = _numbers(text, body), top or side
    labels: Labels = range(len(matrix))
    if len(set(names)) < len(names):
        raise text.error(rows[0].place, "two variables of the matrix have the same name")
    if top and side and top != side:  # the rows are in another order than the columns
        matrix = matrix[[side.index(name) for name in top]]
    if names:
        check_no_totals(names, matrix)
        labels, position = with_numbers(names, np.arange(len(names)))
        if not np.array_equal(position, np.arange(len(names))):
            matrix = matrix[np.ix_(np.argsort(position), np.argsort(position))]
    return WrittenModel(labels, matrix)


def _are_terms(text: Text, rows: list[Row]) -> bool:
    """Decide between `i j value` and a matrix. Only a table of three columns and a few rows can be either."""
    top = rows[0].cells
    if _is_header_of_terms(top[1:] if top[0] == "" else top):
        return True
    if len(top) != 3 or top[0] == "" or len(rows) > 4:
        return len(top) == 3 and top[0] != "" and len(rows[-1].cells) <= 3
    if not is_number(top[2]):  # names above the three rows of a matrix, or with a corner above two
        return False
    if any(len(row.cells) != 3 or not all(row.cells) for row in rows):
        return False
    if not all(is_number(row.cells[1]) for row in rows):
        return True
    indices = [as_whole_number(cell) for row in rows for cell in row.cells[:2]]
    if any(index is None or index < 0 for index in indices):
        return False
    body = rows[1:] if len(rows) == 4 and _counts_up(top) else rows
    if len(body) != 3:
        return True
    if not looks_like_a_q(np.array([text.numbers(place, cells, {}) for place, cells in body])):
        raise terms_or_a_matrix()
    return False


def read_model_table(text: Text, file_format: str | None) -> WrittenModel:
    rows = all_rows(text)
    if not rows:
        raise text.error(0, "the file holds no model")
    rows = _without_titles(rows)
    if file_format == "coo" or (file_format is None and _are_terms(text, rows)):
        return _read_terms(text, rows)
    return _read_square(text, rows)
