"""Models with a header of counts, and then an `i j value` line for each entry."""

import re
from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.models import MAXIMISE, MINIMISE
from mqo_bench.inputs.formats.counted_edges import matrix_market_entries
from mqo_bench.inputs.formats.text import Text, is_number, words_of
from mqo_bench.inputs.written_models import Entries, WrittenModel
from mqo_bench.support.spelling import option
from mqo_bench.support.words import counted

Line = tuple[int, list[str]]
"""A line's place, and its words."""


class Convention(NamedTuple):
    title: str
    sense: int
    times: int
    """How often an entry off the diagonal counts."""


CONVENTIONS = {
    "qbsolv": Convention("qbsolv's format", MINIMISE, 1),
    "qoblib": Convention("QOBLIB's format", MINIMISE, 2),
    "biqmac": Convention("Biq Mac's format", MINIMISE, 2),
    "orlib": Convention("OR-Library's format", MAXIMISE, 2),
    "mqlib": Convention("MQLib's format", MAXIMISE, 2),
}
ISING = Convention("an Ising model, with its fields on the diagonal", MINIMISE, 1)
QBSOLV_LINE = re.compile(rb"(?im)^[ \t]*p[ \t]+qubo\b")


def lines_of(text: Text, *, is_qbsolv: bool = False) -> list[Line]:
    """In qbsolv's format any line that starts with c is a comment. Elsewhere that could be a variable's name."""
    comment = re.compile(r"\s*[cC]" if is_qbsolv else r"\s*[cC](\s|$)")
    lines = ((place, words_of(line)) for place, line in text.content() if not comment.match(line))
    return [line for line in lines if line[1]]


def _sizes(text: Text, line: Line, *, is_qbsolv: bool) -> tuple[int, int]:
    place, header = line
    if not is_qbsolv:
        if len(header) != 2 or not is_number(header[0]):
            raise text.error(place, "expected the numbers of variables and of entries, and then 'i j value' lines")
        return text.sizes(place, header)
    if len(header) != 6 or header[0].lower() != "p":
        raise text.error(place, "expected 'p qubo TOPOLOGY VARIABLES LINEAR_TERMS COUPLERS'")
    n, linear = text.sizes(place, header[3:5])
    return n, linear + text.sizes(place, [header[3], header[5]])[1]


def _entries(text: Text, lines: list[Line], variables: range) -> Entries:
    ends, values = np.empty((2, len(lines)), np.int64), np.empty(len(lines))
    for i, (place, words) in enumerate(lines):
        if len(words) != 3:
            raise text.error(place, f"expected two variables and a value, found {counted(len(words), 'value')}")
        for side in range(2):
            word = words[side]
            variable = int(word) if word.isdecimal() else text.whole_number(place, word, "the variable")
            if variable not in variables:
                raise text.error(place, f"variable {variable} is outside {variables.start}..{variables.stop - 1}")
            ends[side, i] = variable - variables.start
        values[i] = text.weight(place, words[2])
    return Entries(ends[0], ends[1], values)


def read_listed(text: Text, convention: Convention, *, checks_triangle: bool) -> WrittenModel:
    is_qbsolv = convention is CONVENTIONS["qbsolv"]
    if not (lines := lines_of(text, is_qbsolv=is_qbsolv)):
        raise text.error(0, "the file holds no model")
    problems = 1
    if len(lines) > 1 and len(lines[0][1]) == 1:  # the OR-Library's files hold several
        place, [word] = lines.pop(0)
        problems = text.whole_number(place, word, "the count")
    header, *body = lines
    n, count = _sizes(text, header, is_qbsolv=is_qbsolv)
    promise = counted(count, "entry", "entries")
    if len(body) < count:
        raise text.cut_short(f"the header promises {promise}, but there are {len(body):,}")
    if len(body) > count and problems <= 1:
        raise text.error(body[count][0], f"more than the {promise} that the header promises")
    if problems > 1 and not text.options.format_name:
        remedy = f"save one alone, or pass {option('format', 'orlib')} for the first"
        raise text.error(0, f"the file holds {problems} problems; {remedy}")
    first = 0 if is_qbsolv or any("0" in words[:2] for _, words in body[:count]) else 1
    entries = _entries(text, body[:count], range(first, first + n))
    pairs = np.minimum(entries.rows, entries.columns) * n + np.maximum(entries.rows, entries.columns)
    if checks_triangle and convention.times == 2 and len(np.unique(pairs)) < count:
        cause = f"a pair of variables is listed twice, but {convention.title} holds one triangle"
        raise text.error(header[0], f"{cause}; if this is a whole matrix, pass {option('count', 'once')}")
    return WrittenModel(range(first, first + n), entries, convention.sense, convention.times)


def read_matrix_market_model(text: Text) -> WrittenModel:
    n, ends, values, is_symmetric = matrix_market_entries(text)
    entries = Entries(ends[0], ends[1], np.ones(ends.shape[1]) if values is None else values)
    return WrittenModel(range(1, n + 1), entries, count=2 if is_symmetric else 1)  # a symmetric file holds one triangle
