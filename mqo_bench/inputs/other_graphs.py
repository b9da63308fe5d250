"""Copying into NetworkX the graphs of other libraries, views of edges, and lists of neighbours."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.arrays import is_instance, is_matrix
from mqo_bench.inputs.neighbour_lists import could_be_by_position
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
