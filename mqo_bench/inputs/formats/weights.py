"""Vertex weights from a table, a dictionary or an array. A table is split by the same code as a table of edges."""

import os
from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.binary import load_array
from mqo_bench.inputs.formats.opening import naming_the_file, open_file
from mqo_bench.inputs.formats.table import as_whole_number
from mqo_bench.inputs.formats.table_layout import Row, all_rows, column_keys
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.options import InputOptions
from mqo_bench.inputs.tidying import WEIGHT_NAMES, is_a_total
from mqo_bench.model.graph import Graph
from mqo_bench.model.labelled import LabelledGraph, in_order_of_number

_NUMBER_NAMES = {"weight": (*WEIGHT_NAMES, "vertexweight", "nodeweight"), "time": ("seconds", "time", "runtime", "s")}
_NUMBER_NAMES["value"] = ("value", "reference", "objective", "optimum", "best", "bestknown")
_LABEL_NAMES = ("vertex", "node", "label", "name", "id", "nodeid", "vertexid", "graph", "instance", "file")
_MOST_TITLES = 5


def _plain_name(cell: str, known: Container[str]) -> str:
    """A spreadsheet may have turned the vertex 3 into 3.0."""
    return cell if cell in known or (number := as_whole_number(cell)) is None else str(number)


def _parted(rows: list[Row], known: Container[str]) -> tuple[list[str], list[Row]]:
    """Return the header, which may be empty, and the rows below it. Titles above are skipped."""
    width = len(rows[-1].cells)

    def is_data(row: Row) -> bool:
        names_a_vertex = any(cell in known for cell in row.cells[:-1]) and len(row.cells) >= width
        is_a_header = any(key in _NUMBER_NAMES["weight"] for key in column_keys(row.cells))
        lacks_its_weight = row.cells[0] in known and not any(row.cells[1:])
        if lacks_its_weight:  # it is no title, and will be reported
            return True
        return (any(map(is_number, row.cells)) and len(row.cells) >= width) or (names_a_vertex and not is_a_header)

    first = next((i for i, row in enumerate(rows[: _MOST_TITLES + 2]) if is_data(row)), 0)
    has_pandas_header = rows[first].cells in (["", "0"], ["", "0", "1"]) or (
        rows[first].cells == ["0", "1"] and "0" not in known and len(rows) > first + 1
    )
    if has_pandas_header:
        first += 1
    header = rows[first - 1].cells if first else []
    if len(header) == width - 1 > 1 or (
        len(header) == 1 == width - 1 and column_keys(header)[0] in ("x", *WEIGHT_NAMES)
    ):
        header = ["", *header]  # R and pandas may leave the column of row names without a name
    has_header = len(header) >= width
    return header if has_header else [], rows[first:]


def _columns(text: Text, header: list[str], body: list[Row], known: Container[str], what: str) -> tuple[int, int]:
    """Return the column of the names and that of the numbers. The header decides, or else what the cells hold."""
    keys, columns = column_keys(header), range(max(len(header), len(body[0].cells)))

    def share(column: int, test: Callable[[str], bool]) -> float:
        return sum(column < len(row.cells) and test(row.cells[column]) for row in body) / len(body)

    def merit_as_names(column: int) -> tuple[object, ...]:
        key = keys[column] if keys else "unnamed"
        holds_vertices = share(column, lambda cell: _plain_name(cell, known) in known)
        is_text = share(column, is_number) < 0.5
        return holds_vertices > 0.5, key in _LABEL_NAMES, key != "", is_text, holds_vertices, -column

    numbers = next((keys.index(name) for name in _NUMBER_NAMES[what] if name in keys), None)
    names = max((column for column in columns if column != numbers), key=merit_as_names)
    if numbers is None:
        numeric = [column for column in columns if column != names and share(column, is_number) > 0.5]
        numeric = [column for column in numeric if not keys or keys[column]] or numeric  # no index of pandas's
        if len(numeric) > 1:
            raise text.error(body[0].place, f"several columns hold numbers; call one of them '{what}' in a header")
        numbers = numeric[0] if numeric else max(column for column in columns if column != names)
    return names, numbers


def _numbers_by_name(text: Text, known: Container[str], what: str, order: list[str]) -> dict[str, float]:
    """`order` has the names that a table of one column stands for, if they have an order."""
    if not (rows := all_rows(text)):
        raise InputError(f"it holds no {what}s")
    header, body = _parted(rows, known)
    if order and len(body) == len(order) and all(len(row.cells) == 1 for row in body):
        return {name: text.weight(row.place, row.cells[0]) for name, row in zip(order, body, strict=True)}
    if len(body[0].cells) < 2:
        raise text.error(body[0].place, f"expected a name and its {what}, found 1 value")
    names, numbers = _columns(text, header, body, known, what)
    found: dict[str, float] = {}
    for place, cells in (row for row in body if row.cells != header):
        if not max(names, numbers) < len(cells) <= max(len(header), len(body[0].cells)):
            raise text.error(place, f"expected {len(header or body[0].cells)} values, found {len(cells)}")
        name = _plain_name(cells[names], known) if what == "weight" else cells[names]
        if found.setdefault(name, number := text.weight(place, cells[numbers])) != number:
            raise text.error(place, f"{name[:40]} has a second {what}")
    return found


def numbers_by_name(path: str | os.PathLike[str], what: str) -> dict[str, float]:
    """Read a table of names and numbers, such as the seconds that each graph took."""
    with naming_the_file(path):
        return _numbers_by_name(open_file(path).text(("times",)), (), what, [])


def _order(loaded: LabelledGraph) -> list[Any]:
    """Return the labels in the order that weights without names are in, or nothing if there is no one such order."""
    labels = [loaded.labels[vertex] for vertex in in_order_of_number(loaded.labels)]
    if all(isinstance(label, int | np.integer) for label in labels):
        return labels if labels == sorted(labels) else []
    return [] if loaded.is_from_edges else labels


def _from_array(given: Any, loaded: LabelledGraph) -> dict[Any, float]:
    try:
        weights = np.asarray(given.detach().cpu() if hasattr(given, "detach") else given, np.float64)
    except (TypeError, ValueError):
        raise InputError("each vertex weight must be a number") from None
    if weights.shape not in ((n := len(loaded.labels),), (n, 1)):
        raise InputError(f"the weights have shape {weights.shape}, and the graph has {n:,} vertices")
    if len(order := _order(loaded)) < n:
        start = ", ".join(map(str, loaded.labels[:3]))
        raise InputError(f"the weights may be in the graph's order, {start}, …, or sorted; give them by label")
    return dict(zip(order, weights.ravel().tolist(), strict=True))


def _from_table(text: Text, loaded: LabelledGraph) -> dict[Any, float]:
    labels = {str(label): label for label in loaded.labels}
    weights = _numbers_by_name(text, labels, "weight", list(map(str, _order(loaded))))
    are_numbers = all(isinstance(label, int | np.integer) for label in loaded.labels)
    for name in (name for name in weights if name not in labels):
        number = as_whole_number(name)
        if is_a_total(name) or (are_numbers and number is None):
            raise InputError(f"{name[:40]!r} is not a vertex of the graph")
        labels[name] = number if are_numbers else name
    return {labels[name]: weight for name, weight in weights.items()}


def _by_label(given: Any, loaded: LabelledGraph, options: InputOptions) -> Mapping[Any, Any]:
    if isinstance(given, str | os.PathLike):
        with naming_the_file(given):
            file = open_file(given, InputOptions(decimal=options.decimal))
            if file.is_array:
                return _from_array(load_array(file.data), loaded)
            return _from_table(file.text(("weights", "nodes", "vertices")), loaded)
    if hasattr(given, "to_csv") and hasattr(given, "columns"):  # a data frame is a table like any other
        has_labels_in_index = len(given.columns) == 1
        return _from_table(Text(given.to_csv(sep="\t", index=has_labels_in_index).encode()), loaded)
    if isinstance(given, Mapping) or hasattr(given, "to_dict"):  # a pandas Series goes by its index
        return dict(given.items())
    return _from_array(given, loaded)


def with_weights(loaded: LabelledGraph, options: InputOptions) -> LabelledGraph:
    """A list of edges cannot name a vertex that has none, so there the weights may add some."""
    weights, graph, labels = _by_label(options.weights, loaded, options), loaded.graph, loaded.labels
    vertices = {label: vertex for vertex, label in enumerate(labels)}
    if added := [label for label in weights if label not in vertices]:
        if not loaded.is_from_edges:
            raise InputError(f"the weights name {added[0]!r}, which is not a vertex of the graph")
        vertices |= {label: vertex for vertex, label in enumerate(added, graph.n)}
        labels = [*(labels.tolist() if isinstance(labels, np.ndarray) else labels), *added]
        graph = Graph.from_edges(len(labels), *graph.edges()[:2])
    try:
        by_vertex = {vertices[label]: float(weight) for label, weight in weights.items()}
    except (TypeError, ValueError):
        raise InputError("each vertex weight must be a number") from None
    if graph.n and not by_vertex:
        raise InputError("the weights are empty")
    return replace(loaded, graph=graph, labels=labels, vertex_weights=by_vertex)
