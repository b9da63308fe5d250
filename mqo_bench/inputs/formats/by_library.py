"""The formats that NetworkX, NumPy and openpyxl read."""

import csv
import io
import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs import objects
from mqo_bench.inputs.formats.gexf import parse_gexf
from mqo_bench.inputs.formats.pajek import parse_pajek
from mqo_bench.inputs.formats.table import with_numbers
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.options import EdgeRules

PICKLE_REFUSAL = "it is a Python pickle, and loading one can run any code; save the graph as GraphML or an edge list"


@contextmanager
def in_one_line(title: str) -> Iterator[None]:
    """A library's parser fails in many ways on bad input."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"it is not valid {title}: {' '.join(f'{type(error).__name__}: {error}'.split())[:150]}"
        ) from None


def _gexf(nx: Any, text: Text) -> Any:
    return _by_attribute(nx, parse_gexf(nx, text), "label")


def _gml(nx: Any, text: Text) -> Any:
    parts = re.split(r'("[^"]*")', text.data.decode())  # every second one is a quoted text, which must stay as it is
    for i in range(0, len(parts), 2):
        parts[i] = re.sub(r"\bmultigraph\s+[01]", "", parts[i])
        parts[i] = re.sub(r"(?<![\w.])([+-]?[0-9]+)([eE][+-]?[0-9]+)(?=\s|\])", r"\1.0\2", parts[i])  # or 1e-05 is 1
    opening = next((i for i in range(0, len(parts), 2) if re.search(r"\bgraph\s*\[", parts[i])), 0)
    parts[opening] = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1", parts[opening], count=1)  # edges may repeat
    return _by_attribute(nx, _by_attribute(nx, nx.parse_gml("".join(parts), label=None), "label"), "name")


def _by_attribute(nx: Any, graph: Any, name: str) -> Any:
    """Name the vertices by an attribute, if each has a different one."""
    names = {vertex: str(given) for vertex, given in graph.nodes(data=name) if given not in (None, "")}
    return nx.relabel_nodes(graph, names) if len(set(names.values())) == len(graph) else graph


def _graph6(nx: Any, text: Text) -> Any:
    if len(lines := text.data.split()) != 1:
        raise InputError(f"it holds {len(lines):,} graphs, one a line; give a file with one")
    code = re.sub(rb"^>>(graph|sparse)6<<", b"", lines[0])
    size = [byte - 63 for byte in code.removeprefix(b":")[:8]]
    digits = size[2:8] if size[:2] == [63, 63] else size[1:4] if size[0] == 63 else size[:1]
    limits.check_size(sum(digit << 6 * place for place, digit in enumerate(reversed(digits))))
    if not all(63 <= byte <= 126 for byte in code.removeprefix(b":")):
        raise InputError("it has a character that graph6 does not use")
    return nx.from_sparse6_bytes(code) if code.startswith(b":") else nx.from_graph6_bytes(code)


def _node_link(nx: Any, text: Text) -> Any:
    data = json.loads(text.data)
    key = next((key for key in ("edges", "links") if isinstance(data, dict) and key in data and "nodes" in data), None)
    if key is None:
        raise InputError("this JSON is not a node-link graph, which has 'nodes' and 'links' or 'edges'")
    graph = nx.node_link_graph({"nodes": data["nodes"], "edges": data[key], "multigraph": True}, edges="edges")
    if len(graph) != len(data["nodes"]):
        raise InputError(
            f"it lists {len(data['nodes']):,} nodes, but with those of its links they have {len(graph):,} ids"
        )
    return graph if any("id" in node for node in data["nodes"]) else _by_attribute(nx, graph, "name")


def _adjacency_list(nx: Any, text: Text) -> Any:
    lines = [re.sub(r"[\s,;:]+", " ", line) if not re.search("[,;\t]", line) else line for _, line in text.content()]
    delimiter = next((mark for mark in "\t;," if any(mark in line for line in lines)), " ")
    rows = [[field.strip() for field in row if field.strip()] for row in csv.reader(lines, delimiter=delimiter)]
    return nx.parse_adjlist(("\0".join(row) for row in rows if row), comments="\1", delimiter="\0")


def _sif(nx: Any, text: Text) -> Any:
    """Each line is a vertex, or a vertex, the kind of interaction, and its neighbours. Tabs let names have spaces."""
    rows = [(place, line.strip().split("\t" if b"\t" in text.data else None)) for place, line in text.content()]
    for place in (place for place, row in rows if len(row) == 2):
        raise text.error(place, "expected a vertex, an interaction and its targets, found 2 values")
    return nx.parse_adjlist(
        ("\0".join(filter(None, row[:1] + row[2:])) for _, row in rows), comments="\1", delimiter="\0"
    )


def _lgl(nx: Any, text: Text) -> Any:
    graph, head = nx.MultiGraph(), None
    for place, line in text.lines():
        if line.startswith("#"):
            graph.add_node(head := line[1:].strip())
        elif words := line.split():
            graph.add_edge(head, words[0], weight=text.weight(place, words[1]) if words[1:] else 1)
    return graph


READERS: dict[str, tuple[str, Callable[[Any, Text], Any]]] = {
    "gexf": ("GEXF", _gexf),
    "gml": ("GML", _gml),
    "pajek": ("Pajek", parse_pajek),
    "graph6": ("graph6", _graph6),
    "sparse6": ("sparse6", _graph6),
    "json": ("node-link JSON", _node_link),
    "adjlist": ("as an adjacency list", _adjacency_list),
    "sif": ("SIF", _sif),
    "lgl": ("LGL", _lgl),
}


def read_by_networkx(text: Text, file_format: str) -> LabelledGraph:
    import networkx

    title, read = READERS[file_format]
    with in_one_line(title):
        graph = read(networkx, text)
        names = [str(vertex) for vertex in graph]
        labels, position = with_numbers(text, names, np.arange(len(names)))
        if len(set(map(str, labels))) < len(names):
            raise InputError("two vertices have the same name")
        order = [vertex for _, vertex in sorted(zip(position.tolist(), graph, strict=True))]
        loaded = objects.from_networkx(graph, text.rules, weighted=True, order=order, adds_parallel=False)
    loaded.labels, loaded.notes = labels, text.notes + loaded.notes
    return loaded


def load_array(data: bytes) -> Any:
    """Load an .npy file, or an .npz that holds one array."""
    with in_one_line("NumPy data"):
        if b"'descr': '|O'" in data[:200]:
            raise InputError(PICKLE_REFUSAL)
        if data.startswith(b"\x93NUMPY") and (shape := re.search(rb"'shape': \(([0-9]+)", data[:200])):
            limits.check_size(int(shape[1]))
        array = np.load(io.BytesIO(data), allow_pickle=False)
        if not isinstance(array, np.ndarray):
            if len(array.files) != 1:
                raise InputError(f"it holds {len(array.files)} arrays; save the matrix alone")
            array = array[array.files[0]]
    return array


def sheet_as_text(data: bytes, rules: EdgeRules) -> Text:
    """Return a workbook's first sheet that holds anything, as tab-separated text."""
    import openpyxl

    with in_one_line("as an .xlsx workbook"):
        book, out = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), io.StringIO()
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        filled = [sheet for sheet in book.worksheets if any(cell is not None for row in sheet.values for cell in row)]
        if not filled:
            raise InputError("the workbook is empty")
        sheet = next((sheet for sheet in filled if sheet.title.lower() in ("edges", "links")), filled[0])
        for row in sheet.values:
            csv.writer(out, delimiter="\t").writerow(row)
            limits.check_unpacked_size(out.tell(), len(data))
    text = Text(out.getvalue().encode(), rules)
    if len(filled) > 1:
        text.notes.append(f"read the sheet {sheet.title!r}, and none of the {len(filled) - 1} others")
    return text
