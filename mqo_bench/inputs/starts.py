"""A solution to begin from, as a caller in Python gives it."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import Labels, in_order_of_number
from mqo_bench.inputs.arrays import plain_label
from mqo_bench.inputs.solution_files import read_solution
from mqo_bench.kernels.arrays import Array


def start_of(start: Any, labels: Labels) -> Array:
    """Return one boolean for each label."""
    if isinstance(start, str | os.PathLike):
        return read_solution(os.fspath(start), labels, assignment=None)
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
                raise InputError(f"the start lists {label!r} twice")
            chosen[index[label]] = True
    except KeyError as error:
        raise InputError(f"the start names {error}, which is not a vertex") from None
    except TypeError:
        raise InputError("the start must be a list of vertices, a Result or a path") from None
    return chosen
