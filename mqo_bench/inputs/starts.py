"""A start, or the vertices to include or exclude, as a caller gives them."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import LabelledGraph, in_order_of_number
from mqo_bench.inputs.arrays import plain_label
from mqo_bench.inputs.solution_files import read_solution
from mqo_bench.kernels.arrays import Array

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[(]*[\])])")
"""A variable may be called x[1,2]."""


def start_of(start: Any, loaded: LabelledGraph, what: str = "the start") -> Array:
    """Return one boolean for each label."""
    if isinstance(start, str | os.PathLike):
        return read_solution(os.fspath(start), loaded)
    labels = loaded.labels
    if isinstance(start, np.ndarray) and start.dtype == np.bool_ and start.shape == (len(labels),):
        chosen = np.empty_like(start)
        chosen[in_order_of_number(labels)] = start
        return chosen
    index, chosen = {label: vertex for vertex, label in enumerate(labels)}, np.zeros(len(labels), np.bool_)
    if isinstance(start, Mapping):  # an assignment, as a dimod sample is
        start = [label for label, value in start.items() if value == 1]
    try:
        for label in map(plain_label, start):
            if chosen[index[label]]:
                raise InputError(f"{what} lists {label!r} twice")
            chosen[index[label]] = True
    except KeyError as error:
        raise InputError(f"{what} names {error}, which is not a vertex or a variable") from None
    except TypeError:
        raise InputError(f"{what} must be a list of vertices, a Result or a path") from None
    return chosen


def fixed_in_python(given: Any, loaded: LabelledGraph, what: str) -> Array | None:
    """Take `include` or `exclude`: a collection of labels, in which one may repeat, or a text that is one label."""
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable | os.PathLike):
        given = [given]
    if isinstance(given, Mapping):
        raise InputError(f"{what} must list vertices or variables, and not give values")
    is_a_mask = isinstance(given, np.ndarray) and given.dtype == np.bool_
    if not is_a_mask and not isinstance(given, os.PathLike):
        with suppress(TypeError):
            given = list(dict.fromkeys(map(plain_label, given)))
    return start_of(given, loaded, what)


def fixed_by_flags(values: list[str], loaded: LabelledGraph, flag: str) -> Array | None:
    """Each value is a label, labels with commas between them, or `@FILE` for a file that lists them."""
    if not values:
        return None
    index, chosen = {str(label): v for v, label in enumerate(loaded.labels)}, np.zeros(len(loaded.labels), np.bool_)
    for value in values:
        if value.startswith("@") and value not in index:
            chosen |= read_solution(value[1:], loaded)
            continue
        for name in [value] if value in index else map(str.strip, _COMMA_OUTSIDE_BRACKETS.split(value)):
            if name not in index:
                raise InputError(f"{flag} names {name[:60]!r}, which is not a vertex or a variable")
            chosen[index[name]] = True
    return chosen
