"""Vertex weights from a table, a dictionary or an array. A table is split by the same code as a table of edges."""

import os
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import Labels, in_order_of_number
from mqo_bench.inputs.formats.binary import load_array
from mqo_bench.inputs.formats.opening import naming_the_file, open_file
from mqo_bench.inputs.formats.table import as_whole_number
from mqo_bench.inputs.formats.table_layout import Row, all_rows, column_keys
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.tidying import WEIGHT_NAMES

_NUMBER_NAMES = {"weight": (*WEIGHT_NAMES, "vertexweight", "nodeweight"), "time": ("seconds", "time", "runtime", "s")}
_LABEL_NAMES = ("vertex", "node", "label", "name", "id", "nodeid", "vertexid", "graph", "instance", "file")
_MOST_TITLES, _LABELS_SAMPLED = 5, 1000


def _plain_name(cell: str, known: Container[str]) -> str:
    """A spreadsheet may have turned the vertex 3 into 3.0."""
    return cell if cell in known or (number := as_whole_number(cell)) is None else str(number)


def _parted(text: Text, rows: list[Row], known: Container[str]) -> tuple[list[str], list[Row]]:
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
    for row in rows[: first - 1 if has_header else first]:
        text.note_title(row.place)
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
        if numbers < names and share(names, is_number) > 0.5:
            text.notes.append(f"read column {names + 1} as the vertices, and column {numbers + 1} as their {what}s")
    return names, numbers


def _numbers_by_name(text: Text, known: Container[str], what: str, order: list[str]) -> dict[str, float]:
    """`order` has the names that a table of one column stands for."""
    if not (rows := all_rows(text)):
        raise InputError(f"it holds no {what}s")
    header, body = _parted(text, rows, known)
    if order and len(body) == len(order) and all(len(row.cells) == 1 for row in body):
        text.notes.append(f"it names no vertices, so its first {what} went to {order[0]} and its last to {order[-1]}")
        return {name: text.weight(row.place, row.cells[0]) for name, row in zip(order, body, strict=True)}
    if len(body[0].cells) < 2:
        raise text.error(body[0].place, f"expected a name and its {what}, found 1 value")
    names, numbers = _columns(text, header, body, known, what)
    found: dict[str, float] = {}
    for place, cells in (row for row in body if row.cells != header):
        if not max(names, numbers) < len(cells) <= max(len(header), len(body[0].cells)):
            raise text.error(place, f"expected {len(header or body[0].cells)} values, found {len(cells)}")
        name = _plain_name(cells[names], known) if order else cells[names]
        if order and name not in known:
            raise text.error(place, f"{name[:40]!r} is not a vertex of the graph")
        if found.setdefault(name, number := text.weight(place, cells[numbers])) != number:
            raise text.error(place, f"{name[:40]} has a second {what}")
    return found


def numbers_by_name(path: str | os.PathLike[str], what: str) -> dict[str, float]:
    """Read a table of names and numbers, such as the seconds that each graph took."""
    with naming_the_file(path):
        return _numbers_by_name(open_file(path).text(), (), what, [])


def _from_array(given: Any, labels: Labels, notes: list[str]) -> dict[int, float]:
    try:
        weights = np.asarray(given.detach().cpu() if hasattr(given, "detach") else given, np.float64)
    except (TypeError, ValueError):
        raise InputError("each vertex weight must be a number") from None
    if weights.shape not in ((len(labels),), (len(labels), 1)):
        raise InputError(f"the weights have shape {weights.shape}, and the graph has {len(labels):,} vertices")
    order = in_order_of_number(labels)
    ordered = [labels[vertex] for vertex in order[:_LABELS_SAMPLED]]
    if all(isinstance(label, int | np.integer) for label in ordered) and ordered != sorted(ordered):
        start = ", ".join(map(str, ordered[:3]))
        notes.append(f"the weights went to the vertices in the graph's order, {start}, …; a dictionary goes by label")
    return dict(zip(order, weights.ravel().tolist(), strict=True))


def _from_file(path: str, labels: Labels, notes: list[str]) -> dict[int, float]:
    with naming_the_file(path):
        file = open_file(path)
        if file.is_array:
            return _from_array(load_array(file.data), labels, notes)
        text, index = file.text(), {str(label): vertex for vertex, label in enumerate(labels)}
        order = [str(labels[vertex]) for vertex in in_order_of_number(labels)]
        weights = _numbers_by_name(text, index, "weight", order)
    notes += [f"{path}: {note}" for note in text.notes]
    return {index[name]: weight for name, weight in weights.items()}


def read_weights(given: Any, labels: Labels, notes: list[str]) -> dict[int, float]:
    """Return the weights by vertex, and add to `notes` what had to be assumed."""
    if isinstance(given, str | os.PathLike):
        return _from_file(os.fspath(given), labels, notes)
    if hasattr(given, "to_csv") and hasattr(given, "columns"):  # a data frame is a table like any other
        has_labels_in_index = len(given.columns) == 1
        text = Text(given.to_csv(sep="\t", index=has_labels_in_index).encode())
        index = {str(label): vertex for vertex, label in enumerate(labels)}
        return {index[name]: weight for name, weight in _numbers_by_name(text, index, "weight", list(index)).items()}
    if not isinstance(given, Mapping) and not hasattr(given, "to_dict"):  # a pandas Series goes by its index
        return _from_array(given, labels, notes)
    vertices = {label: vertex for vertex, label in enumerate(labels)}
    try:
        return {vertices[label]: float(weight) for label, weight in given.items()}
    except KeyError as error:
        raise InputError(f"the weights name {error}, which is not a vertex") from None
    except (TypeError, ValueError):
        raise InputError("each vertex weight must be a number") from None
