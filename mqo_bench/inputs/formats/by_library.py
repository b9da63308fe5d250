"""The formats that are read into a NetworkX graph."""

import csv
import json
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs import objects
from mqo_bench.inputs.formats.table import weight_in, with_numbers
from mqo_bench.inputs.formats.text import Text, in_one_line, is_number


def reader_of(title: str) -> Callable[[Callable[[Text], Any]], Callable[[Text], LabelledGraph]]:
    """Make a format's reader of a function that returns a NetworkX graph."""
    return lambda parse: lambda text: _read(text, title, parse)


def _read(text: Text, title: str, parse: Callable[[Text], Any]) -> LabelledGraph:
    with in_one_line(title):
        graph = parse(text)
        names = [str(vertex) for vertex in graph]
        labels, position = with_numbers(names, np.arange(len(names)))
        if len(set(map(str, labels))) < len(names):
            raise InputError("two vertices have the same name")
        order = [vertex for _, vertex in sorted(zip(position.tolist(), graph, strict=True))]
        loaded = objects.from_networkx(graph, text.rules, order=order, adds_parallel=False)
    loaded.labels, loaded.notes = labels, text.notes + loaded.notes
    return loaded


def by_attribute(graph: Any, name: str) -> Any:
    """Name the vertices by an attribute, if each has a different one."""
    names = {vertex: str(given) for vertex, given in graph.nodes(data=name) if given not in (None, "")}
    return nx.relabel_nodes(graph, names) if len(set(names.values())) == len(graph) else graph


@reader_of("graph6")
def read_graph6(text: Text) -> Any:
    if len(lines := text.data.split()) != 1:
        raise InputError(f"it holds {len(lines):,} graphs, one a line; give a file with one")
    code = lines[0].removeprefix(b">>graph6<<").removeprefix(b">>sparse6<<")
    size = [byte - 63 for byte in code.removeprefix(b":")[:8]]
    digits = size[2:8] if size[:2] == [63, 63] else size[1:4] if size[0] == 63 else size[:1]
    limits.check_size(sum(digit << 6 * place for place, digit in enumerate(reversed(digits))))
    if not all(63 <= byte <= 126 for byte in code.removeprefix(b":")):
        raise InputError("it has a character that graph6 does not use")
    return nx.from_sparse6_bytes(code) if code.startswith(b":") else nx.from_graph6_bytes(code)


@reader_of("as a graph in JSON")
def read_json_graph(text: Text) -> Any:
    data = json.loads(text.data)
    keys = [
        key for key in ("edges", "links", "adjacency") if isinstance(data, dict) and key in data and "nodes" in data
    ]
    if not keys:
        raise InputError("this JSON is no graph, which has 'nodes' and also 'links', 'edges' or 'adjacency'")
    nodes, edges = list(map(_with_payload, data["nodes"])), data[keys[0]]
    if keys[0] == "adjacency":
        rows = zip(nodes, edges, strict=True)
        edges = [edge | {"source": node["id"], "target": edge["id"]} for node, row in rows for edge in row]
        place = {str(node["id"]): i for i, node in enumerate(nodes)}
        if not data.get("directed"):  # each edge is listed at both its ends
            edges = [edge for edge in edges if place[str(edge["source"])] <= place[str(edge["target"])]]
    links = {"nodes": nodes, "edges": list(map(_with_payload, edges)), "multigraph": True}
    graph = nx.node_link_graph(links, edges="edges")
    if len(graph) != len(nodes):
        raise InputError(f"it lists {len(nodes):,} nodes, but with those of its links they have {len(graph):,} ids")
    return graph if any("id" in node for node in nodes) else by_attribute(graph, "name")


def _with_payload(item: dict[str, Any]) -> dict[str, Any]:
    """rustworkx keeps the attributes under "data", and as text."""
    payload = item["data"] if isinstance(item.get("data"), dict) else {}
    return {name: float(value) if is_number(str(value)) else value for name, value in payload.items()} | item


def _read_one_neighbour_a_line(text: Text) -> Any:
    """NetworkX's own reader of its multi-line form drops the attributes that it cannot parse."""
    graph, vertex = nx.MultiGraph(), None
    for place, line in text.content():
        name, brace, attributes = line.strip().partition(" {")
        if brace:
            graph.add_edge(vertex, name, weight=weight_in(text, place, "{" + attributes))
        else:
            graph.add_node(vertex := name.rpartition(" ")[0])  # its degree follows
    return graph


@reader_of("as an adjacency list")
def read_adjacency_list(text: Text) -> Any:
    if any(" {" in line and line.rstrip().endswith("}") for _, line in text.content()):
        return _read_one_neighbour_a_line(text)
    lines = [line if set(line) & set(",;\t") else line.replace(":", " ") for _, line in text.content()]
    delimiter = next((mark for mark in "\t;," if any(mark in line for line in lines)), " ")
    rows = [[field.strip() for field in row if field.strip()] for row in csv.reader(lines, delimiter=delimiter)]
    return nx.parse_adjlist(("\0".join(row) for row in rows if row), comments="\1", delimiter="\0")


@reader_of("SIF")
def read_sif(text: Text) -> Any:
    """Each line is a vertex, or a vertex, the kind of interaction, and its neighbours. Tabs let names have spaces."""
    rows = [(place, line.strip().split("\t" if b"\t" in text.data else None)) for place, line in text.content()]
    for place in (place for place, row in rows if len(row) == 2):
        raise text.error(place, "expected a vertex, an interaction and its targets, found 2 values")
    return nx.parse_adjlist(
        ("\0".join(filter(None, row[:1] + row[2:])) for _, row in rows), comments="\1", delimiter="\0"
    )


@reader_of("LGL")
def read_lgl(text: Text) -> Any:
    graph, head = nx.MultiGraph(), None
    for place, line in text.lines():
        if line.startswith("#"):
            graph.add_node(head := line[1:].strip())
        elif words := line.split():
            graph.add_edge(head, words[0], weight=text.weight(place, words[1]) if words[1:] else 1)
    return graph
