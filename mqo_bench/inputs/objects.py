"""Graphs from Python's objects. `graph_arrays` has those that are arrays. The caller's object is only read."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs import neighbour_lists
from mqo_bench.inputs.arrays import is_instance, is_matrix, plain_label
from mqo_bench.inputs.graph_arrays import from_array, from_geometric_data, from_two_rows
from mqo_bench.inputs.options import EdgeRules, InputOptions
from mqo_bench.inputs.other_graphs import as_networkx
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


def _holds_rows_of_edges(given: Any) -> bool:
    """Tell of an iterator, of rustworkx's lists, and of an array that is a table with names in it."""
    if isinstance(given, np.ndarray):
        is_a_table = given.shape[1:] in ((2,), (3,)) and len(given) != given.shape[1]
        return bool(given.dtype.names) or (is_a_table and given.dtype.kind in "OU")
    return isinstance(given, Iterator) or type(given).__name__ in ("EdgeList", "WeightedEdgeList")


def graph_from_object(
    given: Any, rules: EdgeRules, options: InputOptions, *, vertex_attribute: str = "weight"
) -> LabelledGraph:
    if is_instance(given, "pandas", "Series") and given.index.nlevels == 2:  # as `stack` gives it
        given = given.to_frame("weight")
    if is_instance(given, "pandas", "DataFrame"):
        from mqo_bench.inputs.frames import from_frame

        return from_frame(given, options, rules)
    if _holds_rows_of_edges(given):
        given = given.tolist() if isinstance(given, np.ndarray) else list(given)
    is_native = is_instance(given, "networkx", "Graph")
    network = given if is_native else as_networkx(given, options.format_name)
    if network is not None:
        mirrored = not is_native and network.is_directed()
        return from_networkx(
            network, rules, weighted=rules.needs_weights, vertex_attribute=vertex_attribute, mirrored=mirrored
        )
    if isinstance(given, Graph):
        return LabelledGraph(given, range(given.n))
    if hasattr(given, "edge_index"):
        return from_geometric_data(given, rules, vertex_attribute)
    if is_matrix(given) or is_instance(given, "torch", "Tensor"):
        return from_array(given, rules, options.file_format)
    if isinstance(given, tuple) and len(given) == 2 and all(len(getattr(row, "shape", ())) == 1 for row in given):
        return from_two_rows(given, rules, options.file_format)
    if isinstance(given, list | tuple | set):
        is_doubtful = not options.file_format and neighbour_lists.could_be_by_position(given)
        return from_pairs(given, rules, [neighbour_lists.doubt()] if is_doubtful else [])
    kinds = "a library's graph, a matrix, an edge index, a pandas table, pairs, a dictionary of neighbours or a path"
    raise InputError(f"the graph must be {kinds}, not {type(given).__name__}")


def from_networkx(
    graph: Any,
    rules: EdgeRules,
    *,
    weighted: bool,
    vertex_attribute: str = "weight",
    order: list[Any] | None = None,
    adds_parallel: bool = True,
    mirrored: bool = False,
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
            if rules.needs_weights:
                raise InputError(f"the weight of edge ({u!r}, {v!r}) is {weight!r}, which is not a number") from None
    if weighted and adds_parallel and graph.is_multigraph():
        rules = replace(rules, adds_parallel=True)
    has_no_weights = attribute is None and len(edges) > 0
    loaded = tidy(labels, heads, tails, None if has_no_weights else weights, notes, rules, mirrored=mirrored)
    for label, weight in graph.nodes(data=vertex_attribute):
        try:
            loaded.vertex_weights |= {} if weight is None else {index[label]: float(weight)}
        except (TypeError, ValueError):
            loaded.vertex_weight_fault = f"the weight of vertex {label!r} is {weight!r}, which is not a number"
    return loaded


def from_pairs(rows: Iterable[Any], rules: EdgeRules, notes: list[str] | None = None) -> LabelledGraph:
    """Read edges as pairs of labels, or as triples with a weight."""
    index: dict[Any, int] = {}
    ends, weights = [], []
    for row in rows:
        try:
            if isinstance(row, str) or len(row) not in (2, 3):
                raise TypeError
            ends.append([index.setdefault(plain_label(end), len(index)) for end in row[:2]])
            weight = row[2] if len(row) == 3 and rules.needs_weights else 1
            weights.append(float(weight.get("weight", 1) if isinstance(weight, Mapping) else weight))
        except (TypeError, ValueError):
            raise InputError(
                f"an edge must be two vertices and perhaps a weight, not {row!r:.60}; give a matrix as a NumPy array"
            ) from None
    heads, tails = np.array(ends, np.int32).reshape(-1, 2).T
    return tidy(list(index), heads, tails, np.array(weights), notes or [], rules)
