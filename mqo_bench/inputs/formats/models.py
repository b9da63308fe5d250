"""Telling the formats of models apart, and reading what a file says of its model in comments."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from mqo_bench.errors import ambiguous
from mqo_bench.inputs.formats.counted_edges import matrix_market_entries
from mqo_bench.inputs.formats.table import as_whole_number, with_numbers
from mqo_bench.inputs.formats.table_layout import Row, all_rows, column_keys, delimiter_and_start
from mqo_bench.inputs.formats.text import Text, is_number, words_of
from mqo_bench.inputs.tidying import WEIGHT_NAMES, check_no_totals
from mqo_bench.inputs.written import Entries, WrittenModel, looks_like_a_q, terms_or_a_matrix
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.labelled import MAXIMISE, MINIMISE, Labels
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

Line = tuple[int, list[str]]
"""A line's place, and its words."""


class Convention(NamedTuple):
    title: str
    sense: int
    times: int
    """How often an entry off the diagonal counts."""


CONVENTIONS = {
    "qbsolv": Convention("qbsolv's format", MINIMISE, 1),
    "qoblib": Convention("QOBLIB's format", MINIMISE, 2),
    "biqmac": Convention("Biq Mac's format", MINIMISE, 2),
    "orlib": Convention("OR-Library's format", MAXIMISE, 2),
    "mqlib": Convention("MQLib's format", MAXIMISE, 2),
}
ISING = Convention("an Ising model, with its fields on the diagonal", MINIMISE, 1)
QBSOLV_LINE = re.compile(rb"(?im)^[ \t]*p[ \t]+qubo\b")


def lines_of(text: Text, *, is_qbsolv: bool = False) -> list[Line]:
    """In qbsolv's format any line that starts with c is a comment. Elsewhere that could be a variable's name."""
    comment = re.compile(r"\s*[cC]" if is_qbsolv else r"\s*[cC](\s|$)")
    lines = ((place, words_of(line)) for place, line in text.content() if not comment.match(line))
    return [line for line in lines if line[1]]


def _sizes(text: Text, line: Line, *, is_qbsolv: bool) -> tuple[int, int]:
    place, header = line
    if not is_qbsolv:
        if len(header) != 2 or not is_number(header[0]):
            raise text.error(place, "expected the numbers of variables and of entries, and then 'i j value' lines")
        return text.sizes(place, header)
    if len(header) != 6 or header[0].lower() != "p":
        raise text.error(place, "expected 'p qubo TOPOLOGY VARIABLES LINEAR_TERMS COUPLERS'")
    n, linear = text.sizes(place, header[3:5])
    return n, linear + text.sizes(place, [header[3], header[5]])[1]


def _entries(text: Text, lines: list[Line], variables: range) -> Entries:
    ends, values = np.empty((2, len(lines)), np.int64), np.empty(len(lines))
    for i, (place, words) in enumerate(lines):
        if len(words) != 3:
            raise text.error(place, f"expected two variables and a value, found {counted(len(words), 'value')}")
        for side in range(2):
            word = words[side]
            variable = int(word) if word.isdecimal() else text.whole_number(place, word, "the variable")
            if variable not in variables:
                raise text.error(place, f"variable {variable} is outside {variables.start}..{variables.stop - 1}")
            ends[side, i] = variable - variables.start
        values[i] = text.weight(place, words[2])
    return Entries(ends[0], ends[1], values)


def read_listed(text: Text, convention: Convention, *, checks_triangle: bool) -> WrittenModel:
    is_qbsolv = convention is CONVENTIONS["qbsolv"]
    if not (lines := lines_of(text, is_qbsolv=is_qbsolv)):
        raise text.error(0, "the file holds no model")
    problems = 1
    if len(lines) > 1 and len(lines[0][1]) == 1:  # the OR-Library's files hold several
        place, [word] = lines.pop(0)
        problems = text.whole_number(place, word, "the count")
    header, *body = lines
    n, count = _sizes(text, header, is_qbsolv=is_qbsolv)
    promise = counted(count, "entry", "entries")
    if len(body) < count:
        raise text.cut_short(f"the header promises {promise}, but there are {len(body):,}")
    if len(body) > count and problems <= 1:
        raise text.error(body[count][0], f"more than the {promise} that the header promises")
    if problems > 1 and not text.options.format_name:
        remedy = f"save one alone, or pass {option('format', 'orlib')} for the first"
        raise text.error(0, f"the file holds {problems} problems; {remedy}")
    first = 0 if is_qbsolv or any("0" in words[:2] for _, words in body[:count]) else 1
    entries = _entries(text, body[:count], range(first, first + n))
    pairs = np.minimum(entries.rows, entries.columns) * n + np.maximum(entries.rows, entries.columns)
    if checks_triangle and convention.times == 2 and len(np.unique(pairs)) < count:
        cause = f"a pair of variables is listed twice, but {convention.title} holds one triangle"
        raise text.error(header[0], f"{cause}; if this is a whole matrix, pass {option('count', 'once')}")
    return WrittenModel(range(first, first + n), entries, convention.sense, convention.times)


def read_matrix_market_model(text: Text) -> WrittenModel:
    n, ends, values, is_symmetric = matrix_market_entries(text)
    entries = Entries(ends[0], ends[1], np.ones(ends.shape[1]) if values is None else values)
    return WrittenModel(range(1, n + 1), entries, count=2 if is_symmetric else 1)  # a symmetric file holds one triangle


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


_LONGEST_PREAMBLE = 1 << 20
_COMMENT = r'(?im)^[ \t"]*(?:[#%]+|//|c[ \t])[ \t]*'
_STATED_NUMBER = re.compile(
    _COMMENT
    + r"(?:(?:objective|energy|constant)[ _]?)?(offset|constant|scale)[ \t]*[:=]?[ \t]*([^\s;\"]+?),*[ \t;\"]*$"
)
_VARTYPE = re.compile(_COMMENT + r"vartype[ \t]*[:=][ \t]*(spin|binary)")
_QOBLIB_COMMENT = re.compile(rb"(?im)^#\s*(ObjectiveOffset|Vars\s+Non-zeros)")
_COMMENT_LINE = re.compile(rb'(?m)^[ \t"]*[#%/cC].*')


def _opens_with_counts(text: Text) -> int:
    """Return how many lines of counts come before `i j value` lines: 1, in the OR-Library 2, or else 0."""
    content = (words_of(line) for _, line in text.content() if not re.match(r"\s*[cC](\s|$)", line))
    lines = list(islice(filter(None, content), 5))
    for headers, widths in ((1, [2]), (2, [1, 2])):
        counts = [word for words in lines[:headers] for word in words]
        has_counts = [len(words) for words in lines[:headers]] == widths and all(map(str.isdecimal, counts))
        body = lines[headers:]
        if has_counts and (len(body[0]) == 3 and body[0][0].isdecimal() if body else True):
            # One number, then two, then three could also be a lower triangle.
            is_a_triangle = headers == 2 and (len(body) > 1 and len(body[1]) == 4)
            return 0 if is_a_triangle else headers
    return 0


def _as_the_options_say(text: Text) -> str:
    """Several formats are a line of counts and then the entries, and they differ in all else."""
    if text.options.sense and text.options.count:
        return "mqlib"
    given = f"{option('minimize', True)} or {option('maximize', True)}, and {option('count', 'once')} or twice"
    readings = {"Biq Mac's least xᵀQx": ("format", "biqmac"), "MQLib's largest": ("format", "mqlib")}
    raise ambiguous(f"nothing says its direction or how often a pair counts ({given})", readings)


def _detected(text: Text, suffix: str, has_spins: bool) -> str | None:
    """Return None for a table, which may be a matrix or terms."""
    if is_qbsolv(text):
        return "qbsolv"
    if headers := _opens_with_counts(text):
        if suffix == ".qs" or _QOBLIB_COMMENT.search(text.data):
            return "qoblib"
        if has_spins:
            return "ising"
        if headers == 2:
            return "orlib"
        return "biqmac" if suffix == ".sparse" else _as_the_options_say(text)
    return "coo" if suffix == ".coo" or _VARTYPE.search(text.data[:4096].decode(errors="ignore")) else None


def _with_what_comments_state(text: Text, written: WrittenModel) -> WrittenModel:
    comments = b"\n".join(_COMMENT_LINE.findall(text.data)).decode()
    for name, word in _STATED_NUMBER.findall(comments):
        if is_number(word) and name.lower() == "scale":
            written.scale = text.weight(0, word)
        elif is_number(word):
            written.offset = text.weight(0, word)
    if vartype := _VARTYPE.search(comments):
        written.has_spins = vartype[1].lower() == "spin"
    return written


def read_matrix_market(text: Text) -> WrittenModel:
    return _with_what_comments_state(text, read_matrix_market_model(text))


def is_qbsolv(text: Text) -> bool:
    return QBSOLV_LINE.search(text.data, 0, _LONGEST_PREAMBLE) is not None


def read_unmarked(text: Text) -> WrittenModel:
    given = text.options.format_name
    name = given if given in (*CONVENTIONS, "coo", "matrix") else _detected(text, text.suffix, text.has_spins)
    if name == "ising" or name in CONVENTIONS:
        written = read_listed(text, CONVENTIONS.get(name, ISING), checks_triangle=text.options.count is None)
    else:
        written = read_model_table(text, name)
    return _with_what_comments_state(text, written)
