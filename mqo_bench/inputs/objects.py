"""Graphs from Python's objects. `graph_arrays` has those that are arrays. The caller's object is only read."""

import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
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
    if is_instance(given, "pandas", "DataFrame"):
        from mqo_bench.inputs.frames import from_frame

        return from_frame(given, options, rules)
    if (network := _as_networkx(given, options)) is not None:
        is_mirrored = isinstance(given, Mapping | list | tuple | np.ndarray)
        return from_networkx(
            network, rules, weighted=rules.needs_weights, vertex_attribute=vertex_attribute, mirrored=is_mirrored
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
        is_doubtful = not options.file_format and _could_be_neighbours(given)
        return from_pairs(given, rules, [neighbour_lists.DOUBT] if is_doubtful else [])
    kinds = "a library's graph, a matrix, an edge index, a pandas table, pairs, a dictionary of neighbours or a path"
    raise InputError(f"the graph must be {kinds}, not {type(given).__name__}")


def _could_be_neighbours(rows: Any) -> bool:
    with suppress(TypeError):
        return not isinstance(rows, set) and neighbour_lists.could_be_by_position(rows)
    return False


def _as_networkx(given: Any, options: InputOptions) -> Any:
    """Return a copy of another library's graph, of a view of edges or of lists of neighbours, and otherwise None."""
    if is_instance(given, "networkx", "Graph"):
        return given
    if is_instance(given, "igraph", "Graph"):
        return _from_igraph(given)
    if is_instance(given, "rustworkx", "PyGraph") or is_instance(given, "rustworkx", "PyDiGraph"):
        return _from_rustworkx(given)
    if type(given).__module__ == "networkx.classes.reportviews" and "Edge" in type(given).__name__:
        return _multigraph(
            [], [(*edge[:2], given[edge] if isinstance(given, Mapping) else edge[2:] and edge[-1]) for edge in given]
        )
    is_ragged = isinstance(given, list | tuple) and _could_be_neighbours(given) and {*map(len, given)} - {2, 3}
    if is_ragged or (options.format_name == "adjlist" and not isinstance(given, Mapping)):
        given = dict(enumerate(given.tolist() if isinstance(given, np.ndarray) else given))
    if not isinstance(given, Mapping) or hasattr(given, "edge_index"):
        return None
    try:
        return neighbour_lists.as_networkx(given)
    except (TypeError, ValueError):
        raise InputError(
            "a dictionary must map each vertex to its neighbours; for a QUBO, pass --problem qubo"
        ) from None


def _multigraph(nodes: Iterable[tuple[Any, Any]], edges: Iterable[tuple[Any, Any, Any]]) -> Any:
    """Each vertex and edge comes with its attributes, or its weight, or something else that is passed over."""
    import networkx

    def attributes(data: Any) -> dict[str, Any]:
        return dict(data) if isinstance(data, Mapping) else {"weight": data} if isinstance(data, numbers.Real) else {}

    graph = networkx.MultiGraph()
    graph.add_nodes_from((vertex, attributes(data)) for vertex, data in nodes)
    graph.add_edges_from((u, v, attributes(data)) for u, v, data in edges)
    return graph


def _from_rustworkx(graph: Any) -> Any:
    """The vertices go by their indices. A vertex's payload is as a rule its name, so a number there is no weight."""
    nodes = ((v, graph[v] if isinstance(graph[v], Mapping) else None) for v in graph.node_indices())
    return _multigraph(nodes, graph.weighted_edge_list())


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
            raise InputError(f"the weight of edge ({u!r}, {v!r}) is {weight!r}, which is not a number") from None
    if weighted and adds_parallel and graph.is_multigraph():
        rules = replace(rules, adds_parallel=True)
    loaded = tidy(
        labels, heads, tails, weights if attribute is not None or not edges else None, notes, rules, mirrored=mirrored
    )
    for label, weight in graph.nodes(data=vertex_attribute):
        try:
            loaded.vertex_weights |= {} if weight is None else {index[label]: float(weight)}
        except (TypeError, ValueError):
            loaded.vertex_weight_fault = f"the weight of vertex {label!r} is {weight!r}, which is not a number"
    return loaded


def _from_igraph(graph: Any) -> Any:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
    nodes = ((label, vertex.attributes()) for label, vertex in zip(labels, graph.vs, strict=True))
    return _multigraph(nodes, ((labels[edge.source], labels[edge.target], edge.attributes()) for edge in graph.es))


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
