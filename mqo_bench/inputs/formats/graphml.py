"""GraphML. It is read with expat, so that an error has a line, and entities can be refused."""

import re
from xml.parsers import expat

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats.table import with_numbers
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.tidying import tidy, weight_attribute
from mqo_bench.support.words import counted

_NUMBER_TYPES = ("int", "long", "float", "double")


class _Reader:
    def __init__(self, text: Text) -> None:
        self.text, self.parser = text, expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler, self.parser.EntityDeclHandler = self.characters, self.refuse_entity
        self.index: dict[str, int] = {}
        self.edges: list[tuple[str, str, int]] = []
        self.keys: dict[str, tuple[str, str, str]] = {}
        """Each key's name, what it is for, and its type."""
        self.data: dict[tuple[str, str], dict[object, tuple[int, str]]] = {}
        """By kind of element and key: a place and a text for each node or edge, and for None the default."""
        self.graphs, self.key = 0, ""
        self.open: list[str] = []
        self.nodes: list[str] = []
        self.groups: set[str] = set()
        self.words: list[str] = []

    def refuse(self, cause: str) -> Exception:
        return self.text.error(self.parser.CurrentByteIndex, cause)

    def refuse_entity(self, *_: object) -> None:
        raise self.refuse("XML entities are not accepted")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2].lower()
        attributes = {key.lower(): value for key, value in attributes.items()}
        if name == "graph" and "graph" not in self.open:
            self.graphs += 1
        if name == "hyperedge" or self.graphs > 1:
            raise self.refuse("only one graph, without hyperedges, can be read")
        needed = {"node": ["id"], "edge": ["source", "target"]}.get(name, [])
        if lacking := [key for key in needed if key not in attributes]:
            raise self.refuse(f"this {name} has no {lacking[0]}")
        if name == "node":
            self.index.setdefault(attributes["id"], len(self.index))
            self.nodes.append(attributes["id"])
        elif name == "graph" and self.nodes:
            self.groups.add(self.nodes[-1])
        elif name == "edge":
            self.edges.append((attributes["source"], attributes["target"], self.parser.CurrentByteIndex))
        elif name == "key":
            self.key = attributes.get("id", "")
            self.keys[self.key] = (
                attributes.get("attr.name", self.key),
                attributes.get("for", "all"),
                attributes.get("attr.type", ""),
            )
        elif name == "data":
            self.key = attributes.get("key", "")
        self.open.append(name)
        self.words = []

    def characters(self, data: str) -> None:
        self.words.append(data)

    def end(self, _: str) -> None:
        name, given = self.open.pop(), (self.parser.CurrentByteIndex, "".join(self.words).strip())
        inside = self.open[-1] if self.open else ""
        if name == "node":
            self.nodes.pop()
        elif name == "data" and inside in ("node", "edge"):
            self.data.setdefault((inside, self.key), {})[
                self.nodes[-1] if inside == "node" else len(self.edges) - 1
            ] = given
        elif name == "default" and inside == "key":
            for kind in (kind for kind in ("node", "edge") if self.keys[self.key][1] in (kind, "all")):
                self.data.setdefault((kind, self.key), {})[None] = given

    def attributes(self, kind: str, *, numeric: bool = False) -> dict[str, dict[object, tuple[int, str]]]:
        """Return the data by name. NetworkX declares one name twice where its values are of two types."""
        found: dict[str, dict[object, tuple[int, str]]] = {}
        for (own, key), values in self.data.items():
            name, _, type_name = self.keys.get(key, (key, "", ""))
            if own == kind and (not numeric or type_name in _NUMBER_TYPES or weight_attribute([name])[0]):
                found.setdefault(name, {}).update(values)
        return found


def _parsed(text: Text) -> _Reader:
    reader = _Reader(text)
    try:
        blanks = len(text.data) - len(text.data.lstrip())
        # An XML declaration must come first, so behind blank lines it is turned into another instruction.
        reader.parser.Parse(text.data.replace(b"<?xml", b"<?doc", 1) if blanks else text.data, True)
    except expat.ExpatError as error:
        if reader.open and error.code in (3, 5):  # no element found; unclosed token
            raise text.cut_short(f"<{reader.open[-1]}> is not closed") from None
        raise text.error(
            max(0, reader.parser.ErrorByteIndex), f"not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    if not reader.graphs:
        raise text.error(0, "the XML has no <graph> element")
    return reader


def _names(ids: list[str], given: dict[object, tuple[int, str]]) -> list[str]:
    """igraph numbers its nodes n0, n1, …, and keeps their real names in an attribute."""
    names = [given.get(each, (0, ""))[1] for each in ids]
    is_numbered = all(re.fullmatch("n[0-9]+", each) for each in ids)
    return names if is_numbered and all(names) and len(set(names)) == len(ids) else ids


def read_graphml(text: Text) -> LabelledGraph:
    reader = _parsed(text)
    groups = reader.groups - {end for *ends, _ in reader.edges for end in ends}
    index = {name: i for i, name in enumerate(name for name in reader.index if name not in groups)}
    if groups:
        text.notes.append(f"left out {counted(len(groups), 'group')} of vertices, and kept their members")
    ends = np.empty((2, len(reader.edges)), np.int32)
    for i, (*names, place) in enumerate(reader.edges):
        for side, name in enumerate(map(str, names)):
            if name not in index:
                raise text.error(place, f"the edge names {name[:40]!r}, which is not a node")
            ends[side, i] = index[name]
    of_edges, of_nodes = reader.attributes("edge", numeric=True), reader.attributes("node")
    attribute, notes = weight_attribute(of_edges)
    given = of_edges.get(attribute, {})
    weights = np.array([text.edge_weight(*given.get(i, given.get(None, (0, "1")))) for i in range(len(reader.edges))])
    labels, position = with_numbers(text, _names(list(index), of_nodes.get("name", {})), np.arange(len(index)))
    loaded = tidy(labels, position[ends[0]], position[ends[1]], weights, text.notes + notes, text.rules)
    given = next((values for name, values in of_nodes.items() if name.lower() == "weight"), {})
    try:
        for name, vertex in zip(index, position.tolist(), strict=True):
            if own := given.get(name, given.get(None)):
                loaded.vertex_weights[vertex] = text.weight(*own)
    except InputError as error:
        loaded.vertex_weight_fault = str(error)
    return loaded
