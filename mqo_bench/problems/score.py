"""The judge. It is plain NumPy and shares no code with the kernels, so that a bug in one cannot hide in the other."""

import math
from collections.abc import Callable

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, pack, unpack


class InvalidSolution(ValueError):
    """A solution that breaks the problem's rules."""


def score(problem: str, graph: Graph, chosen: Array, label: Callable[[int], object] = int) -> float:
    """Return the value of a solution given as one boolean per vertex. `label` names vertices in an error."""
    if chosen.shape != (graph.n,):
        raise InvalidSolution(f"the solution has {chosen.size} entries for {graph.n} vertices")
    if problem == "maxcut":
        return _cut(graph, chosen)
    if edge := _edge_inside(graph, chosen):
        raise InvalidSolution(f"the set is not independent: {label(edge[0])} and {label(edge[1])} are adjacent")
    return int(chosen.sum())


def agrees(claimed: float, value: float, graph: Graph) -> bool:
    """Tell whether two values are the same but for the order in which fractional weights were added."""
    return abs(claimed - value) <= 1e-11 * float(np.abs(graph.weights).sum())


def plain(value: float) -> float:
    """Return a whole number as an int, so that it prints without a decimal point."""
    return int(value) if float(value).is_integer() else float(value)


def _edge_inside(graph: Graph, chosen: Array) -> tuple[int, int] | None:
    if graph.is_dense:
        packed = pack(chosen)
        for v in np.flatnonzero(chosen):
            if (common := graph.bits[v] & packed).any():
                return int(v), int(unpack(common, graph.n).argmax())
        return None
    for start, stop in graph.row_blocks():
        rows, columns, _ = graph.entries(start, stop)
        if len(inside := np.flatnonzero(chosen[rows] & chosen[columns])):
            return int(rows[inside[0]]), int(columns[inside[0]])
    return None


def _cut(graph: Graph, chosen: Array) -> float:
    parts, others = [], pack(~chosen)
    for start, stop in graph.row_blocks():
        if graph.is_dense:
            across = graph.bits[start:stop][chosen[start:stop]] & others
            parts.append(np.bitwise_count(across.view(np.uint64)).sum(dtype=np.int64))
        else:
            rows, columns, weights = graph.entries(start, stop)
            parts.append(weights[chosen[rows] & ~chosen[columns]].sum())
    return plain(math.fsum(parts))
