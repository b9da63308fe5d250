"""GraphML. NetworkX refuses mixed directions, and passes over default values and the members of groups."""

import re
from typing import Any
from xml.etree.ElementTree import Element

import networkx as nx

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.by_library import by_attribute, reader_of
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.formats.xml_tree import required, root_of

_NUMBER_TYPES = ("int", "long", "float", "double")


def _data(element: Element, keys: dict[str, Element]) -> dict[str, Any]:
    """Return an element's attributes by name, with the defaults of those that it lacks."""
    own_keys = {name: key for name, key in keys.items() if key.get("for", "all") in (element.tag, "all")}
    given = {name: default for name, key in own_keys.items() if (default := key.findtext("default")) is not None}
    given |= {data.get("key", ""): data.text or "" for data in element.findall("data")}
    found = {}
    for name, word in given.items():
        key, word = keys.get(name, Element("key")), word.strip()
        title = "weight" if (title := key.get("attr.name", name)).lower() == "weight" else title
        is_numeric = is_number(word) and (title == "weight" or key.get("attr.type") in _NUMBER_TYPES)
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
