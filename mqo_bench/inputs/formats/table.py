"""Edge tables: plain edge lists, SNAP, CSV and TSV."""

import ast
import csv
import re
from array import array
from collections.abc import Container, Iterator
from itertools import chain, islice, takewhile
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs import arrays
from mqo_bench.inputs.formats.counted_edges import check_count
from mqo_bench.inputs.formats.table_layout import Layout, Row, find_layout, split, try_split
from mqo_bench.inputs.formats.text import COMMENT_MARKS, Text, is_number
from mqo_bench.inputs.formats.text_kernels import scan_edges
from mqo_bench.inputs.objects import weight_among
from mqo_bench.inputs.tidying import is_a_total, named_ends, tidy
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.labelled import LabelledGraph, Labels
from mqo_bench.support.spelling import option

_SNAP_COUNTS = re.compile(rb"(?im)^#\s*Nodes:\s*([0-9]+)\s+Edges:\s*([0-9]+)(\s+Numbered from 0)?")
_MISSING = ("NA", "N/A", "NaN", "nan", "NULL", "null", "None", "#N/A", "<NA>")


def read_konect(text: Text) -> LabelledGraph:
    """Read KONECT's edges, weights and times. Each side of a bipartite graph counts from 1, so it gets a letter."""
    has_weights = len(next(text.content(), (0, ""))[1].split()) > 2
    layout = find_layout(text, False, ["1", "2", "3"][: 2 + has_weights])
    labels, ends, weights = _read_numbered(text, layout) or _read_named(text, layout)
    if re.match(rb"%\s*bip", text.data):
        sides = [np.unique(end, return_inverse=True) for end in ends]
        labels = [f"{letter}{labels[v]}" for letter, (used, _) in zip("LR", sides, strict=True) for v in used]
        ends = np.array([sides[0][1], len(sides[0][0]) + sides[1][1]])
    return tidy(labels, ends[0], ends[1], weights, text.notes, text.rules)


def _check_for_neighbour_lists(labels: Labels, ends: Array, third: Array | None) -> None:
    if third is not None and isinstance(labels, np.ndarray) and len(third) == len(labels) > 3:
        rows = zip(labels[ends[0]].tolist(), labels[ends[1]].tolist(), third.tolist(), strict=True)
        if arrays.are_mutual({vertex: listed for vertex, *listed in rows}):
            raise arrays.edges_or_neighbours()


def _every_vertex(text: Text, place: int, labels: Labels, n: int) -> range:
    """Return the n vertices that SNAP's header counts, of which only some have an edge."""
    for first in (0, 1):
        if isinstance(labels, np.ndarray) and np.all((labels >= first) & (labels < first + n)):
            return range(first, first + n)
    doubt = (
        f"the header counts {n:,} vertices, but only {len(labels):,} have an edge, and the others' names are unknown"
    )
    raise text.error(place, f"{doubt}; give each a line, or pass {option('format', 'edgelist')} to leave them out")


def read_table(text: Text) -> LabelledGraph:
    options = text.options
    layout = find_layout(text, options.header, options.columns)
    labels, ends, weights = _read_numbered(text, layout) or _read_named(text, layout)
    if not (options.columns or options.format_name or layout.header):
        _check_for_neighbour_lists(labels, ends, weights)
    if counts := _SNAP_COUNTS.search(text.data, 0, 1 << 16):
        n, m = text.sizes(counts.start(), [counts[1].decode(), counts[2].decode()])
        check_count(text, ends.shape[1], m)
        if n > len(labels) and (counts[3] or options.format_name != "edgelist"):
            vertices = _every_vertex(text, counts.start(), labels, n)
            labels, ends = vertices, np.asarray(labels)[ends] - vertices.start
    elif not len(labels):
        raise text.error(len(text.data), "the file holds no edges")
    loaded = tidy(labels, ends[0], ends[1], weights, text.notes, text.rules)
    loaded.is_from_edges = not counts
    return loaded


def _renumbered(ids: Array) -> tuple[Array, Array]:
    """Return the distinct numbers in order, and `ids` as positions among them."""
    if ids.size and ids.min() >= 0 and ids.max() < 4 * ids.size:
        present = np.zeros(ids.max() + 1, np.bool_)
        present[ids[0]] = present[ids[1]] = True
        return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[ids]
    labels, positions = np.empty(0, np.int64), np.empty(ids.shape, np.int32)
    for row in ids:
        labels = np.concatenate([labels, np.sort(row)])
        labels.sort(kind="stable")
        labels = labels[np.diff(labels, prepend=labels[:1] - 1) != 0]
    for row, out in zip(ids, positions, strict=True):
        order = np.argsort(row)  # looking up in order is several times faster than at random
        out[order] = np.searchsorted(labels, row[order])
    return labels, positions


def _read_numbered(text: Text, layout: Layout) -> tuple[Labels, Array, Array | None] | None:
    """The fast way, for a table of nothing but numbered vertices and weights."""
    if layout.ends != (0, 1) or layout.width > 3 or (layout.width == 3 and not text.has_plain_points):
        return None
    ids = np.empty((2, text.data.count(b"\n") + 1), np.int64)
    weights, place, count = np.empty(ids.shape[1] if layout.width == 3 else 0), layout.start, 0
    if any(_could_be_a_row(line, layout) for _, line in _above(text, layout)):
        return None
    while place < len(text.data):
        place, count = scan_edges(text.array, place, 0, ord(layout.delimiter), 0, 1 << 62, ids, weights, count)
        for _, line in islice(text.lines(place), 1):
            if _could_be_a_row(line, layout) or (line.strip(' \t,;|"\xa0') and not _is_a_comment(line)):
                return None
            place = text.after(place)
    return *_renumbered(ids[:, :count]), weights[:count] if layout.weight else None


def _is_a_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def _could_be_a_row(line: str, layout: Layout) -> bool:
    """Tell whether a comment has all the fields of a row, as a row has whose first name starts with # or %."""
    if not re.match(r"\s*[#%]\w", line):
        return False
    fields = try_split(line, layout.delimiter)
    has_its_weight = layout.weight is None or any(map(is_number, fields[layout.weight :][:1]))
    return len(fields) == layout.width and has_its_weight and not named_ends(fields)


def _above(text: Text, layout: Layout) -> Iterator[tuple[int, str]]:
    """Yield the lines above the first plain row, unless a header has said where the rows begin."""
    return takewhile(lambda item: item[0] < layout.start and not layout.header, text.lines())


def _are_rows(text: Text, marked: list[Row], vertices: Container[str], layout: Layout) -> bool:
    """Tell whether the comments that could be rows are rows."""
    seconds = {row.cells[1] for row in marked}
    if any(row.cells[0] in vertices or row.cells[0] in seconds for row in marked):
        return True
    if all(row.cells[0][1:] in vertices for row in marked):  # edges that someone has commented out
        return False
    if layout.header:
        return True
    for place, cells in (row for row in marked if row.cells[1] in vertices):
        remedy = "for an edge, put the name in quotes, and for a comment, put a space after the mark"
        raise text.error(place, f"{cells[0][:40]!r} may be a name, or start one of the comments: {remedy}")
    return False


def _rows(text: Text, layout: Layout, marked: list[Row]) -> Iterator[Row]:
    """Yield the plain rows, and add to `marked` the comments that could be rows."""
    for place, line in chain(_above(text, layout), text.lines(layout.start)):
        if _is_a_comment(line) or place < layout.start:
            if _could_be_a_row(line, layout):
                marked.append(Row(place, split(line, layout.delimiter)))
            continue
        try:
            fields = split(line, layout.delimiter)
        except csv.Error as error:
            raise text.error(place, str(error)) from None
        if fields and fields != layout.header:  # joined files repeat their header
            yield Row(place, fields)


def _names_one_vertex(text: Text, row: Row, layout: Layout) -> bool:
    """A last line of one number may as well be an edge that was cut short."""
    place, after = row.place, text.after(row.place)
    if len(row.cells) != min(layout.ends) + 1:
        return False
    has_a_delimiter = layout.delimiter.encode() in text.data[place:after].strip(b" \n")
    return has_a_delimiter or after < len(text.data) or not is_number(row.cells[0])


def _check_names(text: Text, names: list[str], last: Row | None, uses: Array) -> None:
    """Refuse what stands in a table like a vertex, and may be none: the mark of a missing value, or a footer."""
    for name in (name for name in _MISSING if name in names and f'"{name}"'.encode() not in text.data):
        remedy = "for a missing end, leave the cell empty, and for a name, put it in quotes"
        raise InputError(f"{name!r} may be a vertex, or mark a missing one: {remedy}")
    if last and len(names) > 2 and (name := last.cells[0]) in names and uses[names.index(name)] <= 1:
        others = [other for other in names if other not in last.cells]
        is_text_among_numbers = not is_number(name) and all(map(is_number, others))
        is_prose = len(last.cells) == 1 and " " in name and not any(" " in other for other in others)
        is_a_sum = is_a_total(name) and all(is_number(cell) or not cell for cell in last.cells[1:])
        if (is_text_among_numbers and others) or is_prose or is_a_sum:
            raise text.error(last.place, f"{name[:40]!r} may be a vertex, or a footer; delete the line, or move it up")


def _read_named(text: Text, layout: Layout) -> tuple[Labels, Array, Array | None]:
    index: dict[str, int] = {}
    ends, weights, marked, last = array("i"), array("d"), list[Row](), None
    needed = max(*layout.ends, layout.weight or 0) + 1

    def add(row: Row) -> None:
        place, fields = row
        if _names_one_vertex(text, row, layout):
            index.setdefault(fields[-1], len(index))
            return
        if not needed <= len(fields) <= layout.width:
            hint = f"; if each row is a vertex and its neighbours, pass {option('format', 'adjlist')}"
            raise text.error(place, f"expected {layout.width} values, found {len(fields)}{hint * (not layout.header)}")
        for column in layout.ends:
            if not fields[column]:
                raise text.error(place, "a vertex is missing")
            ends.append(index.setdefault(fields[column], len(index)))
        if layout.weight is not None:
            weights.append(weight_in(text, place, fields[layout.weight]))

    for last in _rows(text, layout, marked):
        add(last)
    if marked and _are_rows(text, marked, index, layout):
        for row in marked:
            add(row)
    _check_names(text, list(index), last, np.bincount(ends, minlength=len(index)))
    labels, positions = with_numbers(list(index), np.array(ends, np.int32).reshape(-1, 2).T)
    return labels, positions, np.array(weights) if layout.weight is not None else None


def _attributes(field: str) -> Any:
    """Read a dictionary as Python prints it, where a NumPy number is a call such as np.float64(2.0)."""
    tree = ast.parse(field.strip(), mode="eval").body
    if isinstance(tree, ast.Dict):
        tree.values = [value.args[0] if isinstance(value, ast.Call) and value.args else value for value in tree.values]
    return ast.literal_eval(tree)


def weight_in(text: Text, place: int, field: str) -> float:
    if not field.startswith("{"):
        return text.edge_weight(place, field)
    try:  # NetworkX writes an edge's attributes as a dictionary
        given = {} if field.strip() == "{}" else dict(_attributes(field))
    except (ValueError, SyntaxError, TypeError, RecursionError):
        raise text.error(place, f"cannot read the attributes {field[:60]!r}") from None
    return weight_among(given, text.rules)


def with_numbers(names: list[str], ends: Array) -> tuple[Labels, Array]:
    """Turn names into numbers in ascending order if they all are whole numbers, so the file's spelling is no matter."""
    numbers = list(map(as_whole_number, names))
    thousands = sum(name[-4:] in (".000", ",000") for name in names)  # beside 1, the name 1.000 is a thousand
    if None in numbers or 0 < thousands < len(names):
        return names, ends
    labels, positions = np.unique(np.array(numbers, np.int64), return_inverse=True)
    return labels, positions[ends]


def as_whole_number(name: str) -> int | None:
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,17})([.,]0+)?", name):
        return int(re.split("[.,]", name)[0])
    if re.fullmatch(r"[0-9]\.[0-9]{6,}e\+0[0-9]", name) and float(name).is_integer():  # as numpy.savetxt writes it
        return int(float(name))
    return None
