"""GEXF, in any version. NetworkX refuses mixed directions and some types, and passes over default values."""

from typing import Any
from xml.etree import ElementTree

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.text import Text, is_number

_NUMBER_TYPES = ("integer", "long", "short", "byte", "float", "double", "bigdecimal", "biginteger")


def _below(element: ElementTree.Element, name: str) -> list[ElementTree.Element]:
    return element.findall(f".//{{*}}{name}")


class _Attributes:
    """The attributes that a file declares for its nodes or for its edges."""

    def __init__(self, graph: ElementTree.Element, kind: str) -> None:
        groups = (group for group in _below(graph, "attributes") if group.get("class") == kind)
        self._declared = {each.get("id"): each for group in groups for each in _below(group, "attribute")}

    def _named(self, key: str | None, text: str) -> tuple[str, Any]:
        declared = self._declared.get(key)
        if declared is None:
            return str(key), text
        is_numeric = declared.get("type") in _NUMBER_TYPES and is_number(text.strip())
        return declared.get("title", str(key)), float(text.replace(",", ".")) if is_numeric else text

    def of(self, element: ElementTree.Element) -> dict[str, Any]:
        given = {key: default for key, each in self._declared.items() if (default := each.findtext("{*}default"))}
        for value in element.findall("{*}attvalues/{*}attvalue"):
            given[value.get("for", value.get("id"))] = value.get("value", "")
        return dict(self._named(key, text) for key, text in given.items())


def parse_gexf(nx: Any, text: Text) -> Any:
    if b"<!ENTITY" in text.data:
        raise InputError("XML entities are not accepted")
    root = ElementTree.fromstring(text.data.decode().strip().partition("?>")[2] if b"<?xml" in text.data else text.data)
    if len(graphs := _below(root, "graph")) != 1:
        raise InputError(f"it must hold one <graph>, not {len(graphs)}")
    network, of_nodes, of_edges = nx.MultiGraph(), _Attributes(graphs[0], "node"), _Attributes(graphs[0], "edge")
    for node in _below(graphs[0], "node"):
        data = {"weight" if name.lower() == "weight" else name: value for name, value in of_nodes.of(node).items()}
        network.add_nodes_from([(node.attrib["id"], data | {"label": node.get("label")})])
    for edge in _below(graphs[0], "edge"):
        ends, data = (edge.attrib["source"], edge.attrib["target"]), of_edges.of(edge)
        if "weight" in edge.attrib:
            data["weight"] = edge.attrib["weight"]
        network.add_edges_from([(*ends, data)])
    return network
