"""Working out how an edge table is laid out: its delimiter, title, header and columns."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.tidying import WEIGHT_NAMES
from mqo_bench.support.spelling import option

_SAMPLE = 200
_SOURCES = ("source", "from", "src", "start", "head", "origin", "fromnode", "sourcenode")
_TARGETS = ("target", "to", "dst", "dest", "destination", "end", "tail", "tonode", "targetnode", "tgt")
_NUMBERED = re.compile(r"(node|vertex|id|name|v|n)[12ab]|node|vertex|id|name")
_LETTER_PAIRS = (["u", "v"], ["i", "j"])
_TUPLE = r"\([^()]*\)"
_WIDEST_UNNAMED = 4
"""Ends, a weight and a time. A wider table of numbers without a header is more likely something else."""


class Row(NamedTuple):
    place: int
    cells: list[str]


@dataclass
class Layout:
    delimiter: str
    """A space stands for any run of blanks."""
    start: int
    width: int
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    has_header: bool = False


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into trimmed fields, without the empty ones at its end. Raises `csv.Error` on an open quote."""
    if delimiter == " ":
        line, brace, attributes = line.partition(" {") if line.rstrip().endswith("}") else (line, "", "")
        line = re.split(r"\s#", line)[0] if "#" in line and '"' not in line else line
        if '"' not in line:
            words = re.findall(rf"{_TUPLE}|[^ \t]+", line) if "(" in line or "\xa0" in line else line.split()
            return [word.strip() for word in words if word.strip()] + (["{" + attributes] if brace else [])
        line = line.replace("\t", " ").strip()
    if '"' in line:
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)})\s*"[^"]*$', line):
            raise csv.Error("a quote is not closed on its line")
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = re.split(r",(?![^()]*\))", line) if delimiter == "," and line[:1] == "(" else line.split(delimiter)
    fields = [field.strip().replace("\xa0", " ") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def try_split(line: str, delimiter: str) -> list[str]:
    try:
        return split(line, delimiter)
    except csv.Error:
        return []


def find_delimiter(lines: list[str]) -> str:
    def mostly(flags: list[bool]) -> bool:
        return 2 * sum(flags) >= len(flags) and any(flags)

    spaced = [line.split() for line in lines]
    if mostly([len(words) > 1 and all(map(is_number, words)) and "," not in words[0] for words in spaced]):
        return "\t" if all("\t" in line and " " not in line for line in lines[-2:]) else " "
    if mostly([bool(re.fullmatch(rf"\S+ \S+ \{{.*\}}\s*|{_TUPLE} {_TUPLE}( .*)?", line)) for line in lines]):
        return " "
    return next((mark for mark in "\t;,|" if mostly([len(try_split(line, mark)) > 1 for line in lines])), " ")


def delimiter_and_start(text: Text) -> tuple[str, int]:
    """Return a table's delimiter, and the place after the line in which a spreadsheet may have declared it."""
    sample = list(islice(text.content(), _SAMPLE))
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\s*', sample[0][1], re.IGNORECASE)):
        return declared[1], text.after(sample[0][0])
    return find_delimiter([line for _, line in sample]), 0


def all_rows(text: Text) -> list[Row]:
    """Split a whole table into cells, without its comments, its empty rows, and empty columns on its left."""
    delimiter, start = delimiter_and_start(text)
    rows = []
    for place, line in text.content(start):
        try:
            rows.append(Row(place, split(line, delimiter)))
        except csv.Error as error:
            raise text.error(place, str(error)) from None
    rows = [row for row in rows if row.cells]
    wide_rows = (row.cells for row in rows if len(row.cells) > 1)
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in wide_rows), default=0)
    return [Row(place, cells[margin:] or cells) for place, cells in rows]


def column_keys(fields: list[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", field.lower()) for field in fields]


def named_ends(fields: list[str]) -> tuple[int, int] | None:
    keys = column_keys(fields)
    source, target = (
        [i for i, key in enumerate(keys) if key.removesuffix("id") in names] for names in (_SOURCES, _TARGETS)
    )
    if source and target:
        return source[0], target[0]
    for i, (one, other) in enumerate(pairwise(keys)):
        if (one[:-1] == other[:-1] and all(map(_NUMBERED.fullmatch, (one, other)))) or [one, other] in _LETTER_PAIRS:
            return i, i + 1
    return (0, 1) if len(keys) > 1 and all(map(_NUMBERED.fullmatch, keys[:2])) else None


def _occurs_again(text: Text, place: int, names: list[str]) -> bool:
    later = text.after(place) - 1
    patterns = (rb"(?<![^\s,;|\"])" + re.escape(name.encode()) + rb"(?![^\s,;|\"])" for name in names if name)
    return any(re.compile(pattern).search(text.data, later) for pattern in patterns)


def _is_pandas_header(fields: list[str]) -> bool:
    """A table without column names gets 0, 1 and 2, after an empty cell for its index."""
    return fields[(fields[:1] == [""]) :] in (["0", "1"], ["0", "1", "2"])


def _chosen(text: Text, place: int, layout: Layout, names: list[str], columns: Sequence[str]) -> Layout:
    """Take the columns that the user has named, or has counted from 1."""
    if len(columns) not in (2, 3):
        raise text.error(place, f"{option('columns')} takes the two ends, and perhaps the weight")
    found = []
    for column in map(str, columns):
        by_name = [i for i, name in enumerate(names) if name == column] or [
            i for i, name in enumerate(names) if name.lower() == column.lower()
        ]
        if not by_name and not (column.isdecimal() and 1 <= int(column) <= layout.width):
            raise text.error(
                place, f"there is no column {column!r} among {', '.join(names)[:150] or f'1 to {layout.width}'}"
            )
        found.append(by_name[0] if by_name else int(column) - 1)
    if len(set(found)) < len(found):
        raise text.error(place, f"{option('columns')} names a column twice")
    layout.ends, layout.weight = (found[0], found[1]), found[2] if found[2:] else None
    return layout


def _is_header(text: Text, place: int, fields: list[str], body: list[list[str]], delimiter: str) -> bool:
    if (
        _is_pandas_header(fields)
        and body
        and (not fields[0] or not any(is_number(cell) for row in body for cell in row[:2]))
    ):
        return True
    number = text.line_number(place)
    if _is_pandas_header(fields) and body and delimiter != " " and not _occurs_again(text, place, ["0"]):
        doubt = f"if it is the header that pandas gives unnamed columns, pass {option('header', True)}"
        text.notes.append(f"read line {number} ({', '.join(fields)}) as an edge; {doubt}")
    if all(map(is_number, fields[:2])):
        return False
    words_over_numbers = bool(body) and any(
        not is_number(field) and all(len(row) > i and is_number(row[i]) for row in body)
        for i, field in enumerate(fields)
        if i < 2 or column_keys(fields)[i] in WEIGHT_NAMES
    )
    if named_ends(fields):
        if words_over_numbers or column_keys(fields)[0] in _SOURCES[:3] or len(fields) > 2:
            return True
        is_header = not _occurs_again(text, place, fields[:2])
    elif _occurs_again(text, place, fields[:2]) and not any(key in WEIGHT_NAMES for key in column_keys(fields)[2:]):
        return False
    else:
        is_header = words_over_numbers and not any(map(is_number, fields))
    taken, other = ("a header", option("header", False)) if is_header else ("an edge", option("header", True))
    text.notes.append(f"read line {number} ({', '.join(fields)[:60]}) as {taken}; if it is not, pass {other}")
    return is_header


def _commented_header(text: Text, first: tuple[int, list[str]], delimiter: str, columns: Sequence[str]) -> Row | None:
    """Return the comment above the first row, if it names the chosen columns, or ends that are not the first two."""
    place = text.data.rfind(b"\n", 0, max(0, first[0] - 1)) + 1
    names = try_split(text.data[place : first[0]].decode().strip().lstrip("#% \t"), delimiter)
    keys, wanted = column_keys(names), column_keys([str(each) for each in columns if not str(each).isdecimal()])
    is_header = set(wanted) <= set(keys) if wanted else not columns and named_ends(names) not in (None, (0, 1))
    return Row(place, names) if is_header and len(names) == len(first[1]) else None


def doubt_about_ends(names: Sequence[object], ends: Sequence[int]) -> str:
    return (
        f"read {names[ends[0]]!r} and {names[ends[1]]!r} as the ends of an edge; for others, pass {option('columns')}"
    )


def find_layout(text: Text, header: bool | None, columns: Sequence[str] = ()) -> Layout:
    delimiter, start = delimiter_and_start(text)
    rows = [(place, try_split(line, delimiter)) for place, line in islice(text.content(start), _SAMPLE)]
    if not rows:
        return Layout(delimiter, len(text.data), 2)

    for _ in range(min(5, len(rows) - 1)):
        (place, fields), below = rows[0], [fields for _, fields in rows[1:]]
        is_prose = not any(map(is_number, fields[:1])) and not named_ends(fields)
        above_header = header is None and is_prose and any(named_ends(row) and len(row[0]) > 2 for row in below[:2])
        above_numbers = is_prose and delimiter == " " and all(is_number(w) for row in below for w in row)
        if not (is_prose and (len(fields) == 1 or above_header or (above_numbers and len(fields) != len(below[0])))):
            break
        text.note_title(place)
        rows.pop(0)

    if header is not False and (commented := _commented_header(text, rows[0], delimiter, columns)):
        rows, header = [commented, *rows], True
    (place, fields), body = rows[0], [fields for _, fields in rows[1:]]
    if header is None and not all(str(column).isdecimal() for column in columns):
        header = True
    has_row_names = bool(body) and all(len(row) == len(fields) + 1 for row in body) and not any(map(is_number, fields))
    has_row_names = (
        has_row_names and len(fields) > 1 and len({row[0] for row in body}) == len(body) and header is not False
    )
    if has_row_names and (named_ends(fields) or [row[0] for row in body] == [str(i + 1) for i in range(len(body))]):
        fields, header = ["", *fields], True  # R's write.table has no name for that column
    if not (_is_header(text, place, fields, body, delimiter) if header is None else header):
        layout = Layout(delimiter, place, max(2, len(fields), *(min(2, len(row)) for row in body)))
        if columns:
            return _chosen(text, place, layout, [], columns)
        if header is None and len(fields) > _WIDEST_UNNAMED and sum(map(is_number, fields)) > _WIDEST_UNNAMED:
            seems = (
                "an edge index, with a row for each end, and no table of edges"
                if len(body) == 1
                else "no table of edges"
            )
            formats = f"{option('format', 'adjlist')}, {option('format', 'matrix')}"
            remedy = f"save it as one, or pass {formats} or {option('columns')}"
            raise text.error(place, f"with {len(fields)} values on a line, this seems to be {seems}; {remedy}")
        third = [row[2] for row in (fields, *body) if len(row) > 2]
        if len(fields) > 2 and any(
            is_number(word) or word.lower() in ("nan", "inf") or word[:1] == "{" for word in third
        ):
            layout.weight = 2
        if len(fields) > 2 + (layout.weight is not None):
            remedy = f"for others pass {option('columns')}, and for lists of neighbours {option('format', 'adjlist')}"
            used = "the third as the weight" if layout.weight else "no weights"
            text.notes.append(
                f"of {len(fields)} columns, read the first two as the ends of an edge, and {used}; {remedy}"
            )
        return layout

    if columns:
        return _chosen(text, place, Layout(delimiter, text.after(place), len(fields), has_header=True), fields, columns)
    if _is_pandas_header(fields):
        fields = [{"0": "source", "1": "target", "2": "weight"}.get(field, field) for field in fields]
    ends, keys = named_ends(fields) or ((1, 2) if not fields[:1] or not fields[0] else (0, 1)), column_keys(fields)
    if header is None and any(key in ("weight", "weights") for i, key in enumerate(keys) if i in ends):
        raise text.error(
            place, "the header has a weight where an end of the edge should be; name the ends source and target"
        )
    weight = next((keys.index(name) for name in WEIGHT_NAMES if name in keys and keys.index(name) not in ends), None)
    if unused := [field for i, field in enumerate(fields) if i not in (*ends, weight) and field]:
        if not named_ends(fields):
            text.notes.append(doubt_about_ends(fields, ends))
        hint = "" if weight is not None else "; name a column 'weight' to use it"
        text.notes.append(f"ignored the column{'s' * (len(unused) > 1)} {', '.join(map(repr, unused))[:200]}{hint}")
    return Layout(delimiter, text.after(place), max(2, len(fields)), ends, weight, has_header=True)
