"""Working out how an edge table is laid out: its delimiter, title, header and columns."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from mqo_bench.errors import InputError, Readings
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.tidying import (
    MISSING,
    are_times,
    check_first_column,
    choose_columns,
    is_a_quantity,
    key_of,
    named_ends,
    names_source_and_target,
)
from mqo_bench.support.spelling import option

_SAMPLE, _MOST_TITLES = 200, 5
_TUPLE = r"\([^()]*\)"
_WITHOUT_A_HEADER = (".edges", ".edgelist", ".el", ".snap")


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
    header: list[str] | None = None


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into trimmed fields, without the empty ones at its end. Raises `csv.Error` on an open quote."""
    if delimiter == " ":
        line, brace, attributes = line.partition(" {") if line.rstrip().endswith("}") else (line, "", "")
        if "#" in line and '"' not in line:  # a comment ends the line, but the second name may start with # too
            line = re.sub(r"^(\s*\S+\s+\S+.*?)\s#.*", r"\1", re.sub(r"\s#(\s.*|$)", "", line))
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
        text.delimiter = declared[1]
        return text.delimiter, text.after(sample[0][0])
    text.delimiter = find_delimiter([line for _, line in sample])
    return text.delimiter, 0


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
    return list(map(key_of, fields))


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


def _has_words_over_numbers(fields: list[str], body: list[list[str]]) -> bool:
    columns = (i for i, field in enumerate(fields) if field and not is_number(field) and field.lower() not in MISSING)
    return bool(body) and any(all(len(row) > i and is_number(row[i]) for row in body) for i in columns)


def _are_alike(fields: list[str], body: list[list[str]]) -> bool:
    """Tell whether two names are of the kind that the rows below have, as v1 is of the kind of v7."""
    stems = {name.rstrip("0123456789") for row in body for name in row[:2]}
    if all(len(name) == 1 for name in (*stems, *fields[:2])) and not named_ends(fields):
        return True
    return all(name[-1:].isdigit() and name.rstrip("0123456789") in stems for name in fields[:2])


def _is_header(text: Text, place: int, fields: list[str], body: list[list[str]]) -> bool:
    if _is_pandas_header(fields) and body:
        if not fields[0] or not any(is_number(cell) for row in body for cell in row[:2]):
            return True
        if text.delimiter != " " and not _occurs_again(text, place, ["0"]):  # too many edge lists start so to refuse
            doubt = f"if it is the header that pandas gives unnamed columns, pass {option('header', True)}"
            text.notes.append(f"read line {text.line_number(place)} ({', '.join(fields)}) as an edge; {doubt}")
    if any(map(is_number, fields[:2])):
        return False
    if _has_words_over_numbers(fields, body) or names_source_and_target(fields):
        return True
    has_a_weight = any(is_a_quantity(field) or field.startswith("{") for field in fields[2:])
    if has_a_weight or not body or _occurs_again(text, place, fields[:2]) or _are_alike(fields, body):
        return False
    could_be_letters = all(len(name) == 1 for row in (fields, *body) for name in row[:2])
    if named_ends(fields) and not could_be_letters:
        return True
    is_a_plain_list = text.suffix in _WITHOUT_A_HEADER or text.options.format_name in ("edgelist", "snap")
    if is_a_plain_list or any(map(str.isdigit, "".join(fields[:2]))):
        return False
    doubt = f"{', '.join(fields)[:60]!r} may name the columns, or be an edge whose ends have no other"
    raise text.doubt(place, doubt, {"a header": ("header", True), "an edge": ("header", False)})


def _commented_header(text: Text, first: tuple[int, list[str]], delimiter: str, columns: Sequence[str]) -> Row | None:
    """Return the comment above the first row, if it names the chosen columns, or ends that are not the first two."""
    place = text.data.rfind(b"\n", 0, max(0, first[0] - 1)) + 1
    names = try_split(text.data[place : first[0]].decode().strip().lstrip("#% \t"), delimiter)
    keys, wanted = column_keys(names), column_keys([str(each) for each in columns if not str(each).isdecimal()])
    is_header = set(wanted) <= set(keys) if wanted else not columns and named_ends(names) not in (None, (0, 1))
    return Row(place, names) if is_header and len(names) == len(first[1]) else None


def _without_titles(rows: list[Row], delimiter: str, header: bool | None) -> list[Row]:
    for _ in range(min(_MOST_TITLES, len(rows) - 1)):
        fields, below = rows[0].cells, [row.cells for row in rows[1:]]
        is_prose = not any(map(is_number, fields[:1])) and not named_ends(fields)
        above_header = header is None and any(named_ends(row) and len(row[0]) > 2 for row in below[:2])
        above_numbers = delimiter == " " and all(is_number(word) for row in below for word in row)
        is_a_vertex = len(fields) == 1 and any(fields[0] in row for row in below)
        is_narrower = len(fields) == 1 or (above_numbers and len(fields) != len(below[0]))
        if is_a_vertex or not (is_prose and (is_narrower or above_header)):
            break
        rows = rows[1:]
    return rows


def _unnamed_columns(text: Text, layout: Layout, rows: list[list[str]]) -> Layout:
    """Without a header, a row is two ends, perhaps a weight, and after a weight perhaps a time."""
    third = [row[2] for row in rows if len(row) > 2]
    if len(rows[0]) > 2 and any(is_a_quantity(word) or word.lower() in MISSING or word[:1] == "{" for word in third):
        layout.weight = 2
    has_times = layout.weight and layout.width == 4 and are_times([row[-1] for row in rows if row])
    if layout.width > 2 + (layout.weight is not None) and not has_times:
        if len(rows) <= 2 and layout.width > 4:
            kind = "an edge index, with a row for each end, and " if len(rows) == 2 else ""
            raise text.error(layout.start, f"with {layout.width} values on a line, this is {kind}no table of edges")
        doubt = f"it has {layout.width} columns and no header"
        readings: Readings = {
            "edges in the first two": ("columns", ["1", "2"]),
            "lists of neighbours": ("format", "adjlist"),
        }
        raise text.doubt(layout.start, doubt, readings)
    if layout.weight:
        check_first_column(["1", "2", "3"], rows, {"lists of neighbours": ("format", "adjlist")})
    if layout.weight and text.rules.needs_weights and are_times(third):
        readings = {"no weights": ("columns", ["1", "2"]), "those as the weights": ("columns", ["1", "2", "3"])}
        raise text.doubt(layout.start, "the third column looks like Unix times", readings)
    return layout


def find_layout(text: Text, header: bool | None, columns: Sequence[str] = ()) -> Layout:
    delimiter, start = delimiter_and_start(text)
    rows = [Row(place, try_split(line, delimiter)) for place, line in islice(text.content(start), _SAMPLE)]
    if not rows:
        return Layout(delimiter, len(text.data), 2)
    rows = _without_titles(rows, delimiter, header)
    if header is not False and (commented := _commented_header(text, rows[0], delimiter, columns)):
        rows, header = [commented, *rows], True
    (place, fields), body = rows[0], [row.cells for row in rows[1:] if row.cells != rows[0].cells]
    if header is None and not all(str(column).isdecimal() for column in columns):
        header = True
    is_one_short = bool(body) and len(fields) > 1 and all(len(row) == len(fields) + 1 for row in body)
    if is_one_short and header is not False and not any(map(is_number, fields)):
        side = [row[0] for row in body]
        if (named_ends(fields) and len(set(side)) == len(side)) or side == [str(i + 1) for i in range(len(body))]:
            fields, header = ["", *fields], True  # R's write.table has no name for its column of row names
    if not (_is_header(text, place, fields, body) if header is None else header):
        layout = Layout(delimiter, place, max(2, len(fields)))
        return _chosen(text, place, layout, [], columns) if columns else _unnamed_columns(text, layout, [fields, *body])
    layout = Layout(delimiter, text.after(place), max(2, len(fields)), header=rows[0].cells)
    if columns:
        return _chosen(text, place, layout, fields, columns)
    if _is_pandas_header(fields):
        fields = [{"0": "source", "1": "target", "2": "weight"}.get(field, field) for field in fields]
    try:
        layout.ends, layout.weight = choose_columns(fields, body, text.rules)
    except InputError as error:
        raise error.prefixed(f"line {text.line_number(place)}: ") from None
    return layout
