"""Graphs as each vertex's neighbours, which for a regular graph can look like a list of edges."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

DOUBT = "read each row as an edge; if they are lists of neighbours, pass --format adjlist"


def are_mutual(neighbours: Mapping[Any, Sequence[Any]]) -> bool:
    """Tell whether each vertex is listed by all those that it lists, and by itself never."""
    return all(u != v and v in neighbours.get(u, ()) for v, listed in neighbours.items() for u in listed)


def could_be_by_position(rows: Any) -> bool:
    """Tell whether row v could list the neighbours of v."""
    for v, row in enumerate(rows):
        for u in row:
            if u == v or not 0 <= u < len(rows) or u != int(u) or v not in rows[int(u)]:
                return False
    return len(rows) > 0


def as_networkx(neighbours: Mapping[Any, Iterable[Any]]) -> Any:
    """A vertex's neighbours may map to their edges' weights or attributes. An edge may be listed at both its ends."""
    import networkx

    graph = networkx.empty_graph(neighbours, networkx.DiGraph)
    for v, listed in neighbours.items():
        if isinstance(listed, str):
            raise TypeError(f"{listed!r} is one name")
        for u in listed:
            data = listed[u] if isinstance(listed, Mapping) else {}
            graph.add_edges_from([(v, u, dict(data) if isinstance(data, Mapping) else {"weight": data})])
    return graph
