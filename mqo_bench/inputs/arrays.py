"""Other libraries' arrays and scalars, recognised without importing those libraries."""

import sys
from typing import Any

import numpy as np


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
