"""Recognising lists of neighbours, which for a regular graph can look like a list of edges."""

from collections.abc import Mapping, Sequence
from typing import Any

from mqo_bench.errors import InputError, ambiguous


def doubt() -> InputError:
    readings = {"lists of neighbours": ("format", "adjlist"), "edges": ("format", "edgelist")}
    return ambiguous("its rows may be edges, or list each vertex's neighbours", readings)


def are_mutual(neighbours: Mapping[Any, Sequence[Any]]) -> bool:
    """Tell whether each vertex is listed by all those that it lists, and by itself never."""
    return all(u != v and v in neighbours.get(u, ()) for v, listed in neighbours.items() for u in listed)


def could_be_by_position(rows: Any) -> bool:
    """Tell whether row v could list the neighbours of v."""
    try:
        return len(rows) > 0 and all(
            u != v and u == int(u) and 0 <= u < len(rows) and v in rows[int(u)]
            for v, row in enumerate(rows)
            for u in row
        )
    except (TypeError, ValueError, OverflowError):  # an entry is no number, or the rows have no order
        return False
