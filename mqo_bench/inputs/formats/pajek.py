"""Pajek's .net files. NetworkX passes over in silence whatever it does not expect in them."""

import re
from typing import Any

import networkx as nx

from mqo_bench.graphs import limits
from mqo_bench.inputs.formats.by_library import reader_of
from mqo_bench.inputs.formats.text import Text, is_number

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
                limits.check_size(n := text.whole_number(place, words[1], "the count"))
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
