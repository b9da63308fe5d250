"""Graphs from Python's objects. `graph_arrays` has those that are arrays. The caller's object is only read."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.arrays import is_instance, is_matrix, plain_label
from mqo_bench.inputs.graph_arrays import from_array, from_geometric_data, from_matrix, from_two_rows
from mqo_bench.inputs.options import EdgeRules, InputOptions
from mqo_bench.inputs.tidying import tidy, weight_attribute

_ARTEFACTS = ("id", "key", "networkx_key")
"""Edge attributes that a file format needs, and that mean nothing to the user."""


def has_vertex_attribute(given: Any, name: Any) -> bool:
    if not isinstance(name, str):
        return False
    if is_instance(given, "networkx", "Graph"):
        return any(name in attributes for _, attributes in given.nodes(data=True))
    if is_instance(given, "igraph", "Graph"):
        return name in given.vs.attributes()
    return hasattr(given, "edge_index") and getattr(given, name, None) is not None


def graph_from_object(
    given: Any, rules: EdgeRules, options: InputOptions, *, vertex_attribute: str = "weight"
) -> LabelledGraph:
    if is_instance(given, "networkx", "Graph"):
        return from_networkx(given, rules, weighted=rules.needs_weights, vertex_attribute=vertex_attribute)
    if is_instance(given, "pandas", "DataFrame"):
        return from_frame(given, options.columns, rules)
    if is_instance(given, "igraph", "Graph"):
        return from_igraph(given, rules, vertex_attribute)
    if isinstance(given, Graph):
        return LabelledGraph(given, range(given.n))
    if hasattr(given, "edge_index"):
        return from_geometric_data(given, rules, vertex_attribute)
    if is_matrix(given) or is_instance(given, "torch", "Tensor"):
        return from_array(given, rules, options.file_format)
    if isinstance(given, tuple) and len(given) == 2 and all(len(getattr(row, "shape", ())) == 1 for row in given):
        return from_two_rows(given, rules, options.file_format)
    if isinstance(given, list | tuple | set):
        return from_pairs(given, rules)
    kinds = "a NetworkX, igraph or PyG graph, a matrix, an edge index, a pandas table, a list of pairs or a path"
    raise InputError(f"the graph must be {kinds}, not {type(given).__name__}")


def from_networkx(
    graph: Any,
    rules: EdgeRules,
    *,
    weighted: bool,
    vertex_attribute: str = "weight",
    order: list[Any] | None = None,
    adds_parallel: bool = True,
) -> LabelledGraph:
    """`order` lists the vertices. If `adds_parallel`, a multigraph's weights add up, as in `networkx.cut_size`."""
    labels = list(graph) if order is None else order
    index, edges = {label: i for i, label in enumerate(labels)}, list(graph.edges(data=True))
    heads, tails = (np.fromiter((index[edge[end]] for edge in edges), np.int32, len(edges)) for end in (0, 1))
    samples = {name: value for *_, data in (edges if weighted else ()) for name, value in data.items()}
    numeric = (
        name for name, value in samples.items() if isinstance(value, numbers.Real) or weight_attribute([name])[0]
    )
    attribute, notes = weight_attribute(name for name in numeric if name not in _ARTEFACTS)
    weights = np.ones(len(edges))
    for i, (u, v, data) in enumerate(edges if attribute is not None else []):
        try:
            weights[i] = float(weight := data.get(attribute, 1))
        except (TypeError, ValueError):
            raise InputError(f"the weight of edge ({u!r}, {v!r}) is {weight!r}, which is not a number") from None
    if weighted and adds_parallel and graph.is_multigraph():
        rules = replace(rules, adds_parallel=True)
    loaded = tidy(labels, heads, tails, weights, notes, rules)
    for label, weight in graph.nodes(data=vertex_attribute):
        try:
            loaded.vertex_weights |= {} if weight is None else {index[label]: float(weight)}
        except (TypeError, ValueError):
            loaded.vertex_weight_fault = f"the weight of vertex {label!r} is {weight!r}, which is not a number"
    return loaded


def from_igraph(graph: Any, rules: EdgeRules, vertex_attribute: str) -> LabelledGraph:
    import networkx

    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
    copy = networkx.MultiGraph()
    copy.add_nodes_from((label, vertex.attributes()) for label, vertex in zip(labels, graph.vs, strict=True))
    copy.add_edges_from((labels[edge.source], labels[edge.target], edge.attributes()) for edge in graph.es)
    return from_networkx(copy, rules, weighted=rules.needs_weights, vertex_attribute=vertex_attribute)


def from_pairs(rows: Iterable[Any], rules: EdgeRules, notes: list[str] | None = None) -> LabelledGraph:
    """Read edges as pairs of labels, or as triples with a weight."""
    index: dict[Any, int] = {}
    ends, weights = [], []
    for row in rows:
        try:
            if isinstance(row, str) or len(row) not in (2, 3):
                raise TypeError
            ends.append([index.setdefault(plain_label(end), len(index)) for end in row[:2]])
            weights.append(float(row[2]) if len(row) == 3 and rules.needs_weights else 1.0)
        except (TypeError, ValueError):
            raise InputError(
                f"an edge must be two vertices and perhaps a weight, not {row!r:.60}; give a matrix as a NumPy array"
            ) from None
    heads, tails = np.array(ends, np.int32).reshape(-1, 2).T
    return tidy(list(index), heads, tails, np.array(weights), notes or [], rules)


def from_frame(frame: Any, columns: Sequence[Any], rules: EdgeRules) -> LabelledGraph:
    """Read a pandas table of edges, or an adjacency matrix, which has its index for its columns."""
    from mqo_bench.inputs.formats.table_layout import named_ends

    names, notes = list(frame.columns), list[str]()
    is_square = len(names) > 2 and list(frame.index) == names and frame.to_numpy().dtype.kind in "biuf"
    if is_square and not columns and (len(names) > 3 or names != [0, 1, 2] or frame.equals(frame.T)):
        return replace(from_matrix(frame.to_numpy(), rules), labels=names)
    if not columns and len(names) > 1:
        columns = [names[i] for i in named_ends(list(map(str, names))) or (0, 1)]
        weight, notes = weight_attribute(name for name in names if name not in columns)
        if names == [0, 1, 2]:
            weight, notes = 2, []
        if weight is not None:
            columns = [*columns, weight]
    if len(columns) not in (2, 3) or any(column not in names for column in columns):
        raise InputError(f"an edge table needs two columns of ends and perhaps a weight, among {names!r:.150}")
    if frame[list(columns[:2])].isna().any(axis=None):
        raise InputError("an end of an edge is missing")
    rows = zip(*(frame[column].tolist() for column in columns), strict=True)
    return from_pairs(rows, rules, notes if rules.needs_weights else [])
