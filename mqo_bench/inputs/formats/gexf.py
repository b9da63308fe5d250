"""GEXF, in any version. NetworkX refuses mixed directions and some types, and passes over default values."""

from typing import Any
from xml.etree.ElementTree import Element

import networkx as nx

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.by_library import by_attribute, reader_of
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.formats.xml_tree import required, root_of

_NUMBER_TYPES = ("integer", "long", "short", "byte", "float", "double", "bigdecimal", "biginteger")


class _Attributes:
    """The attributes that a file declares for its nodes or for its edges."""

    def __init__(self, graph: Element, kind: str) -> None:
        groups = (group for group in graph.iter("attributes") if group.get("class") == kind)
        self._declared = {each.get("id"): each for group in groups for each in group.iter("attribute")}

    def _named(self, key: str | None, text: str) -> tuple[str, Any]:
        declared = self._declared.get(key)
        if declared is None:
            return str(key), text
        is_numeric = declared.get("type") in _NUMBER_TYPES and is_number(text.strip())
        return declared.get("title", str(key)), float(text.replace(",", ".")) if is_numeric else text

    def of(self, element: Element) -> dict[str, Any]:
        given = {key: default for key, each in self._declared.items() if (default := each.findtext("default"))}
        for value in element.findall("attvalues/attvalue"):
            given[value.get("for", value.get("id"))] = value.get("value", "")
        return dict(self._named(key, text) for key, text in given.items())


@reader_of("GEXF")
def read_gexf(text: Text) -> Any:
    root = root_of(text)
    if len(graphs := root.findall(".//graph")) != 1:
        raise InputError(f"it must hold one <graph>, not {len(graphs)}")
    network, of_nodes, of_edges = nx.MultiGraph(), _Attributes(graphs[0], "node"), _Attributes(graphs[0], "edge")
    for node in graphs[0].iter("node"):
        data = {"weight" if name.lower() == "weight" else name: value for name, value in of_nodes.of(node).items()}
        network.add_nodes_from([(required(node, "id"), data | {"label": node.get("label")})])
    for edge in graphs[0].iter("edge"):
        ends, data = (required(edge, "source"), required(edge, "target")), of_edges.of(edge)
        if "weight" in edge.attrib:
            data["weight"] = edge.attrib["weight"]
        network.add_edges_from([(*ends, data)])
    return by_attribute(network, "label")
