"""Graphs from Python's objects. `graph_arrays` has those that are arrays. The caller's object is only read."""

import numbers
from collections import defaultdict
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
from mqo_bench.inputs.tidying import WEIGHT_NAMES, key_of, possible_weights, tidy, weight_attribute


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


def _is_weights_by_pair(given: Any) -> bool:
    if not isinstance(given, Mapping) or is_matrix(given) or not given:
        return False
    return all(isinstance(key, tuple) and len(key) == 2 and _is_a_number(value) for key, value in given.items())


def _is_a_number(value: Any) -> bool:
    return isinstance(plain_label(value), numbers.Real) and not isinstance(value, bool)


def graph_from_object(
    given: Any, rules: EdgeRules, options: InputOptions, *, vertex_attribute: str = "weight"
) -> LabelledGraph:
    if is_instance(given, "pandas", "Series") and given.index.nlevels == 2:  # as `stack` gives it
        given = given.to_frame("weight")
    if is_instance(given, "pandas", "DataFrame"):
        from mqo_bench.inputs.frames import from_frame

        return from_frame(given, options, rules)
    if _is_weights_by_pair(given):
        return from_pairs([(*pair, weight) for pair, weight in given.items()], rules)
    if _holds_rows_of_edges(given):
        given = given.tolist() if isinstance(given, np.ndarray) else list(given)
    is_native = is_instance(given, "networkx", "Graph")
    network = given if is_native else as_networkx(given, options.format_name)
    if network is not None:
        mirrored = not is_native and network.is_directed()
        return from_networkx(network, rules, vertex_attribute=vertex_attribute, mirrored=mirrored)
    if isinstance(given, Graph):
        return LabelledGraph(given, range(given.n))
    if hasattr(given, "edge_index"):
        return from_geometric_data(given, rules, vertex_attribute)
    if is_matrix(given) or is_instance(given, "torch", "Tensor"):
        return from_array(given, rules, options.file_format)
    if isinstance(given, tuple) and len(given) == 2 and all(len(getattr(row, "shape", ())) == 1 for row in given):
        return from_two_rows(given, rules, options.file_format)
    if isinstance(given, list | tuple | set):
        # The lists of a triangle are its edges too.
        if not options.file_format and len(given) > 3 and neighbour_lists.could_be_by_position(given):
            raise neighbour_lists.doubt()
        return from_pairs(given, rules)
    kinds = "a library's graph, a matrix, an edge index, a pandas table, pairs, a dictionary of neighbours or a path"
    raise InputError(f"the graph must be {kinds}, not {type(given).__name__}")


def from_networkx(
    graph: Any,
    rules: EdgeRules,
    *,
    vertex_attribute: str = "weight",
    order: list[Any] | None = None,
    adds_parallel: bool = True,
    mirrored: bool = False,
) -> LabelledGraph:
    """`order` lists the vertices. If `adds_parallel`, a multigraph's weights add up, as in `networkx.cut_size`."""
    labels = list(graph) if order is None else order
    index, edges = {label: i for i, label in enumerate(labels)}, list(graph.edges(data=True))
    heads, tails = (np.fromiter((index[edge[end]] for edge in edges), np.int32, len(edges)) for end in (0, 1))
    samples = {name: value for *_, data in (edges if rules.needs_weights else ()) for name, value in data.items()}
    attribute = _weight_name(samples, rules) if edges else None
    weights = np.ones(len(edges))
    for i, (u, v, data) in enumerate(edges if attribute is not None else []):
        try:
            weights[i] = float(weight := data.get(attribute, 1))
        except (TypeError, ValueError):
            raise InputError(f"the weight of edge ({u!r}, {v!r}) is {weight!r}, which is not a number") from None
    if adds_parallel and graph.is_multigraph() and rules.adds_parallel is None:
        rules = replace(rules, adds_parallel=True)
    has_no_weights = attribute is None and len(edges) > 0
    loaded = tidy(labels, heads, tails, None if has_no_weights else weights, [], rules, mirrored=mirrored)
    numeric = defaultdict[str, dict[int, float]](dict)
    for label, data in graph.nodes(data=True):
        for name, value in data.items():
            if name == vertex_attribute or _is_a_number(value):
                try:
                    numeric[name][index[label]] = float(value)
                except (TypeError, ValueError):
                    loaded.vertex_weight_fault = f"the weight of vertex {label!r} is {value!r}, which is not a number"
    loaded.vertex_weights = numeric.pop(vertex_attribute, {})
    if not loaded.vertex_weights:
        loaded.other_vertex_numbers = {name: numeric[name] for name in possible_weights(numeric)}
    return loaded


def _weight_name(attributes: Mapping[Any, Any], rules: EdgeRules) -> Any:
    numeric = (name for name, value in attributes.items() if key_of(name) in WEIGHT_NAMES or _is_a_number(value))
    return weight_attribute(numeric, rules)


def weight_among(attributes: Mapping[Any, Any], rules: EdgeRules) -> float:
    """Return the weight of one edge. As in NetworkX, it is 1 if the edge has none."""
    weight = attributes.get(_weight_name(attributes, rules), 1) if attributes else 1
    try:
        return float(weight)
    except (TypeError, ValueError):
        raise InputError(f"the weight {weight!r:.60} is not a number") from None


def from_pairs(rows: Iterable[Any], rules: EdgeRules) -> LabelledGraph:
    """Read edges as pairs of labels, or as triples with a weight or attributes."""
    index: dict[Any, int] = {}
    ends, weights = [], []
    for row in rows:
        try:
            if isinstance(row, str) or len(row) not in (2, 3):
                raise TypeError
            ends.append([index.setdefault(plain_label(end), len(index)) for end in row[:2]])
            weight = 1 if len(row) == 2 or (row[2] is None and not rules.needs_weights) else row[2]
            weights.append(weight if isinstance(weight, Mapping) else float(weight))
        except (TypeError, ValueError):
            raise InputError(
                f"an edge must be two vertices and perhaps a weight, not {row!r:.60}; give a matrix as a NumPy array"
            ) from None
    heads, tails = np.array(ends, np.int32).reshape(-1, 2).T
    values = np.array([each if isinstance(each, float) else weight_among(each, rules) for each in weights])
    return replace(tidy(list(index), heads, tails, values, [], rules), is_from_edges=True)
