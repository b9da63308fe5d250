"""QUBO and Ising models from Python's objects. The caller's object is only read."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.models import Model


def _from_terms(terms: list[tuple[Any, Any]], has_spins: bool, offset: float = 0.0) -> tuple[Model, list[Any]]:
    index: dict[Any, int] = {}
    for key, value in terms:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"each key must be a pair of variables, such as (0, 0) for a linear term, not {key!r}")
        if not isinstance(value, numbers.Real):
            raise InputError(f"the coefficient of {key!r} is {value!r}, which is not a number")
    ends = np.array([index.setdefault(end, len(index)) for key, _ in terms for end in key], np.int64).reshape(-1, 2)
    values = np.array([value for _, value in terms], np.float64)
    return Model.summing(len(index), ends[:, 0], ends[:, 1], values, has_spins, offset=offset), list(index)


def _model_of(given: Any, has_spins: bool) -> tuple[Model, Any]:
    """Return a model to minimise, and its variables' labels. Every entry of a matrix or a dictionary counts once."""
    if hasattr(given, "vartype") and hasattr(given, "quadratic"):  # dimod's
        if (given.vartype.name == "SPIN") != has_spins:
            own = "ising" if given.vartype.name == "SPIN" else "qubo"
            raise InputError(f"this model's variables are {given.vartype.name}, so its problem is {own!r}")
        linear = [((v, v), bias) for v, bias in given.linear.items()]
        return _from_terms([*linear, *given.quadratic.items()], has_spins, float(given.offset))
    if has_spins and isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping):  # (h, J)
        fields = given[0].items() if isinstance(given[0], Mapping) else enumerate(given[0])
        return _from_terms([*(((v, v), field) for v, field in fields), *given[1].items()], has_spins)
    if isinstance(given, Mapping):
        return _from_terms(list(given.items()), has_spins)
    if isinstance(given, list):
        try:
            given = np.array(given, np.float64)
        except (TypeError, ValueError):
            raise InputError("a list must hold the rows of a square matrix of numbers") from None
    if not isinstance(given, np.ndarray) and not hasattr(given, "tocoo"):
        raise InputError(f"a model must be a matrix, a dictionary, a dimod model or a path, not {type(given).__name__}")
    if len(given.shape) != 2 or given.shape[0] != given.shape[1] or given.dtype.kind not in "biuf":
        raise InputError(f"the matrix must be square and real, but has shape {given.shape} and type {given.dtype}")
    if isinstance(given, np.ndarray):
        rows, columns = np.nonzero(given)
        values = np.asarray(given)[rows, columns]
    else:
        entries = given.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    return Model.summing(given.shape[0], rows, columns, values.astype(np.float64), has_spins), range(given.shape[0])


def model_from_object(given: Any, has_spins: bool) -> LabelledGraph:
    model, labels = _model_of(given, has_spins)
    return LabelledGraph(Graph(0), labels, model=model)
