"""Graphs from NetworkX, SciPy and NumPy. The caller's object is only read."""

import numbers
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import LabelledGraph, adding_parallel_edges, tidy, weight_attribute
from mqo_bench.graphs.limits import check_size
from mqo_bench.support.words import counted

_ARTEFACTS = ("id", "key", "networkx_key")
"""Edge attributes that a file format needs, and that mean nothing to the user."""


def from_networkx(
    graph: Any,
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
    with adding_parallel_edges(True) if weighted and adds_parallel and graph.is_multigraph() else nullcontext():
        loaded = tidy(labels, heads, tails, weights, notes)
    for label, weight in graph.nodes(data=vertex_attribute):
        try:
            loaded.vertex_weights |= {} if weight is None else {index[label]: float(weight)}
        except (TypeError, ValueError):
            loaded.vertex_weight_fault = f"the weight of vertex {label!r} is {weight!r}, which is not a number"
    return loaded


def from_igraph(graph: Any, *, weighted: bool) -> LabelledGraph:
    import networkx

    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
    copy = networkx.MultiGraph()
    copy.add_nodes_from((label, vertex.attributes()) for label, vertex in zip(labels, graph.vs, strict=True))
    copy.add_edges_from((labels[edge.source], labels[edge.target], edge.attributes()) for edge in graph.es)
    return from_networkx(copy, weighted=weighted)


def from_pairs(rows: Iterable[Any], *, weighted: bool, notes: list[str] | None = None) -> LabelledGraph:
    """Read edges as pairs of labels, or as triples with a weight."""
    index: dict[Any, int] = {}
    ends, weights = [], []
    for row in rows:
        try:
            if isinstance(row, str) or len(row) not in (2, 3):
                raise TypeError
            ends.append([index.setdefault(end, len(index)) for end in row[:2]])
            weights.append(float(row[2]) if len(row) == 3 and weighted else 1.0)
        except (TypeError, ValueError):
            raise InputError(
                f"an edge must be two vertices and perhaps a weight, not {row!r:.60}; give a matrix as a NumPy array"
            ) from None
    heads, tails = np.array(ends, np.int32).reshape(-1, 2).T
    return tidy(list(index), heads, tails, np.array(weights), notes or [])


def from_frame(frame: Any, columns: Sequence[Any], *, weighted: bool) -> LabelledGraph:
    """Read a pandas table of edges, or an adjacency matrix, which has its index for its columns."""
    from mqo_bench.graphs.formats.table_layout import named_ends

    names, notes = list(frame.columns), list[str]()
    is_square = len(names) > 2 and list(frame.index) == names and frame.to_numpy().dtype.kind in "biuf"
    if is_square and not columns and (len(names) > 3 or names != [0, 1, 2] or frame.equals(frame.T)):
        return replace(from_matrix(frame.to_numpy()), labels=names)
    if not columns and len(names) > 1:
        columns = [names[i] for i in named_ends(list(map(str, names))) or (0, 1)]
        weight, notes = weight_attribute(name for name in names if name not in columns)
        columns, notes = (
            ([*columns, 2], []) if names == [0, 1, 2] else ([*columns, weight][: 2 + (weight is not None)], notes)
        )
    if len(columns) not in (2, 3) or any(column not in names for column in columns):
        raise InputError(f"an edge table needs two columns of ends and perhaps a weight, among {names!r:.150}")
    if frame[list(columns[:2])].isna().any(axis=None):
        raise InputError("an end of an edge is missing")
    return from_pairs(
        zip(*(frame[column].tolist() for column in columns), strict=True), weighted=weighted, notes=notes * weighted
    )


def from_tensor(tensor: Any) -> LabelledGraph:
    """Read a torch adjacency matrix, dense or sparse, or an edge index of two rows."""
    from scipy import sparse

    tensor = tensor.detach().cpu()
    if "sparse" in str(tensor.layout):
        entries = tensor.to_sparse_coo().coalesce()
        return from_matrix(
            sparse.coo_array((entries.values().double().numpy(), tuple(entries.indices().numpy())), tuple(tensor.shape))
        )
    if tensor.dim() == 2 and len(tensor) == 2 != tensor.shape[1] and not tensor.is_floating_point():
        if tensor.numel() and tensor.min() < 0:
            raise InputError("an edge index cannot hold a negative vertex")
        heads, tails = tensor.numpy()
        return tidy(range(int(tensor.max()) + 1 if tensor.numel() else 0), heads, tails, None, [], mirrored=True)
    return from_matrix((tensor.double() if tensor.is_floating_point() else tensor).numpy())


def from_matrix(matrix: Any) -> LabelledGraph:
    """Read a square NumPy array or SciPy sparse matrix, in which an entry other than 0 is an edge."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, not {matrix.dtype}")
    check_size(matrix.shape[0])
    notes = []
    if isinstance(matrix, np.ndarray):
        heads, tails = np.nonzero(matrix)
        weights = np.asarray(matrix)[heads, tails]
    else:
        rows = matrix.tocsr(copy=True)
        rows.sum_duplicates()
        entries = rows.tocoo()
        if zeros := int(np.count_nonzero(entries.data == 0)):
            notes.append(f"dropped {counted(zeros, 'entry', 'entries')} equal to 0")
        entries.eliminate_zeros()
        heads, tails, weights = entries.row, entries.col, entries.data
    return tidy(range(matrix.shape[0]), heads, tails, weights.astype(np.float64), notes, mirrored=True)
