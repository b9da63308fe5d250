"""Graphs from NetworkX, SciPy and NumPy. The caller's object is only read."""

from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import LabelledGraph, tidy
from mqo_bench.graphs.limits import check_size


def from_networkx(graph: Any, *, weighted: bool, vertex_attribute: str = "weight") -> LabelledGraph:
    labels = list(graph)
    index = {label: i for i, label in enumerate(labels)}
    edges = list(graph.edges(data="weight", default=1))
    heads, tails = (np.fromiter((index[edge[end]] for edge in edges), np.int32, len(edges)) for end in (0, 1))
    weights = np.ones(len(edges))
    for i, (u, v, weight) in enumerate(edges if weighted else []):
        try:
            weights[i] = float(weight)
        except (TypeError, ValueError):
            raise InputError(f"the weight of edge ({u!r}, {v!r}) is {weight!r}, which is not a number") from None
    loaded = tidy(labels, heads, tails, weights, [])
    for label, weight in graph.nodes(data=vertex_attribute):
        try:
            loaded.vertex_weights |= {} if weight is None else {index[label]: float(weight)}
        except (TypeError, ValueError):
            loaded.vertex_weight_fault = f"the weight of vertex {label!r} is {weight!r}, which is not a number"
    return loaded


def from_matrix(matrix: Any) -> LabelledGraph:
    """Read a square NumPy array or SciPy sparse matrix, in which an entry other than 0 is an edge."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, not {matrix.dtype}")
    check_size(matrix.shape[0])
    if isinstance(matrix, np.ndarray):
        heads, tails = np.nonzero(matrix)
        weights = np.asarray(matrix)[heads, tails]
    else:
        rows = matrix.tocsr(copy=True)
        rows.sum_duplicates()
        entries = rows.tocoo()
        entries.eliminate_zeros()
        heads, tails, weights = entries.row, entries.col, entries.data
    return tidy(range(matrix.shape[0]), heads, tails, weights.astype(np.float64), [], mirrored=True)
