"""Vertex weights from a table of label and weight, a dictionary or an array."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import Labels
from mqo_bench.inputs.formats.source import read_bytes
from mqo_bench.inputs.formats.table_layout import find_delimiter, try_split
from mqo_bench.inputs.formats.text import Text, is_number


def _from_table(text: Text, labels: Labels) -> dict[int, float]:
    index, lines = {str(label): vertex for vertex, label in enumerate(labels)}, list(text.content())
    delimiter, weights = find_delimiter([line for _, line in lines[:200]]), dict[int, float]()
    for place, line in lines:
        if len(fields := try_split(line, delimiter)) != 2:
            raise text.error(place, f"expected a vertex and its weight, found {len(fields)} values")
        if place == lines[0][0] and not is_number(fields[1]) and fields[0] not in index:
            continue  # the columns' names
        if fields[0] not in index:
            raise text.error(place, f"{fields[0][:40]!r} is not a vertex of the graph")
        if weights.setdefault(index[fields[0]], weight := text.weight(place, fields[1])) != weight:
            raise text.error(place, f"the vertex {fields[0][:40]} has a second weight")
    if not weights:
        raise InputError("it holds no weights")
    return weights


def read_weights(given: Any, labels: Labels) -> dict[int, float]:
    """Return the weights by vertex. An array has one for each, in the graph's own order."""
    if isinstance(given, str | os.PathLike):
        try:
            return _from_table(Text(read_bytes(os.fspath(given))), labels)
        except InputError as error:
            raise InputError(f"{given}{', ' if str(error).startswith('line ') else ': '}{error}") from None
    try:
        if isinstance(given, Mapping) or hasattr(given, "to_dict"):  # a pandas Series goes by its index
            index = {label: vertex for vertex, label in enumerate(labels)}
            return {index[label]: float(weight) for label, weight in given.items()}
        weights = np.asarray(given, np.float64)
    except KeyError as error:
        raise InputError(f"the weights name {error}, which is not a vertex") from None
    except (TypeError, ValueError):
        raise InputError("each vertex weight must be a number") from None
    if weights.shape != (len(labels),):
        raise InputError(f"the weights have shape {weights.shape}, and the graph has {len(labels):,} vertices")
    return dict(enumerate(weights.tolist()))
