"""Telling a file's format from its content and suffix, and reading it."""

import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np

from mqo_bench.errors import InputError, unknown
from mqo_bench.graphs.formats import binary
from mqo_bench.graphs.formats.counted_edges import PROBLEM_LINE, read_dimacs, read_matrix_market, read_rudy
from mqo_bench.graphs.formats.graphml import read_graphml
from mqo_bench.graphs.formats.metis import read_metis
from mqo_bench.graphs.formats.source import STDIN, Text, format_suffix, is_number, read_bytes, words_of
from mqo_bench.graphs.formats.table import read_table
from mqo_bench.graphs.labelled import LabelledGraph

_TABLES = ("edgelist", "snap", "csv", "tsv")
_TEXT_READERS: dict[str, Callable[[Text], LabelledGraph]] = {
    "dimacs": read_dimacs,
    "pace": read_dimacs,
    "metis": read_metis,
    "mtx": read_matrix_market,
    "rudy": read_rudy,
    "gset": read_rudy,
    "graphml": read_graphml,
}
FORMATS = (*_TEXT_READERS, *_TABLES, "dimacs-binary", "npz")

SUFFIXES = {
    **dict.fromkeys((".clq", ".col", ".dimacs", ".mis"), "dimacs"),
    **dict.fromkeys((".graph", ".metis"), "metis"),
    **dict.fromkeys((".rudy", ".gset", ".mc"), "rudy"),
    **dict.fromkeys((".edges", ".edgelist", ".el", ".snap"), "edgelist"),
    **{f".{name}": name for name in ("mtx", "csv", "tsv", "graphml", "npz")},
    ".gr": "pace",
    ".b": "dimacs-binary",
}


def read_graph(path: str | Path, file_format: str | None = None, header: bool | None = None) -> LabelledGraph:
    """Read a graph file, or standard input for `-`. `header` settles whether a table starts with column names."""
    if file_format is not None and (file_format := file_format.lower()) not in FORMATS:
        raise unknown("format", file_format, FORMATS)
    name = "standard input" if str(path) == STDIN else str(path)
    try:
        result = _read(read_bytes(path), file_format, SUFFIXES.get(format_suffix(path)), header)
    except InputError as error:
        raise InputError(f"{name}{', ' if str(error).startswith('line ') else ': '}{error}") from None
    except MemoryError:
        raise InputError(f"{name}: the graph does not fit in this machine's memory") from None
    result.notes[:] = [f"{name}: {note}" for note in result.notes]
    return result


def _read(data: bytes, file_format: str | None, suggested: str | None, header: bool | None) -> LabelledGraph:
    if not data or data.isspace():
        raise InputError("the file is empty")
    if file_format == "npz" or (not file_format and (data.startswith(b"PK\3\4") or suggested == "npz")):
        return binary.read_npz(data)
    if file_format == "dimacs-binary" or (file_format in (None, "dimacs") and binary.is_binary_dimacs(data)):
        return binary.read_binary_dimacs(data)
    text = Text(data)
    del data
    file_format = file_format or ("edgelist" if header is not None else _marked_format(text, suggested))
    if file_format is None:
        return _read_unmarked(text, suggested)
    return read_table(text, header) if file_format in _TABLES else _TEXT_READERS[file_format](text)


def _marked_format(text: Text, suggested: str | None) -> str | None:
    """Return the format that the content states, or that the suffix states and the content does not rule out."""
    head = text.data[: 1 << 12].lower()
    if head.lstrip().startswith(b"<") and (b"<graphml" in head or b"<?xml" in head or suggested == "graphml"):
        return "graphml"
    if re.search(rb'(?m)^[ "]*%+matrixmarket', head):
        return "mtx"
    if re.match(rb"\s*([\[{]|(strict\s+)?(di)?graph\b.*\s*[\[{]|\*vertices|creator )", head):
        raise text.error(0, "this looks like JSON, GML, DOT or Pajek, which cannot be read; save it as GraphML")
    lines = [line for _, line in islice((item for item in text.content() if item[1].lstrip(' \t"')[0] not in "cC"), 4)]
    if any(PROBLEM_LINE.match(line.encode()) and len(words_of(line)) > 3 for line in lines):
        return "dimacs"
    if lines and all(re.fullmatch(r"e\s+[0-9]+\s+[0-9]+(\s+\S+)?\s*", line) for line in lines):
        return "dimacs"
    if suggested in ("dimacs", "pace", "mtx", "metis", "rudy", "graphml"):
        return suggested
    return None


def _read_unmarked(text: Text, suggested: str | None) -> LabelledGraph:
    """Decide among METIS, rudy and an edge table, none of which announces itself."""
    rows = [(place, words_of(line)) for place, line in islice(text.content(), 200)]
    if len(rows) > 3 and all(
        re.fullmatch(rf"[01](\.0)?([\s,;]+[01](\.0)?){{{len(rows) - 1}}}", " ".join(w)) for _, w in rows
    ):
        raise text.error(rows[0][0], "this looks like an adjacency matrix; save it as Matrix Market or an edge list")
    titles = next((i for i, (_, words) in enumerate(rows[:3]) if words and all(map(str.isdecimal, words))), None)
    if titles is None or not 2 <= len(rows[titles][1]) <= 4 or any(len(word) > 18 for word in rows[titles][1]):
        return read_table(text)
    (place, first), body = rows[titles], [words for _, words in rows[titles + 1 :]]
    if titles and len(rows[0][1]) == len(first) == len((body or [first])[0]):
        return read_table(text)  # column names, not a title
    n, m, line = int(first[0]), int(first[1]), text.line_number(place)
    widths = [len(words) for words in body]
    lines_left = text.data.count(b"\n", text.after(place))
    is_table = 2 * widths.count(len(first)) >= len(widths)

    if not suggested and lines_left >= n > 0 and sum(widths) <= 6 * m + 8 * n and lines_left <= 2 * n + 200:
        notes = list(text.notes)
        try:
            result = read_metis(text)
        except InputError:
            text.notes[:] = notes
        else:
            if set(widths) <= {len(first)}:
                result.notes.append(f"read line {line} as a METIS header; if it is an edge, pass --format edgelist")
            return result
    if (len(first) == 2 and 2 * widths.count(3) > len(widths)) or (
        m == 0 and not body and not suggested and len(first) == 2
    ):
        if not body:
            text.notes.append(f"read line {line} as the header 'n m'; if it is an edge, pass --format edgelist")
        return read_rudy(text)
    if not is_table and not suggested and all(is_number(word) for words in body for word in words):
        return read_metis(text)

    result = read_table(text)
    labels = result.labels
    if len(first) == 2 and isinstance(labels, np.ndarray) and body and np.all((labels <= n) | (labels == m)):
        edges = sum(1 for _ in text.content(text.after(place))) if lines_left >= m else lines_left
        if edges == m and not suggested and all(int(w) <= n for words in body for w in words if w.isdecimal()):
            text.notes[:] = [f"read line {line} as the header 'n m'; if it is an edge, pass --format edgelist"]
            return read_rudy(text)
        if edges <= m:
            result.notes.append(f"read line {line} as an edge; if it is the header 'n m', pass --format rudy")
    return result
