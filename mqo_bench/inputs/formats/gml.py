"""GML. NetworkX's parser reads 1e-05 as 1, and refuses repeated edges."""

import html
import re
from collections.abc import Iterator
from typing import Any

import networkx as nx

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.by_library import by_attribute, reader_of
from mqo_bench.inputs.formats.text import Text, is_number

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
