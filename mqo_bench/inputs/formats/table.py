"""Edge tables: plain edge lists, SNAP, CSV and TSV."""

import ast
import csv
import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from mqo_bench.graphs.labelled import LabelledGraph, Labels
from mqo_bench.inputs import neighbour_lists
from mqo_bench.inputs.formats.counted_edges import check_count
from mqo_bench.inputs.formats.table_layout import Layout, find_layout, split
from mqo_bench.inputs.formats.text import COMMENT_MARKS, Text, is_number
from mqo_bench.inputs.formats.text_kernels import scan_edges
from mqo_bench.inputs.tidying import tidy, weight_attribute
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.spelling import option
from mqo_bench.support.words import counted

_SNAP_COUNTS = re.compile(rb"(?im)^#\s*Nodes:\s*([0-9]+)\s+Edges:\s*([0-9]+)(\s+Numbered from 0)?")


_UNIX_TIMES = (3e8, 2.5e9)
"""From 1979 to 2049, in seconds."""
_MISSING = ("NA", "N/A", "NaN", "nan", "NULL", "null", "None", "#N/A", "<NA>")


def read_konect(text: Text) -> LabelledGraph:
    """Read KONECT's edges, weights and times. Each side of a bipartite graph counts from 1, so it gets a letter."""
    layout = find_layout(text, False)
    labels, ends, weights = _read_numbered(text, layout) or _read_named(text, layout)
    if re.match(rb"%\s*bip", text.data):
        sides = [np.unique(end, return_inverse=True) for end in ends]
        labels = [f"{letter}{labels[v]}" for letter, (used, _) in zip("LR", sides, strict=True) for v in used]
        ends = np.array([sides[0][1], len(sides[0][0]) + sides[1][1]])
        text.notes.append("it is bipartite, so the vertices of its two sides are named L1, L2, … and R1, R2, …")
    return tidy(labels, ends[0], ends[1], weights, text.notes, text.rules)


def _note_doubts(text: Text, labels: Labels, weights: Array | None) -> None:
    if weights is not None and len(weights):
        low, high = _UNIX_TIMES
        if any(low * unit < weights.min() and weights.max() < high * unit for unit in (1, 1e3, 1e6, 1e9)):
            text.notes.append(
                f"the weights look like Unix times; to leave them out, name only the ends with {option('columns')}"
            )
    if isinstance(labels, list) and (missing := next((name for name in _MISSING if name in labels), None)):
        text.notes.append(f"read {missing!r} as one vertex; if it marks a missing end, leave that cell empty")


def read_table(text: Text, header: bool | None = None, columns: Sequence[str] = ()) -> LabelledGraph:
    layout = find_layout(text, header, columns)
    labels, ends, weights = _read_numbered(text, layout) or _read_named(text, layout)
    _note_doubts(text, labels, weights)
    if (
        layout.weight == 2
        and isinstance(labels, np.ndarray)
        and weights is not None
        and not (columns or layout.has_header)
    ):
        if len(weights) == len(labels) > 2:
            rows = zip(labels[ends[0]].tolist(), labels[ends[1]].tolist(), weights.tolist(), strict=True)
            if neighbour_lists.are_mutual({vertex: listed for vertex, *listed in rows}):
                text.notes.append(neighbour_lists.doubt())
        first, second = labels[ends[0][:1000]], labels[ends[1][:1000]]
        if np.isin(weights[:1000], second).mean() > 0.8 > 4 * np.isin(first, second).mean() and np.all(
            np.diff(first) >= 0
        ):
            remedy = f"if so, pass {option('columns', ['2', '3'])}"
            text.notes.append(f"the third column names vertices, and the first looks like a time; {remedy}")
    if counts := _SNAP_COUNTS.search(text.data, 0, 1 << 16):
        n, m = text.sizes(counts.start(), [counts[1].decode(), counts[2].decode()])
        check_count(text, ends.shape[1], m)
        if counts[3] and isinstance(labels, np.ndarray) and np.all((labels >= 0) & (labels < n)):
            return tidy(range(n), labels[ends[0]], labels[ends[1]], weights, text.notes, text.rules)
        if n > len(labels):
            text.notes.append(f"the header counts {n:,} vertices, but only {len(labels):,} are named by an edge")
    elif not len(labels):
        raise text.error(len(text.data), "the file holds no edges")
    return tidy(labels, ends[0], ends[1], weights, text.notes, text.rules)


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
    if layout.ends != (0, 1) or (layout.width, layout.weight) not in ((2, None), (3, 2)):
        return None
    ids = np.empty((2, text.data.count(b"\n") + 1), np.int64)
    weights, place, count = np.empty(ids.shape[1] if layout.weight else 0), layout.start, 0
    while True:
        place, count = scan_edges(text.array, place, 0, ord(layout.delimiter), 0, 1 << 62, ids, weights, count)
        following = next(text.content(place), None)
        if following is None:
            return *_renumbered(ids[:, :count]), weights[:count] if layout.weight else None
        if following[0] == place:
            return None
        place = following[0]


def _is_hidden_row(line: str, layout: Layout) -> bool:
    """Tell whether a comment has the shape of a row."""
    if not line.lstrip().startswith(COMMENT_MARKS):
        return False
    if layout.delimiter != " ":
        return layout.delimiter in line and not re.match(r"\s*[#%/]+\s", line)
    return len(line.split()) == layout.width and bool(re.match(r"\s*[#%]\w", line))


def _names_one_vertex(text: Text, place: int, line: str, layout: Layout) -> bool:
    """A last line of one number may as well be an edge that was cut short."""
    return layout.delimiter in line.strip(" ") or text.after(place) < len(text.data) or not is_number(line.strip())


def _read_named(text: Text, layout: Layout) -> tuple[Labels, Array, Array | None]:
    index: dict[str, int] = {}
    ends, weights, hidden = array("i"), array("d"), 0
    alone = 0
    needed = max(*layout.ends, layout.weight or 0) + 1
    for place, line in text.lines():
        if place < layout.start:  # a first row may look like a comment too
            hidden += _is_hidden_row(line, layout)
            continue
        try:
            if line.lstrip().startswith(COMMENT_MARKS):
                hidden += _is_hidden_row(line, layout)
                continue
            fields = split(line, layout.delimiter)
        except csv.Error as error:
            raise text.error(place, str(error)) from None
        if not fields:
            continue
        if len(fields) == min(layout.ends) + 1 and _names_one_vertex(text, place, line, layout):
            index.setdefault(fields[-1], len(index))
            alone += 1
            continue
        if not needed <= len(fields) <= layout.width:
            hint = (
                ""
                if layout.has_header
                else f"; if each row is a vertex and its neighbours, pass {option('format', 'adjlist')}"
            )
            raise text.error(place, f"expected {layout.width} values, found {len(fields)}{hint}")
        for column in layout.ends:
            if not fields[column]:
                raise text.error(place, "a vertex is missing")
            ends.append(index.setdefault(fields[column], len(index)))
        if layout.weight is not None:
            weights.append(weight_in(text, place, fields[layout.weight]))
    if alone:
        text.notes.append(f"read {counted(alone, 'row')} with one vertex as a vertex, and no edge")
    if hidden:
        text.notes.append(f"skipped {counted(hidden, 'row')} as comments; quote a name that starts with #, % or //")
    labels, positions = with_numbers(text, list(index), np.array(ends, np.int32).reshape(-1, 2).T)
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
        given = {} if field.strip() == "{}" else _attributes(field)
        name, notes = weight_attribute(given.keys()) if given.keys() - {"weight"} else ("weight", [])
        weight = given.get(name, 1)
        text.notes += [note for note in notes if note not in text.notes and len(text.notes) < 9]
    except (ValueError, SyntaxError, AttributeError, TypeError, RecursionError):
        raise text.error(place, f"cannot read the attributes {field[:60]!r}") from None
    return text.weight(place, str(weight))


def with_numbers(text: Text, names: list[str], ends: Array) -> tuple[Labels, Array]:
    """Turn names into numbers in ascending order if they all are whole numbers, so the file's spelling is no matter."""
    numbers = list(map(as_whole_number, names))
    if None not in numbers:
        labels, positions = np.unique(np.array(numbers, np.int64), return_inverse=True)
        return labels, positions[ends]
    if len(odd := [name for name in names if not is_number(name)]) * 2 < len(names) and odd:
        text.notes.append(f"most vertices are numbers, but {odd[0][:40]!r} is not; all were read as names")
    if text.encoding in ("windows-1252", "latin-1") and not all(map(str.isascii, names)):
        text.notes.append(f"the file is not UTF-8, so its names were read as {text.encoding.capitalize()}")
    return names, ends


def as_whole_number(name: str) -> int | None:
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,17})([.,]0+)?", name):
        return int(re.split("[.,]", name)[0])
    if re.fullmatch(r"[0-9]\.[0-9]{6,}e\+0[0-9]", name) and float(name).is_integer():  # as numpy.savetxt writes it
        return int(float(name))
    return None
