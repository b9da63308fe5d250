"""QPLIB's format (Furini and others, 2019). The objective is half of the listed products, and a linear term."""

import math
from collections.abc import Iterator

from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.written import WrittenModel, WrittenProgram, not_linear
from mqo_bench.model.labelled import MAXIMISE, MINIMISE

_KINDS = {0: "continuous", 1: "integer", 2: "binary"}
_MOST_BY_DEFAULT = 100_000
"""A short file may have so many variables or constraints that only its default values describe."""


class _Lines:
    def __init__(self, text: Text) -> None:
        self._text = text
        self._lines = ((at, line.partition("#")[0].split()) for at, line in text.content() if not line.startswith("!"))

    def take(self, count: int) -> tuple[int, list[str]]:
        place, words = next(self._lines, (len(self._text.data), []))
        if len(words) < count:
            raise self._text.error(place, f"the file is cut short, or this line lacks some of its {count} values")
        return place, words

    def _value(self, place: int, word: str) -> float:
        """QPLIB's infinity is the largest float, which is written rounded up."""
        if word.lstrip("+-").upper().endswith("E+308"):
            return -math.inf if word.startswith("-") else math.inf
        return self._text.weight(place, word)

    def number(self) -> float:
        place, words = self.take(1)
        return self._value(place, words[0])

    def count(self) -> int:
        place, words = self.take(1)
        count = self._text.sizes(place, [words[0], "0"])[0]
        if count > max(len(self._text.data), _MOST_BY_DEFAULT):
            raise self._text.error(place, f"the file announces {count:,} items, and is too short to mention them")
        return count

    def listed(self, *sizes: int) -> Iterator[tuple[list[int], float]]:
        """Read a count, and so many lines of indices, each from 1 to its size, and a value."""
        for _ in range(self.count()):
            place, words = self.take(len(sizes) + 1)
            indices = [self._text.whole_number(place, word, "the index") for word in words[: len(sizes)]]
            for index, size in zip(indices, sizes, strict=True):
                if not 1 <= index <= size:
                    raise self._text.error(place, f"the index {index} is outside 1..{size}")
            yield indices, self._value(place, words[len(sizes)])

    def vector(self, size: int) -> list[float]:
        """Read a default, and the values that differ from it."""
        values = [self.number()] * size
        for (index,), value in self.listed(size):
            values[index - 1] = value
        return values

    def limits(self, size: int, infinity: float) -> list[list[float]]:
        pairs = zip(self.vector(size), self.vector(size), strict=True)
        return [[math.copysign(math.inf, each) if abs(each) >= infinity else each for each in pair] for pair in pairs]


def read_qplib(text: Text) -> WrittenModel:
    """Variables and constraints go by their numbers, from 1."""
    lines, program = _Lines(text), WrittenProgram()
    _, code, direction = (lines.take(1)[1][0].upper() for _ in range(3))
    objective_kind, variable_kind, constraint_kind = list(code.ljust(3)[:3])
    program.sense = MAXIMISE if direction.startswith("MAX") else MINIMISE
    n = lines.count()
    m = 0 if constraint_kind in "NB" else lines.count()
    variables = [program.variable(v) for v in range(1, n + 1)]
    for (u, v), value in () if objective_kind == "L" else lines.listed(n, n):
        program.add(value / 2, u, v)
    for v, value in enumerate(lines.vector(n), 1):
        program.add(value, v)
    program.add(lines.number())
    for (constraint, _, _), _ in () if constraint_kind in "NBL" else lines.listed(m, n, n):
        raise not_linear(constraint, "quadratic")
    for (constraint, v), value in () if constraint_kind in "NB" else lines.listed(m, n):
        program.add_to(constraint - 1, value, v)
    infinity = lines.number() if m or variable_kind != "B" else math.inf
    for number, limits in enumerate(lines.limits(m, infinity) if m else (), 1):
        program.new_constraint(number, *limits)
    bounds = [[0.0, 1.0]] * n if variable_kind == "B" else lines.limits(n, infinity)
    kinds = lines.vector(n) if variable_kind in "MG" else [variable_kind != "C"] * n
    for variable, (lower, upper), kind in zip(variables, bounds, kinds, strict=True):
        variable.kind, variable.lower, variable.upper = _KINDS.get(int(kind), "of an unknown kind"), lower, upper
    model = program.as_model()
    if len(model.labels) == n:
        model.labels = range(1, n + 1)
    return model
