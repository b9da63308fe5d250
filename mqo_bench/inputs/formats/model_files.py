"""QUBO and Ising files. Their formats differ in direction, and in whether an entry off the diagonal counts twice."""

import re
from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.models import MAXIMISE, MINIMISE, Model
from mqo_bench.inputs.formats.text import Text, is_number, words_of
from mqo_bench.support.words import counted


class _Reading(NamedTuple):
    title: str
    sense: int
    off_diagonal: int
    """2 where the file holds one triangle of a symmetric matrix."""


READINGS = {
    "qbsolv": _Reading("qbsolv's format", MINIMISE, 1),
    "biqmac": _Reading("Biq Mac's format", MINIMISE, 2),
    "orlib": _Reading("OR-Library's format", MAXIMISE, 2),
    "mqlib": _Reading("MQLib's format", MAXIMISE, 2),
}
_ISING = _Reading("an Ising model, with its fields on the diagonal", MINIMISE, 1)
QBSOLV_LINE = re.compile(rb"(?im)^\s*p\s+qubo\b")


def _detect(text: Text, first: list[str], suffix: str, has_spins: bool) -> str:
    if QBSOLV_LINE.search(text.data):
        return "qbsolv"
    return "orlib" if len(first) == 1 else "biqmac" if suffix == ".sparse" or has_spins else "mqlib"


def read_model(text: Text, file_format: str | None, suffix: str, has_spins: bool) -> LabelledGraph:
    lines = [(place, words_of(line)) for place, line in text.content() if not re.match(r"\s*[cC](\s|$)", line)]
    if not (lines := [line for line in lines if line[1]]):
        raise text.error(0, "the file holds no model")
    name = file_format or _detect(text, lines[0][1], suffix, has_spins)
    problems = (
        text.whole_number(lines[0][0], lines.pop(0)[1][0], "the count") if len(lines) > 1 == len(lines[0][1]) else 1
    )
    (place, header), first = lines[0], 1
    if name == "qbsolv":
        if len(header) != 6 or header[0].lower() != "p":
            raise text.error(place, "expected 'p qubo TOPOLOGY VARIABLES LINEAR_TERMS COUPLERS'")
        (n, count), first = text.sizes(place, header[3:5]), 0
        count += text.sizes(place, [header[3], header[5]])[1]
    elif len(header) != 2 or not is_number(header[0]):
        raise text.error(place, "expected the numbers of variables and of entries, and then 'i j value' lines")
    else:
        n, count = text.sizes(place, header)
    if len(lines) - 1 < count:
        raise text.cut_short(
            f"the header promises {counted(count, 'entry', 'entries')}, but there are {len(lines) - 1:,}"
        )
    if len(lines) - 1 > count and problems <= 1:
        raise text.error(
            lines[count + 1][0], f"more than the {counted(count, 'entry', 'entries')} that the header promises"
        )
    if problems > 1:
        text.notes.append(f"read the first of its {problems} problems")
    ends, values = np.empty((2, count), np.int64), np.empty(count)
    for i, (place, words) in enumerate(lines[1 : count + 1]):
        if len(words) != 3:
            raise text.error(place, f"expected two variables and a value, found {counted(len(words), 'value')}")
        for side in range(2):
            if not first <= (variable := text.whole_number(place, words[side], "the variable")) < first + n:
                raise text.error(place, f"variable {variable} is outside {first}..{first + n - 1}")
            ends[side, i] = variable - first
        values[i] = text.weight(place, words[2])
    reading = _ISING if has_spins and not file_format else READINGS[name]
    if reading.off_diagonal == 2 and len(np.unique(ends.min(0) * n + ends.max(0))) < count:
        raise text.error(lines[0][0], f"a pair of variables is listed twice, but {reading.title} holds one triangle")
    values[ends[0] != ends[1]] *= reading.off_diagonal
    direction, times = (
        "maximise" if reading.sense == MAXIMISE else "minimise",
        ("once", "twice")[reading.off_diagonal - 1],
    )
    other = "; for Biq Mac's, to minimise, pass --format biqmac" * (name == "mqlib" and not file_format)
    text.notes.append(f"read as {reading.title}: {direction}, and an entry off the diagonal counts {times}{other}")
    model = Model.summing(n, ends[0], ends[1], values, has_spins, reading.sense)
    return LabelledGraph(Graph(0), range(first, first + n), text.notes, model=model)
