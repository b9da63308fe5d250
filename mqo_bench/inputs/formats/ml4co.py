"""ML4CO-Kit's text files. A line is a graph: its edges' ends, perhaps `weights`, and after `label` a solution."""

import re
from functools import partial

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.opening import Members
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.tidying import tidy
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import check_size
from mqo_bench.model.labelled import LabelledGraph


def is_ml4co(text: Text) -> bool:
    _, line = next(text.content(), (0, ""))
    graph, label, solution = line.partition(" label ")
    return bool(label and re.match(r"\s*\d+ +\d+ ", graph + " ") and set(solution.split()) <= {"0", "1"})


def _numbers(part: str, kind: type, what: str) -> Array:
    try:
        return np.array(part.split(), kind)
    except (ValueError, OverflowError):
        raise InputError(f"its {what} must be {'whole ' * (kind is np.int64)}numbers") from None


def _graph(text: Text, line: str) -> LabelledGraph:
    graph, label, solution = line.partition("label")
    edges, has_weights, weights_text = graph.partition("weights")
    ends, sides = _numbers(edges, np.int64, "edges' ends"), _numbers(solution, np.int64, "labels")
    n = len(sides) if label else int(ends.max(initial=-1)) + 1
    check_size(n, len(ends) / 4)
    if len(ends) % 2 or ends.min(initial=0) < 0 or ends.max(initial=-1) >= n:
        raise InputError(f"its edges must be pairs of the {n:,} vertices{' that have a label' * bool(label)}, from 0")
    if not np.isin(sides, (0, 1)).all():
        raise InputError("each label must be 0 or 1")
    heads, tails, weights = ends[::2], ends[1::2], _numbers(weights_text, np.float64, "weights")
    are_of_edges = len(weights) == len(heads) and (len(weights) != n or text.rules.uses_weights)
    if has_weights and not are_of_edges and len(weights) != n:
        raise InputError(f"it has {len(weights):,} weights for {n:,} vertices and {len(heads):,} edges")
    is_edge = heads != tails  # the kit gives each vertex a loop for its networks' sake
    edge_weights = weights[is_edge] if has_weights and are_of_edges else None
    loaded = tidy(range(n), heads[is_edge], tails[is_edge], edge_weights, [], text.rules, mirrored=True)
    loaded.vertex_weights = {} if are_of_edges else dict(enumerate(weights.tolist()))
    is_another_graph = (edge_weights is not None and not text.rules.uses_weights) or text.rules.threshold is not None
    loaded.reference = sides == 1 if label and not is_another_graph else None
    return loaded


def _on_its_line(text: Text, place: int, has_a_label: bool) -> LabelledGraph:
    _, line = next(text.lines(place))
    if has_a_label and "label" not in line:
        raise text.error(place, "it has no label, unlike the first line; the file may be cut short")
    try:
        return _graph(text, line)
    except InputError as error:
        raise error.prefixed(f"line {text.line_number(place)}: ") from None


def read_ml4co(text: Text) -> Members:
    has_labels = "label" in next(text.content(), (0, ""))[1]
    return [partial(_on_its_line, text, place, has_labels) for place, _ in text.content()]
