"""GraphML. The edge attribute named `weight` is the weight."""

from xml.parsers import expat

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.formats.table import with_numbers
from mqo_bench.graphs.formats.text import Text
from mqo_bench.graphs.labelled import LabelledGraph, tidy


class _Reader:
    def __init__(self, text: Text) -> None:
        self.text, self.parser = text, expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler, self.parser.EntityDeclHandler = self.characters, self.refuse_entity
        self.index: dict[str, int] = {}
        self.edges: list[tuple[str, str, int]] = []
        self.weights: dict[int, float] = {}
        self.weight_keys: set[str] = set()
        self.default_weight, self.graphs = 1.0, 0
        self.nodes: list[str] = []
        self.vertex_weights: dict[str | None, tuple[int, str]] = {}
        """The place and text of each node's weight, and under None, of the default."""
        self.key_is_for = ""
        self.open: list[str] = []
        self.key_is_weight = False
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
        if lacking := [
            key for key in {"node": ["id"], "edge": ["source", "target"]}.get(name, []) if key not in attributes
        ]:
            raise self.refuse(f"this {name} has no {lacking[0]}")
        if name == "node":
            self.index.setdefault(attributes["id"], len(self.index))
            self.nodes.append(attributes["id"])
        elif name == "edge":
            self.edges.append((attributes["source"], attributes["target"], self.parser.CurrentByteIndex))
        elif name == "key":
            is_weight = attributes.get("attr.name", attributes.get("id", "")).lower() == "weight"
            self.weight_keys |= {attributes.get("id", "")} if is_weight else set()
            self.key_is_weight = is_weight
            self.key_is_for = attributes.get("for", "all")
        elif name == "data":
            self.key_is_weight = attributes.get("key") in self.weight_keys
        self.open.append(name)
        self.words = []

    def characters(self, data: str) -> None:
        self.words.append(data)

    def end(self, _: str) -> None:
        if (name := self.open.pop()) == "node":
            self.nodes.pop()
        if name not in ("data", "default") or not self.key_is_weight or not self.open:
            return
        if self.open[-1] == "node" or (self.open[-1] == "key" and self.key_is_for == "node"):
            owner = self.nodes[-1] if self.open[-1] == "node" else None
            self.vertex_weights[owner] = self.parser.CurrentByteIndex, "".join(self.words).strip()
        elif self.open[-1] in ("edge", "key"):
            weight = self.text.weight(self.parser.CurrentByteIndex, "".join(self.words).strip())
            if name == "default":
                self.default_weight = weight
            else:
                self.weights[len(self.edges) - 1] = weight


def read_graphml(text: Text) -> LabelledGraph:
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
    ends = np.empty((2, len(reader.edges)), np.int32)
    for i, (*names, place) in enumerate(reader.edges):
        for side, name in enumerate(map(str, names)):
            if name not in reader.index:
                raise text.error(place, f"the edge names {name[:40]!r}, which is not a node")
            ends[side, i] = reader.index[name]
    weights = np.array([reader.weights.get(i, reader.default_weight) for i in range(len(reader.edges))])
    labels, position = with_numbers(text, list(reader.index), np.arange(len(reader.index)))
    loaded = tidy(labels, position[ends[0]], position[ends[1]], weights, text.notes)
    try:
        for name, vertex in zip(reader.index, position.tolist(), strict=True):
            if given := reader.vertex_weights.get(name, reader.vertex_weights.get(None)):
                loaded.vertex_weights[vertex] = text.weight(*given)
    except InputError as error:
        loaded.vertex_weight_fault = str(error)
    return loaded
