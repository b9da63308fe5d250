"""Solutions in files: the chosen vertices, a value for each vertex, or names with values, as solvers write them."""

import csv
import io
import json
import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.arrays import plain_label
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.labelled import LabelledGraph, Labels, in_order_of_number

_NEARLY = 1e-4
"""A solver of integer programs may write a value this far from the whole number that it stands for."""
_STATUS = re.compile(r"(?i)(objective( value:)?|=obj=)\s+\S+\s*$|solution status:|s (vc|mis|is) \d")
"""What SCIP, MIPLIB and PACE write above a solution."""
_CBC_STATUS = re.compile(r"[A-Z].* objective value \S+\s*$")
_NO_SOLUTION = re.compile(r"(?i)(integer )?infeasible\b|no solution available|=infeas=")
_COMMENT_MARKS = ("#", "%", "//")
_COLUMN_NAME = re.compile(r'(?i)"?(nodes?|vertex|vertices|id|label|name|variable|solution|chosen|side|value|x)"?')

Line = tuple[int, str]
"""With its number."""


def spelled(label: Any) -> str:
    """Return a label as one line. One that would not survive as such is written as a JSON string."""
    text = str(label)
    return json.dumps(text) if not text or "\n" in text or "\r" in text or "\0" in text else text


def solution_text(labels: Iterable[Any]) -> str:
    return "".join(f"{spelled(label)}\n" for label in labels)


def _whole(word: str) -> str:
    """Spell 1.000e+00, 0.9999999 or True as 1, and leave all else as it is."""
    if word in ("True", "False"):
        return str(int(word == "True"))
    if re.fullmatch(r"[+-]?[0-9]{1,15}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?", word):
        number = round(value := float(word))
        return str(number) if abs(value - number) <= _NEARLY else word
    return word


def _words(line: str) -> list[str]:
    return re.sub(r'[,;"]', " ", line.strip().strip("[]").replace("−", "-")).split()


def _own_part(lines: list[Line], known: Container[str]) -> list[Line]:
    """Leave out what a solver writes around its solution. Of several solutions, the first stays."""
    texts = [text for _, text in lines]
    if _NO_SOLUTION.match(texts[0]) and texts[0] not in known:
        raise InputError("its solver found no solution")
    for start, text in enumerate(texts):
        if columns := re.fullmatch(r"# Columns -?(\d+)\s*", text):  # HiGHS
            return [(number, " ".join(own.split()[:2])) for number, own in lines[start + 1 :][: int(columns[1])]]
        if text.startswith("# solution 2: "):
            lines = lines[:start]
    if _CBC_STATUS.match(texts[0]):  # then an index, a name, its value and its cost. The rows may come first.
        rows = [(number, words) for number, text in lines[1:] if len(words := text.lstrip("* ").split()) > 2]
        start = max((i for i in range(1, len(rows)) if rows[i][1][0] == "0"), default=0)
        return [(number, " ".join(words[1:3])) for number, words in rows[start:]]
    is_from_pace = any(text.startswith("s ") and _STATUS.match(text) for text in texts)

    def is_data(text: str) -> bool:
        if text in known or (text.startswith(_COMMENT_MARKS) and re.split(r"[\s,;]", text)[0] in known):
            return True
        is_a_comment = text.lstrip().startswith(_COMMENT_MARKS) or (is_from_pace and text.startswith("c "))
        return bool(text.strip(' \t,;"')) and not is_a_comment and not _STATUS.match(text)

    return [(number, re.sub(r"\s+\(obj:\S*\)\s*$", "", text)) for number, text in lines if is_data(text)]


def _table(lines: list[Line]) -> list[list[str]]:
    """Split the lines into two or three cells each, or return nothing. A name may hold commas."""
    for delimiter in ("\t", None, ";", ","):
        texts = [text for _, text in lines]
        rows = [text.split() for text in texts] if delimiter is None else csv.reader(texts, delimiter=delimiter)
        cells = [[cell.strip() for cell in row] for row in rows]
        if {len(row) for row in cells} in ({2}, {3}):
            return cells
    return []


def _without_a_header(lines: list[Line], index: dict[str, int]) -> list[Line]:
    """Drop a table's header, and the column with which pandas numbers its rows."""
    if len(lines) < 2 or lines[0][1] in index:
        return lines
    if not (rows := _table(lines)):
        return lines[1:] if _COLUMN_NAME.fullmatch(lines[0][1].strip()) else lines
    header, *body = rows
    if header[0] and (any(cell in index for cell in header) or re.search(r"\d$", header[-1])):
        return lines
    is_numbered = not header[0] and [row[0] for row in body] == list(map(str, range(len(body))))
    names_the_vertices = len(header) == 2 and {row[0] for row in body} == index.keys()
    if is_numbered and not names_the_vertices:
        return [(number, "\t".join(row[1:])) for (number, _), row in zip(lines[1:], body, strict=True)]
    return lines[1:]


def _chosen_by_name(lines: list[Line], index: dict[str, int], helpers: Container[str]) -> list[Line] | None:
    """Return the vertices at 1, if each line is a name and its value."""
    rows = _table(lines)
    if not rows or len(rows[0]) != 2 or all(text in index for _, text in lines):
        return None
    named = [
        (_vertex(name, index), _whole(value), number) for (name, value), (number, _) in zip(rows, lines, strict=True)
    ]
    own = [each for each in named if each[0] in index or each[0] not in helpers]
    values, words = {value for _, value, _ in own}, list(chain(*rows))
    if not (values <= {"0", "1"} or values <= {"-1", "1"} or (values <= {"1", "2"} and len(own) == len(index))):
        return None
    could_be_vertices = all(word in index for word in words) and len(set(words)) == len(words)
    could_be_an_assignment = len(words) == len(index) and set(words) <= {"-1", "0", "1", "2"}
    if could_be_vertices or could_be_an_assignment:
        return None
    _from_vertices([(number, name) for name, _, number in own], index)  # each name is a vertex, and comes once
    return [(number, name) for name, value, number in own if value == "1"]


def _vertex(name: str, index: Container[str]) -> str:
    """QOBLIB calls the vertex 7 x#7."""
    return next((each for each in (name, _whole(name), re.sub(r"^x[#_\[]?|\]$", "", name)) if each in index), name)


def _listed(lines: list[Line], index: dict[str, int]) -> Iterator[Line]:
    """Yield each label with its line. A line is one label if the graph has it, and otherwise a list of them."""
    for number, line in lines:
        whole = next((text for text in (line, line.strip(), line.strip().strip('"')) if text in index), None)
        words = _words(line) if whole is None else [whole]
        yield from ((number, word if word in index else _whole(word)) for word in words)


def _from_vertices(listed: list[Line], index: dict[str, int]) -> Array:
    chosen = np.zeros(max(index.values(), default=-1) + 1, np.bool_)
    for number, word in listed:
        if word not in index:
            raise InputError(f"line {number}: {word[:40]!r} is not a vertex of the graph")
        if chosen[index[word]]:
            raise InputError(f"line {number}: the vertex {word[:40]} is listed twice")
        chosen[index[word]] = True
    return chosen


def _from_assignment(words: list[str], labels: Labels) -> Array:
    if len(words) != len(labels):
        raise InputError(f"it has {len(words):,} values for {len(labels):,} vertices")
    if not _are_two_sides(words):
        raise InputError("an assignment holds 1 and one of 0, -1 and 2")
    chosen = np.zeros(len(labels), np.bool_)
    chosen[in_order_of_number(labels)] = [word == "1" for word in words]
    return chosen


def _are_two_sides(words: list[str]) -> bool:
    return any(set(words) <= sides for sides in ({"1", "0"}, {"1", "-1"}, {"1", "2"}))


def _lines(data: bytes) -> list[Line]:
    from mqo_bench.inputs.formats.text import Text

    if not data.startswith(b"\x93NUMPY"):
        return list(enumerate(Text(data).data.decode().split("\n"), 1))
    try:
        return list(enumerate(map(str, np.load(io.BytesIO(data), allow_pickle=False).ravel().tolist()), 1)) or [(1, "")]
    except (ValueError, EOFError) as error:
        raise InputError(f"it is not a plain NumPy array ({error})") from None


def read_solution(path: str, loaded: LabelledGraph, *, assignment: bool = False) -> Array:
    """Return one boolean per vertex. `assignment` says that the file has a value for each, where it could be a list."""
    from mqo_bench.inputs.formats.opening import naming_the_file, read_bytes

    labels = loaded.labels
    index = {spelled(label): vertex for vertex, label in enumerate(labels)}
    with naming_the_file(path):
        every_line = _lines(read_bytes(path))
        assignment = assignment or (every_line[0][1] in ("True", "False") and every_line[0][1] not in index)
        lines = _without_a_header(_own_part(every_line, index), index)
        if (chosen := _chosen_by_name(lines, index, loaded.helpers)) is not None:
            return _from_vertices(chosen, index)
        if (
            len(lines) == 1
            and re.fullmatch(f"[01]{{{len(labels)}}}", bits := lines[0][1].strip())
            and bits not in index
        ):
            return _from_assignment(list(bits), labels)
        listed = list(_listed(lines, index))
        words = [word for _, word in listed]
        cannot_be_a_list = len(set(words)) < len(words) or not set(words) <= index.keys()
        if assignment or (len(words) == len(labels) and _are_two_sides(words) and cannot_be_a_list):
            return _from_assignment(words, labels)
        return _from_vertices(listed, index)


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
