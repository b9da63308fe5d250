"""MPS files whose names have no spaces."""

import math

from mqo_bench.graphs.models import MAXIMISE
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.written_models import WrittenModel
from mqo_bench.inputs.written_programs import WrittenProgram, not_linear

_BOUNDS_WITHOUT_A_VALUE = {
    "BV": (0.0, 1.0),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
}
_ENDS_SET = {"UP": (False, True), "UI": (False, True), "LO": (True, False), "LI": (True, False), "FX": (True, True)}
_LIMITS = {"L": (-math.inf, 0.0), "G": (0.0, math.inf), "E": (0.0, 0.0)}
"""Those of each kind of row, relative to its right-hand side."""


class _Reader:
    def __init__(self, text: Text) -> None:
        self.text, self.program = text, WrittenProgram("an MPS file")
        self.objective, self.kind, self.place = "", "continuous", 0
        self.rows: dict[str, int | None] = {}
        """Each row's constraint. A row of the kind N has none."""
        self.sides: dict[int, float] = {}
        self.bounded: set[str] = set()

    def _pairs(self, words: list[str]) -> list[tuple[str, float]]:
        """Read up to two rows with their values. The word before them may be missing."""
        words = words[len(words) % 2 :]
        if len(words) not in (2, 4):
            raise self.text.error(self.place, "expected one or two rows, each with a value")
        for row in (row for row in words[::2] if row not in self.rows):
            raise self.text.error(self.place, f"the row {row[:40]!r} is not among the ROWS")
        return [(row, self.text.weight(self.place, word)) for row, word in zip(words[::2], words[1::2], strict=True)]

    def row(self, words: list[str]) -> None:
        kind, name = words[0].upper(), words[-1]
        if len(words) != 2 or kind not in ("N", *_LIMITS) or name in self.rows:
            raise self.text.error(self.place, "a row needs one of N, L, G and E, and a name of its own without spaces")
        self.rows[name] = None if kind == "N" else self.program.new_constraint(name, *_LIMITS[kind])
        if kind == "N" and not self.objective:
            self.objective = name

    def column(self, words: list[str]) -> None:
        if "'MARKER'" in words:
            self.kind = "integer" if words[-1] == "'INTORG'" else "continuous"
            return
        self.program.variable(words[0]).kind = self.kind
        for row, value in self._pairs(words[1:] if len(words) % 2 else []):
            if row == self.objective:
                self.program.add(value, words[0])
            elif (constraint := self.rows[row]) is not None:
                self.program.add_to(constraint, value, words[0])

    def side(self, words: list[str]) -> None:
        for row, value in self._pairs(words):
            if row == self.objective:
                self.program.add(-value)
            elif (constraint := self.rows[row]) is not None and self.sides.setdefault(constraint, value) != value:
                raise self.text.error(self.place, f"the row {row[:40]!r} has two right-hand sides")

    def range(self, words: list[str]) -> None:
        """A range closes an inequality's open end, and widens an equation in the direction of its sign."""
        for row, value in self._pairs(words):
            if (constraint := self.rows[row]) is not None:
                lowest, highest = self.program.limits[constraint]
                goes_down = lowest == -math.inf or (highest == 0 and value < 0)
                self.program.limits[constraint] = [-abs(value), 0] if goes_down else [0, abs(value)]

    def bound(self, words: list[str]) -> None:
        """The name of the set of bounds, in the second place, may be missing."""
        kind = words[0].upper()
        has_value = kind in _ENDS_SET
        names = words[2:0:-1] if len(words) > 3 or not has_value else words[1:2]
        name = next((word for word in names if word in self.program.variables), None)
        if name is None or kind not in (*_BOUNDS_WITHOUT_A_VALUE, *_ENDS_SET):
            raise self.text.error(
                self.place, f"a bound of the kind {kind[:20]} on this variable does not fit a binary model"
            )
        variable = self.program.variables[name]
        lower, upper = _BOUNDS_WITHOUT_A_VALUE.get(kind) or (
            self.text.weight(self.place, words[-1]) if is_set else None for is_set in _ENDS_SET[kind]
        )
        variable.lower = variable.lower if lower is None else lower
        variable.upper = variable.upper if upper is None else upper
        variable.kind = "integer" if kind in ("BV", "UI", "LI") else variable.kind
        self.bounded.add(name)

    def finished(self) -> WrittenModel:
        for constraint, side in self.sides.items():
            self.program.limits[constraint] = [side + limit for limit in self.program.limits[constraint]]
        variables = self.program.variables
        unbounded = [name for name, each in variables.items() if each.kind == "integer" and name not in self.bounded]
        for name in unbounded:
            variables[name].upper = 1
        model = self.program.as_model()
        if unbounded:
            model.notes.append(
                f"took integer variables without bounds, such as {unbounded[0]!r}, as 0/1, as HiGHS does"
            )
        return model


def read_mps(text: Text) -> WrittenModel:
    reader, section = _Reader(text), ""
    program = reader.program
    by_section = {"ROWS": reader.row, "LAZYCONS": reader.row, "COLUMNS": reader.column}
    by_section |= {"RHS": reader.side, "RANGES": reader.range, "BOUNDS": reader.bound}
    for reader.place, line in text.lines():
        if line.upper().startswith("*SENSE:MAX"):  # PuLP says the direction only in this comment
            program.sense = MAXIMISE
        if not (words := line.split()) or line.startswith("*"):
            continue
        if not line[0].isspace() and not (section == "OBJSENSE" and line.upper().startswith(("MAX", "MIN"))):
            if (section := words.pop(0).upper()) == "ENDATA":
                return reader.finished()
            if section in ("QCMATRIX", "QSECTION") and words and words[0] != reader.objective:
                raise not_linear(words[0], "quadratic")
            if section != "OBJSENSE" or not words:
                continue
        if section == "OBJSENSE":
            program.sense = MAXIMISE if words[0].upper().startswith("MAX") else program.sense
        elif section in by_section:
            by_section[section](words)
        elif section in ("QUADOBJ", "QSECTION", "QMATRIX") and len(words) == 3:
            is_halved = section == "QMATRIX" or words[0] == words[1]  # the others list one triangle of ½ xᵀQx
            program.add(text.weight(reader.place, words[2]) / (2 if is_halved else 1), *words[:2])
        else:
            raise text.error(reader.place, f"this line of the section {section[:20]} cannot be solved")
    raise text.cut_short("an MPS file must close with ENDATA")
