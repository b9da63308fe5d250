"""Graphs from Python's objects. `graph_arrays` has those that are arrays. The caller's object is only read.

Graphs from pandas. The columns of ends and the names of a matrix are chosen by the same rules as in a file.
"""

import numbers
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, ambiguous
from mqo_bench.inputs import arrays
from mqo_bench.inputs.arrays import (
    could_be_by_position,
    from_array,
    from_geometric_data,
    from_named_matrix,
    from_two_rows,
    is_instance,
    is_matrix,
    plain_label,
    with_row_names,
)
from mqo_bench.inputs.options import EdgeRules, InputOptions
from mqo_bench.inputs.tidying import (
    WEIGHT_NAMES,
    choose_columns,
    key_of,
    named_ends,
    possible_weights,
    tidy,
    weight_attribute,
)
from mqo_bench.model.graph import Graph
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.support.spelling import option


def _attributes(data: Any) -> dict[str, Any]:
    """Take attributes, or a number as the weight. Anything else is passed over."""
    if isinstance(data, Mapping):
        return dict(data)
    return {"weight": data} if isinstance(data, numbers.Real) else {}


def _graph(nodes: Iterable[tuple[Any, Any]], edges: Iterable[tuple[Any, Any, Any]], *, is_multigraph: bool) -> Any:
    """Without `is_multigraph` the graph is directed, so that an edge may be listed at both its ends."""
    import networkx

    graph = networkx.MultiGraph() if is_multigraph else networkx.DiGraph()
    graph.add_nodes_from((vertex, _attributes(data)) for vertex, data in nodes)
    graph.add_edges_from((u, v, _attributes(data)) for u, v, data in edges)
    return graph


def _from_igraph(graph: Any) -> Any:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
    nodes = ((label, vertex.attributes()) for label, vertex in zip(labels, graph.vs, strict=True))
    edges = ((labels[edge.source], labels[edge.target], edge.attributes()) for edge in graph.es)
    return _graph(nodes, edges, is_multigraph=True)


def _from_rustworkx(graph: Any) -> Any:
    """The vertices go by their indices. A vertex's payload is as a rule its name, so a number there is no weight."""
    nodes = ((v, graph[v] if isinstance(graph[v], Mapping) else None) for v in graph.node_indices())
    return _graph(nodes, graph.weighted_edge_list(), is_multigraph=not is_instance(graph, "rustworkx", "PyDiGraph"))


def _from_edge_view(view: Any) -> Any:
    if isinstance(view, Mapping):  # as `G.edges` is
        edges = [(edge[0], edge[1], data) for edge, data in view.items()]
    else:
        edges = [(edge[0], edge[1], edge[-1] if len(edge) > 2 else None) for edge in view]
    return _graph([], edges, is_multigraph="Multi" in type(view).__name__)


def _is_a_weighted_neighbour(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], numbers.Real | Mapping)


def _from_neighbours(neighbours: Mapping[Any, Any]) -> Any:
    """A vertex's neighbours may map to their edges' weights or attributes, or come in pairs with them."""
    edges, has_tuples_as_labels = [], any(isinstance(v, tuple) for v in neighbours)
    for v, listed in neighbours.items():
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            raise InputError(
                f"a dictionary must map each vertex to its neighbours; for a QUBO, pass {option('problem', 'qubo')}"
            )
        for u in listed:
            if not has_tuples_as_labels and _is_a_weighted_neighbour(u):
                edges.append((v, *u))
            else:
                edges.append((v, u, listed[u] if isinstance(listed, Mapping) else None))
    return _graph(((v, None) for v in neighbours), edges, is_multigraph=False)


def as_networkx(given: Any, format_name: str) -> Any:
    """Return None for anything else."""
    if is_instance(given, "igraph", "Graph"):
        return _from_igraph(given)
    if is_instance(given, "rustworkx", "PyGraph") or is_instance(given, "rustworkx", "PyDiGraph"):
        return _from_rustworkx(given)
    if type(given).__module__ == "networkx.classes.reportviews" and "Edge" in type(given).__name__:
        return _from_edge_view(given)
    if isinstance(given, Mapping) and not hasattr(given, "edge_index") and not is_matrix(given):
        return _from_neighbours(given)
    if isinstance(given, np.ndarray) and format_name == "adjlist":
        return _from_neighbours(dict(enumerate(given.tolist())))
    if isinstance(given, list | tuple):
        cannot_be_edges = could_be_by_position(given) and any(len(row) not in (2, 3) for row in given)
        if format_name == "adjlist" or cannot_be_edges:
            return _from_neighbours(dict(enumerate(given)))
    return None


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
        if not options.file_format and len(given) > 3 and arrays.could_be_by_position(given):
            raise arrays.edges_or_neighbours()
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


_SAMPLE = 200


def _names(labels: Any) -> list[str]:
    """`read_csv` leaves the columns' names as text, also where it has made numbers of the rows'."""
    return [str(label) for label in labels]


def _as_matrix(frame: Any, *, is_certain: bool) -> Any:
    """Return the frame with the vertices as its index, if it is an adjacency matrix."""
    frame = with_row_names(frame).infer_objects()
    if frame.columns.name is not None and len(frame.index.intersection(frame.columns)):
        vertices = frame.index.union(frame.columns, sort=False)  # `pivot` lists only those that occur on each side
        frame = frame.reindex(index=vertices, columns=vertices, fill_value=0)
    if frame.shape[1] != len(frame):
        return None
    if list(frame.index) == list(range(len(frame))) and set(_names(frame.index)) != set(_names(frame.columns)):
        frame = frame.set_axis(frame.columns)  # only the columns have names
        is_small = len(frame) <= 3 and not frame.equals(frame.T)
        if not is_certain and (is_small or named_ends(_names(frame.columns))):
            return None
    are_numbers = all(kind.kind in "biuf" for kind in frame.dtypes)
    if not are_numbers or set(_names(frame.index)) != set(_names(frame.columns)):
        return None
    could_be_edges = list(frame.columns) in ([0, 1], [0, 1, 2]) and (len(frame) == 2 or not frame.equals(frame.T))
    return frame if is_certain or not could_be_edges else None


def _default_columns(frame: Any, options: InputOptions, rules: EdgeRules) -> list[Any]:
    names, rows = list(frame.columns), frame.head(_SAMPLE).astype(str).fillna("").to_numpy().tolist()
    is_numeric = all(kind.kind in "biuf" for kind in frame.dtypes)
    is_square = is_numeric and len(frame) == len(names) > 2 and not options.format_name
    if is_square and not named_ends(names) and not any(key_of(name) in WEIGHT_NAMES for name in names):
        readings = {"an adjacency matrix": ("format", "matrix"), "a row for each edge": ("format", "edgelist")}
        raise ambiguous("a square data frame can mean two things", readings)
    if names == [0, 1, 2] or names[2:] == [0]:  # the last is from `stack().reset_index()`
        return names
    ends, weight = choose_columns(names, rows, rules)
    return [names[i] for i in (*ends, weight) if i is not None]


def from_frame(frame: Any, options: InputOptions, rules: EdgeRules) -> LabelledGraph:
    if frame.index.nlevels == 2 and frame.shape[1] < 2:  # the ends are in the index
        frame = frame.rename_axis(["source", "target"]).reset_index()
    names, columns = list(frame.columns), list(options.columns or ())
    is_certain = options.format_name == "matrix"
    may_be_a_matrix = is_certain or not (columns or options.format_name)
    if may_be_a_matrix and names and (square := _as_matrix(frame, is_certain=is_certain)) is not None:
        matrix = square.to_numpy(np.float64, na_value=np.nan)
        loaded = from_named_matrix(matrix, _names(square.index), _names(square.columns), rules)
        return replace(loaded, labels=list(square.index))
    if is_certain:
        raise InputError("an adjacency matrix must hold numbers, and have the same vertices as rows and as columns")
    if not columns and len(names) > 1:
        columns = _default_columns(frame, options, rules)
    if len(columns) not in (2, 3) or any(column not in names for column in columns):
        raise InputError(f"an edge table needs two columns of ends and perhaps a weight, among {names!r:.150}")
    if frame[list(columns[:2])].isna().any(axis=None):
        raise InputError("an end of an edge is missing")
    rows = zip(*(frame[column].tolist() for column in columns), strict=True)
    return from_pairs(rows, rules)
