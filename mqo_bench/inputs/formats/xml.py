"""GEXF, in any version, and GraphML. Names lose their namespace prefix and their capitals, and entities are refused.

NetworkX's readers will not do: they refuse mixed directions and some types, and pass over default values and the
members of groups.
"""

import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import networkx as nx

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.by_library import by_attribute, reader_of
from mqo_bench.inputs.formats.text import Text, is_number


def root_of(text: Text) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")

    def local(name: str) -> str:
        return name.rpartition(":")[2].lower()

    def start(name: str, attributes: dict[str, str]) -> None:
        builder.start(local(name), {key.lower(): value for key, value in attributes.items()})

    def refuse_entity(*_: object) -> None:
        raise InputError("XML entities are not accepted")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda name: builder.end(local(name))
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    content = text.data.lstrip()  # nothing may come before an XML declaration
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        place = len(text.data) - len(content) + max(0, parser.ErrorByteIndex)
        raise text.error(place, f"the XML is cut short or not valid: {expat.ErrorString(error.code)}") from None
    return builder.close()


def required(element: Element, attribute: str) -> str:
    if attribute not in element.attrib:
        raise InputError(f"a <{element.tag}> has no {attribute}")
    return element.attrib[attribute]


_GEXF_NUMBERS = ("integer", "long", "short", "byte", "float", "double", "bigdecimal", "biginteger")


class _Attributes:
    """The attributes that a file declares for its nodes or for its edges."""

    def __init__(self, graph: Element, kind: str) -> None:
        groups = (group for group in graph.iter("attributes") if group.get("class") == kind)
        self._declared = {each.get("id"): each for group in groups for each in group.iter("attribute")}

    def _named(self, key: str | None, text: str) -> tuple[str, Any]:
        declared = self._declared.get(key)
        if declared is None:
            return str(key), text
        is_numeric = declared.get("type") in _GEXF_NUMBERS and is_number(text.strip())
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


_GRAPHML_NUMBERS = ("int", "long", "float", "double")


def _data(element: Element, keys: dict[str, Element]) -> dict[str, Any]:
    """Return an element's attributes by name, with the defaults of those that it lacks."""
    own_keys = {name: key for name, key in keys.items() if key.get("for", "all") in (element.tag, "all")}
    given = {name: default for name, key in own_keys.items() if (default := key.findtext("default")) is not None}
    given |= {data.get("key", ""): data.text or "" for data in element.findall("data")}
    found = {}
    for name, word in given.items():
        key, word = keys.get(name, Element("key")), word.strip()
        title = "weight" if (title := key.get("attr.name", name)).lower() == "weight" else title
        is_numeric = is_number(word) and (title == "weight" or key.get("attr.type") in _GRAPHML_NUMBERS)
        found[title] = float(word.replace(",", ".")) if is_numeric and title != "name" else word
    return found


@reader_of("GraphML")
def read_graphml(text: Text) -> Any:
    root = root_of(text)
    if len(root.findall("graph")) + (root.tag == "graph") != 1 or root.find(".//hyperedge") is not None:
        raise InputError("the XML must hold one <graph>, without hyperedges")
    network, keys = nx.MultiGraph(), {key.get("id", ""): key for key in root.iter("key")}
    network.add_nodes_from((required(node, "id"), _data(node, keys)) for node in root.iter("node"))
    for edge in root.iter("edge"):
        ends = required(edge, "source"), required(edge, "target")
        for end in (end for end in ends if end not in network):
            raise InputError(f"an edge names {end[:40]!r}, which is not a node")
        network.add_edges_from([(*ends, _data(edge, keys))])
    groups = [node.get("id") for node in root.iter("node") if node.find("graph") is not None]
    network.remove_nodes_from([group for group in groups if not network.degree[group]])
    is_from_igraph = all(re.fullmatch("n[0-9]+", vertex) for vertex in network)  # it keeps the real names apart
    return by_attribute(network, "name") if is_from_igraph else network
