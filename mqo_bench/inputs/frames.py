"""Graphs from pandas. The columns of ends and the names of a matrix are chosen by the same rules as in a file."""

from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, ambiguous
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.arrays import with_row_names
from mqo_bench.inputs.graph_arrays import from_named_matrix
from mqo_bench.inputs.objects import from_pairs
from mqo_bench.inputs.options import EdgeRules, InputOptions
from mqo_bench.inputs.table_columns import choose_columns, named_ends
from mqo_bench.inputs.tidying import WEIGHT_NAMES, key_of

_SAMPLE = 200


def _names(labels: Any) -> list[str]:
    """`read_csv` leaves the columns' names as text, also where it has made numbers of the rows'."""
    return [str(label) for label in labels]


def _as_matrix(frame: Any, *, is_certain: bool) -> Any:
    """Return the frame with the vertices as its index, if it is an adjacency matrix."""
    frame = with_row_names(frame).infer_objects()
    if frame.columns.name is not None and len(frame.index.intersection(frame.columns)):
        vertices = frame.index.union(frame.columns, sort=False)  # `pivot` lists only those that occur on each side
        frame = frame.reindex(index=vertices, columns=vertices, fill_value=0)
    if frame.shape[1] != len(frame):
        return None
    if list(frame.index) == list(range(len(frame))) and set(_names(frame.index)) != set(_names(frame.columns)):
        frame = frame.set_axis(frame.columns)  # only the columns have names
        is_small = len(frame) <= 3 and not frame.equals(frame.T)
        if not is_certain and (is_small or named_ends(_names(frame.columns))):
            return None
    are_numbers = all(kind.kind in "biuf" for kind in frame.dtypes)
    if not are_numbers or set(_names(frame.index)) != set(_names(frame.columns)):
        return None
    could_be_edges = list(frame.columns) in ([0, 1], [0, 1, 2]) and (len(frame) == 2 or not frame.equals(frame.T))
    return frame if is_certain or not could_be_edges else None


def _default_columns(frame: Any, options: InputOptions, rules: EdgeRules) -> list[Any]:
    names, rows = list(frame.columns), frame.head(_SAMPLE).astype(str).fillna("").to_numpy().tolist()
    is_numeric = all(kind.kind in "biuf" for kind in frame.dtypes)
    is_square = is_numeric and len(frame) == len(names) > 2 and not options.format_name
    if is_square and not named_ends(names) and not any(key_of(name) in WEIGHT_NAMES for name in names):
        readings = {"an adjacency matrix": ("format", "matrix"), "a row for each edge": ("format", "edgelist")}
        raise ambiguous("a square data frame can mean two things", readings)
    if names == [0, 1, 2] or names[2:] == [0]:  # the last is from `stack().reset_index()`
        return names
    ends, weight = choose_columns(names, rows, rules)
    return [names[i] for i in (*ends, weight) if i is not None]


def from_frame(frame: Any, options: InputOptions, rules: EdgeRules) -> LabelledGraph:
    if frame.index.nlevels == 2 and frame.shape[1] < 2:  # the ends are in the index
        frame = frame.rename_axis(["source", "target"]).reset_index()
    names, columns = list(frame.columns), list(options.columns or ())
    is_certain = options.format_name == "matrix"
    may_be_a_matrix = is_certain or not (columns or options.format_name)
    if may_be_a_matrix and names and (square := _as_matrix(frame, is_certain=is_certain)) is not None:
        matrix = square.to_numpy(np.float64, na_value=np.nan)
        loaded = from_named_matrix(matrix, _names(square.index), _names(square.columns), rules)
        return replace(loaded, labels=list(square.index))
    if is_certain:
        raise InputError("an adjacency matrix must hold numbers, and have the same vertices as rows and as columns")
    if not columns and len(names) > 1:
        columns = _default_columns(frame, options, rules)
    if len(columns) not in (2, 3) or any(column not in names for column in columns):
        raise InputError(f"an edge table needs two columns of ends and perhaps a weight, among {names!r:.150}")
    if frame[list(columns[:2])].isna().any(axis=None):
        raise InputError("an end of an edge is missing")
    rows = zip(*(frame[column].tolist() for column in columns), strict=True)
    return from_pairs(rows, rules)
