"""The formats that are read into a NetworkX graph.

GML. NetworkX's parser reads 1e-05 as 1, and refuses repeated edges.

Pajek's .net files. NetworkX passes over in silence whatever it does not expect in them.
"""

import csv
import html
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs import objects
from mqo_bench.inputs.formats.table import weight_in, with_numbers
from mqo_bench.inputs.formats.text import Text, in_one_line, is_number
from mqo_bench.model import graph
from mqo_bench.model.labelled import LabelledGraph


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
    graph.check_size(sum(digit << 6 * place for place, digit in enumerate(reversed(digits))))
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


_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]]|[^\s\[\]"]+')


def _entries(tokens: Iterator[str], *, is_nested: bool) -> list[tuple[str, Any]]:
    """Read keys, each with a number, a text or a list of further entries, up to the closing bracket."""
    entries: list[tuple[str, Any]] = []
    for key in tokens:
        if key == "]" and is_nested:
            return entries
        if not key.isidentifier() or (word := next(tokens, "]")) == "]":
            raise InputError(f"expected a key and its value, at {key[:40]!r}")
        if word == "[":
            entries.append((key, _entries(tokens, is_nested=True)))
        elif is_number(word):
            entries.append((key, int(word) if word.lstrip("+-").isdecimal() else float(word)))
        else:
            entries.append((key, html.unescape(word.strip('"'))))
    if is_nested:
        raise InputError("the file is cut short: a bracket is not closed")
    return entries


@reader_of("GML")
def read_gml(text: Text) -> Any:
    tokens = (token for token in _TOKEN.findall(text.data.decode()) if not token.startswith("#"))
    if len(graphs := [value for key, value in _entries(tokens, is_nested=False) if key == "graph"]) != 1:
        raise InputError(f"it must hold one graph, not {len(graphs)}")
    nodes, edges = ([dict(value) for key, value in graphs[0] if key == kind] for kind in ("node", "edge"))
    network = nx.MultiGraph()
    network.add_nodes_from((node.pop("id"), node) for node in nodes)
    network.add_edges_from((edge.pop("source"), edge.pop("target"), edge) for edge in edges)
    if len(network) != len(nodes):
        raise InputError(f"it lists {len(nodes):,} nodes, but with those of its edges they have {len(network):,} ids")
    return by_attribute(by_attribute(network, "label"), "name")


_VERTEX = re.compile(r'\s*(\S+)\s*(?:"([^"]*)"|(\S+))?')
"""A number, and perhaps a name. Only the double quote encloses one."""
_PAIRS, _LISTS = ("*edges", "*arcs"), ("*edgeslist", "*arcslist")


@reader_of("Pajek")
def read_pajek(text: Text) -> Any:
    network, names, section, n, matrix_row = nx.MultiGraph(), {}, "", None, 0

    def vertex(place: int, word: str) -> int:
        if not 1 <= (number := text.whole_number(place, word, "the vertex")) <= (n or 0):
            raise text.error(place, f"vertex {number} is outside 1..{n}")
        return number

    for place, line in text.content():
        words = line.split()
        if words[0].startswith("*"):
            section = words[0].lower()
            if section == "*vertices" and n is None and len(words) > 1:
                graph.check_size(n := text.whole_number(place, words[1], "the count"))
                network.add_nodes_from(range(1, n + 1))
            elif section != "*network" and (n is None or section not in (*_PAIRS, *_LISTS, "*matrix")):
                raise text.error(place, f"expected *Vertices and then edges, arcs or a matrix, not {words[0][:40]}")
        elif section == "*vertices" and (match := _VERTEX.match(line)):
            names[vertex(place, match[1])] = match[2] or match[3] or match[1]
        elif section in _LISTS:
            network.add_edges_from((vertex(place, words[0]), vertex(place, word)) for word in words[1:])
        elif section in _PAIRS and len(words) > 1:
            weight = text.edge_weight(place, words[2]) if len(words) > 2 and not words[2].isalpha() else 1.0
            network.add_edge(vertex(place, words[0]), vertex(place, words[1]), weight=weight)
        elif section == "*matrix" and len(words) == n and all(map(is_number, words)):
            row = vertex(place, str(matrix_row := matrix_row + 1))
            weights = ((column, text.weight(place, word)) for column, word in enumerate(words, 1))
            network.add_weighted_edges_from((row, column, weight) for column, weight in weights if weight)
        else:
            raise text.error(place, f"this line does not fit the section {section or '*Vertices'}")
    if n is None:
        raise text.error(0, "there is no line '*Vertices N'")
    return nx.relabel_nodes(network, names) if len(set(names.values())) == n else network
