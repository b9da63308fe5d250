"""Solutions in files: one vertex per line, in the graph's own labels."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import Labels
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.spelling import option

_NEARLY = 1e-4
"""A solver of integer programs may write a value this far from the whole number that it stands for."""


def solution_text(labels: Iterable[Any]) -> str:
    return "".join(f"{label}\n" for label in labels)


def _words(line: str) -> list[str]:
    from mqo_bench.inputs.formats.text import COMMENT_MARKS, words_of

    if line.lstrip().startswith(COMMENT_MARKS):
        return []
    return words_of(line.strip().strip("[]").replace(",", " "))


def _listed(lines: list[str], index: dict[str, int]) -> Iterator[tuple[int, str]]:
    """Yield each label with its line. A line is one label if the graph has it, and otherwise a list of them."""
    for number, line in enumerate(lines, 1):
        whole = next((text for text in (line, line.strip(), line.strip().strip('"')) if text in index), None)
        yield from ((number, word) for word in (_words(line) if whole is None else [whole]))


def _from_vertices(lines: list[str], labels: Labels, remedy: str) -> Array:
    index, chosen = {str(label): vertex for vertex, label in enumerate(labels)}, np.zeros(len(labels), np.bool_)
    listed = list(_listed(lines, index))
    is_assignment = len(listed) == len(labels) > 2 and len({word for _, word in listed}) <= 2
    hint = f"; if it has a value for each vertex, {remedy}" if is_assignment else ""
    for number, word in listed:
        if word not in index:
            raise InputError(f"line {number}: {word[:40]!r} is not a vertex of the graph{hint}")
        if chosen[index[word]]:
            raise InputError(f"line {number}: the vertex {word[:40]} is listed twice{hint}")
        chosen[index[word]] = True
    return chosen


def _from_assignment(lines: list[str], n: int) -> Array:
    words = [word.removeprefix("+") for line in lines for word in _words(line)]
    if len(words) == 1 and len(words[0]) == n:  # a bit string
        words = list(words[0])
    if len(words) != n:
        raise InputError(f"it has {len(words):,} values for {n:,} vertices")
    if not any(set(words) <= {"1", other} for other in ("0", "-1", "2")):
        raise InputError("an assignment holds 1 and one of 0, -1 and 2")
    return np.array([word == "1" for word in words], np.bool_)


def _chosen_by_name(lines: list[str], labels: Labels) -> list[str] | None:
    """Return the vertices at 1, if each line is a name and its value, as the solvers of integer programs write them."""
    rows, known = [words for line in lines if (words := _words(line))], set(map(str, labels))
    rows = rows[1:] if rows and rows[0][0].lower() in ("objective", "=obj=") else rows
    try:
        values = {name if name in known else re.sub(r"^x[#_\[]?|\]$", "", name): float(value) for name, value in rows}
    except ValueError:
        return None
    could_be_vertices = all(word in known for row in rows for word in row) and len({*chain(*rows)}) == 2 * len(rows)
    could_be_an_assignment = 2 * len(rows) == len(labels) and {*chain(*rows)} <= {"-1", "0", "1", "2"}
    are_binary = all(any(abs(value - whole) <= _NEARLY for whole in (-1, 0, 1)) for value in values.values())
    if could_be_vertices or could_be_an_assignment or not are_binary or len(values.keys() & known) < len(rows):
        return None
    return [name for name, value in values.items() if value > 1 / 2]


def _lines_of_array(data: bytes) -> tuple[list[str], bool]:
    """Return the entries of an .npy file as text, and whether they are booleans."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False).ravel()
    except (ValueError, EOFError) as error:
        raise InputError(f"it is not a plain NumPy array ({error})") from None
    is_whole = array.dtype.kind in "biu" or (array.dtype.kind == "f" and np.array_equal(array, np.rint(array)))
    return list(map(str, (array.astype(np.int64) if is_whole else array).tolist())), array.dtype == np.bool_


def read_solution(path: str, labels: Labels, *, assignment: bool | None) -> Array:
    """Return one boolean per vertex. `assignment` is None where the command has no such option."""
    from mqo_bench.inputs.formats.source import read_bytes
    from mqo_bench.inputs.formats.text import Text

    try:
        data = read_bytes(path)
        if data.startswith(b"\x93NUMPY"):
            lines, is_mask = _lines_of_array(data)
            assignment = assignment or is_mask
        else:
            lines = Text(data).data.decode().split("\n")
        if (chosen := _chosen_by_name(lines, labels)) is not None:
            return _from_vertices(chosen, labels, "")
        whole = "".join(lines).strip()
        is_bit_string = len(whole) == len(labels) > 1 and set(whole) <= {"0", "1"} and whole in lines
        if assignment or (is_bit_string and whole not in map(str, labels)):
            return _from_assignment(lines, len(labels))
        return _from_vertices(
            lines, labels, "list the chosen ones instead" if assignment is None else f"pass {option('assignment')}"
        )
    except InputError as error:
        raise InputError(f"{path}{', ' if str(error).startswith('line ') else ': '}{error}") from None
