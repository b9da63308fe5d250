"""Graphs as arrays or tensors: an adjacency matrix, an edge index of two rows, or a row for each edge."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, ambiguous, unknown
from mqo_bench.inputs.options import NO_WEIGHTS, EdgeRules
from mqo_bench.inputs.tidying import check_no_totals, tidy
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import check_size
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.support.spelling import option


def is_instance(given: Any, library: str, kind: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(library), kind, ()))


def is_matrix(given: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return isinstance(given, np.ndarray) or bool(sparse and sparse.issparse(given))


def as_array(given: Any) -> Any:
    """Turn a torch tensor into a NumPy array or a SciPy sparse matrix. Anything else is returned as it is."""
    if not is_instance(given, "torch", "Tensor"):
        return given
    tensor = given.detach().cpu()
    if "sparse" not in str(tensor.layout):
        return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    from scipy import sparse

    entries = tensor.to_sparse_coo().coalesce()
    return sparse.coo_array((entries.values().double().numpy(), tuple(entries.indices().numpy())), tuple(tensor.shape))


def plain_label(label: Any) -> Any:
    """Unwrap a number that is a tensor or an array. Two such tensors are different keys, however equal their values."""
    return label.item() if getattr(label, "shape", None) == () else label


def with_row_names(frame: Any) -> Any:
    """Make a data frame's first column its index, if it names the other columns. `read_csv` leaves a matrix so."""
    if frame.shape[1] == len(frame) + 1 and set(map(str, frame.iloc[:, 0])) == set(map(str, frame.columns[1:])):
        return frame.set_index(frame.columns[0])
    return frame


def edges_or_neighbours() -> InputError:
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


_SHAPES = {"matrix": "an adjacency matrix", "edge-index": "an edge index", "edgelist": "a row for each edge"}
"""What an array can be, by the format that says so."""


def from_matrix(matrix: Any, rules: EdgeRules) -> LabelledGraph:
    """Read a square NumPy array or SciPy sparse matrix, in which an entry other than 0 or NaN is an edge."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, not {matrix.dtype}")
    check_size(matrix.shape[0])
    if isinstance(matrix, np.ndarray):
        heads, tails = np.nonzero(matrix if rules.threshold is None else matrix > rules.threshold)
        weights = np.asarray(matrix)[heads, tails]
    else:
        rows = matrix.tocsr(copy=True)
        rows.sum_duplicates()
        entries = rows.tocoo()
        entries.eliminate_zeros()
        heads, tails, weights = entries.row, entries.col, entries.data
    is_edge = ~np.isnan(weights)
    if np.count_nonzero(is_edge & (heads == tails)) == matrix.shape[0]:  # all are similar to themselves
        is_edge &= heads != tails
    heads, tails, weights = heads[is_edge], tails[is_edge], weights[is_edge].astype(np.float64)
    return tidy(range(matrix.shape[0]), heads, tails, weights, [], rules, mirrored=True)


def from_named_matrix(matrix: Array, rows: list[str], columns: list[str], rules: EdgeRules) -> LabelledGraph:
    """Read a matrix from a file or a data frame. Its rows are the vertices, and its columns are matched by name."""
    if len(set(rows)) < len(rows):
        raise InputError("two vertices of the matrix have the same name")
    place = {name: i for i, name in enumerate(columns)}
    check_no_totals(rows, matrix)
    return from_matrix(matrix[:, [place[name] for name in rows]], rules)


def _from_ends(ends: Array, weights: Array | None, n: int | None, rules: EdgeRules) -> LabelledGraph:
    """The vertices are 0 to n − 1, or without n, up to the largest that is named."""
    if ends.ndim != 2 or len(ends) != 2 or not _are_vertices(ends):
        raise InputError("an edge index must have two rows of whole numbers, none of them negative")
    named = int(ends.max(initial=-1)) + 1
    if n is not None and n < named:
        raise InputError(f"an edge names the vertex {named - 1}, but there are only {n:,}")
    check_size(named)
    ends = ends.astype(np.int64)
    return tidy(range(named if n is None else n), ends[0], ends[1], weights, [], rules, mirrored=True)


def _from_rows(array: Array, rules: EdgeRules) -> LabelledGraph:
    """As in any list of edges, the vertices are those that are named."""
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not _are_vertices(array[:, :2]):
        raise InputError(
            f"a list of edges must have two whole numbers and perhaps a weight in a row, not {array.shape}"
        )
    labels, ends = np.unique(array[:, :2].astype(np.int64), return_inverse=True)
    weights = array[:, 2].astype(np.float64) if array.shape[1] == 3 else None
    heads, tails = ends.reshape(-1, 2).T
    return replace(tidy(labels, heads, tails, weights, [], rules), is_from_edges=True)


def _are_vertices(numbers: Array) -> bool:
    return numbers.dtype.kind in "iuf" and bool((numbers >= 0).all()) and np.array_equal(numbers, np.floor(numbers))


def _stated_size(index: Any) -> int | None:
    """PyTorch Geometric's `EdgeIndex` knows how many vertices it has, until it is turned into an array."""
    sizes = index.sparse_size() if hasattr(index, "sparse_size") else ()
    return max((size for size in sizes if size is not None), default=None)


def _possible_shapes(array: Any, *, is_tensor: bool) -> list[str]:
    if not isinstance(array, np.ndarray) or array.ndim != 2:
        return ["matrix"]
    rows, columns = array.shape
    if rows == columns and (rows > 3 or np.array_equal(array, array.T) or np.isin(array, (0, 1)).all()):
        return ["matrix"]
    if rows == columns and not (np.triu(array).any() and np.tril(array).any()):  # one triangle, without loops
        return ["matrix"]
    shapes = ["matrix"] if rows == columns else []
    if rows == 2 and array.dtype.kind in "iu":
        if is_tensor and columns > 2:  # torch's convention
            return ["edge-index"]
        shapes.append("edge-index")
    if columns in (2, 3) and _are_vertices(array[:, :2]):
        shapes.append("edgelist")
    return shapes or ["matrix"]


def from_array(given: Any, rules: EdgeRules, given_format: str | None = None) -> LabelledGraph:
    if given_format not in (None, *_SHAPES):
        raise unknown("format of an array", given_format, _SHAPES)
    n, array = _stated_size(given), as_array(given)
    if given_format or hasattr(given, "sparse_size"):
        shapes = [given_format or "edge-index"]
    else:
        shapes = _possible_shapes(array, is_tensor=is_instance(given, "torch", "Tensor"))
    if len(shapes) > 1:
        doubt = f"a {' × '.join(map(str, array.shape))} array can mean several things"
        raise ambiguous(doubt, {_SHAPES[shape]: ("format", shape) for shape in shapes})
    if shapes == ["matrix"] or not isinstance(array, np.ndarray):
        return from_matrix(array, rules)
    if shapes == ["edge-index"]:
        return _from_ends(array, None, n, rules)
    if not given_format and len(array) > 3 and could_be_by_position(array):
        raise edges_or_neighbours()
    return _from_rows(array, rules)


def from_two_rows(rows: tuple[Any, Any], rules: EdgeRules, given_format: str | None) -> LabelledGraph:
    """Read a tuple of the edges' first ends and their second ends, as `nonzero` gives it."""
    heads, tails = map(as_array, rows)
    if len(heads) != len(tails):
        raise InputError(f"the two rows of an edge index must be equally long, not {len(heads):,} and {len(tails):,}")
    return from_array(np.stack([heads, tails]), rules, given_format or "edge-index")


def _column(values: Any) -> Array | None:
    """Return an attribute that has one number for each edge or vertex, and None for any other."""
    array = None if values is None else np.asarray(as_array(values))
    return array.reshape(-1).astype(np.float64) if array is not None and array.size == len(array) else None


def from_geometric_data(data: Any, rules: EdgeRules, vertex_attribute: str) -> LabelledGraph:
    """Read PyTorch Geometric's `Data`."""
    ends = np.zeros((2, 0)) if data.edge_index is None else np.asarray(as_array(data.edge_index))
    given = [name for name in ("edge_weight", "edge_attr") if getattr(data, name, None) is not None]
    weights = _column(getattr(data, given[0])) if given else None
    if weights is not None and len(weights) != ends.shape[-1]:
        raise InputError(f"{given[0]} has {len(weights):,} entries for {ends.shape[-1]:,} edges")
    loaded = _from_ends(ends, weights, getattr(data, "num_nodes", None) or _stated_size(data.edge_index), rules)
    if given and weights is None and rules.needs_weights:
        remedy = f"set edge_weight to one of them, or pass {option('edge_weight', NO_WEIGHTS)}"
        raise InputError(f"{given[0]} has several numbers for each edge; {remedy}")
    worth = _column(getattr(data, vertex_attribute, None))
    if worth is not None and len(worth) == loaded.graph.n:
        loaded.vertex_weights = dict(enumerate(worth.tolist()))
    elif vertex_attribute != "weight":
        loaded.vertex_weight_fault = f"{vertex_attribute} must have one number for each vertex"
    return loaded
