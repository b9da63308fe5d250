"""MPS files whose names have no spaces."""

import math
import re
from collections.abc import Callable

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.written import WrittenModel, WrittenProgram, not_linear
from mqo_bench.model.labelled import MAXIMISE, MINIMISE

_BOUNDS_WITHOUT_A_VALUE = {
    "BV": (None, None),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
}
_ENDS_SET = {"UP": (False, True), "UI": (False, True), "LO": (True, False), "LI": (True, False), "FX": (True, True)}
_LIMITS = {"L": (-math.inf, 0.0), "G": (0.0, math.inf), "E": (0.0, 0.0)}
"""Those of each kind of row, relative to its right-hand side."""
_DIRECTIONS = {"MAX": MAXIMISE, "MIN": MINIMISE}
_WITH_A_WORD = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION")
"""The sections whose own line may go on."""


def _number(word: str) -> float:
    try:
        value = float(word.lower().replace("d", "e"))  # Fortran's exponent
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{word[:40]!r} is not a number")
    return value


class _Reader:
    def __init__(self) -> None:
        self.program, self.section, self.objective, self.kind = WrittenProgram(), "", "", "continuous"
        self.rows: dict[str, int | None] = {}
        """Each row's constraint. A row of the kind N has none, and nor has a user cut, which is only a hint."""
        self.sides: dict[int, float] = {}
        self.bounded: set[str] = set()
        self._column, self._set = "", ""
        self._seen: dict[object, float] = {}
        """The entries of this column, or of this section."""
        self._readers: dict[str, Callable[[list[str]], None]] = {
            "NAME": lambda words: None,
            "OBJSENSE": self._direction,
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._entries,
            "RHS": self._side,
            "RANGES": self._range,
            "BOUNDS": self._bound,
            **dict.fromkeys(("QUADOBJ", "QSECTION", "QMATRIX"), self._product),
        }

    def read(self, line: str) -> None:
        words = line.split()
        is_a_direction = self.section == "OBJSENSE" and line[:3].upper() in _DIRECTIONS
        if not line[0].isspace() and not is_a_direction:
            self.section, self._set, self._seen = words.pop(0).upper(), "", {}
            if self.section in ("QCMATRIX", "QSECTION") and words and words.pop(0) != self.objective:
                raise not_linear(line.split()[1], "quadratic")
            if words and self.section not in _WITH_A_WORD:
                raise InputError("this is no section, and a line of data must begin with a blank")
        elif self.section == "NAME":
            raise InputError("expected ROWS, in the first column")
        if words and self.section not in self._readers:
            raise InputError(f"the section {self.section[:20] or 'before NAME'} cannot be solved")
        if words:
            self._readers[self.section](words)

    def _is_new(self, key: object, value: float) -> bool:
        """An entry that is repeated counts once."""
        if key not in self._seen:
            self._seen[key] = value
            return True
        if self._seen[key] != value:
            raise InputError(f"the entry {key} is given twice, with different values")
        return False

    def _check_the_set(self, name: str) -> None:
        if name and self._set not in ("", name):
            raise InputError(f"{self.section} has a second set, {name[:40]}, and only one can count; delete the others")
        self._set = self._set or name

    def _pairs(self, words: list[str]) -> list[tuple[str, float]]:
        """Read up to two rows with their values. The name of their set, before them, may be missing."""
        if len(words) % 2:
            self._check_the_set(words.pop(0))
        if len(words) not in (2, 4):
            raise InputError("expected one or two rows, each with a value")
        for row in (row for row in words[::2] if row not in self.rows):
            raise InputError(f"the row {row[:40]!r} is not among the ROWS")
        return [pair for pair in zip(words[::2], map(_number, words[1::2]), strict=True) if self._is_new(*pair)]

    def _direction(self, words: list[str]) -> None:
        if words[0][:3].upper() not in _DIRECTIONS:
            raise InputError(f"OBJSENSE must be MAX or MIN, not {words[0][:40]!r}")
        self.program.sense = _DIRECTIONS[words[0][:3].upper()]

    def _objective_name(self, words: list[str]) -> None:
        self.objective = words[0]

    def _row(self, words: list[str]) -> None:
        kind, name = words[0].upper(), words[-1]
        if len(words) != 2 or kind not in ("N", *_LIMITS) or name in self.rows:
            raise InputError("a row needs one of N, L, G and E, and a name of its own without spaces")
        is_a_constraint = kind != "N" and self.section != "USERCUTS"
        self.rows[name] = self.program.new_constraint(name, *_LIMITS[kind]) if is_a_constraint else None
        if kind == "N" and not self.objective:
            self.objective = name

    def _entries(self, words: list[str]) -> None:
        if "'MARKER'" in words:
            self.kind = "integer" if words[-1] == "'INTORG'" else "continuous"
            return
        if (name := words[0]) != self._column:
            if name in self.program.variables:
                raise InputError(f"the column {name[:40]!r} comes twice; its lines must stand together")
            self.program.variable(name).kind, self._column, self._seen = self.kind, name, {}
        for row, value in self._pairs(words[1:] if len(words) % 2 else []):
            if row == self.objective:
                self.program.add(value, name)
            elif (constraint := self.rows[row]) is not None:
                self.program.add_to(constraint, value, name)

    def _side(self, words: list[str]) -> None:
        for row, value in self._pairs(words):
            if row == self.objective:
                self.program.add(-value)
            elif (constraint := self.rows[row]) is not None:
                self.sides[constraint] = value

    def _range(self, words: list[str]) -> None:
        """A range closes an inequality's open end, and widens an equation in the direction of its sign."""
        for row, value in self._pairs(words):
            if (constraint := self.rows[row]) is not None:
                lowest, highest = self.program.limits[constraint]
                goes_down = lowest == -math.inf or (highest == 0 and value < 0)
                self.program.limits[constraint] = [-abs(value), 0] if goes_down else [0, abs(value)]

    def _bound(self, words: list[str]) -> None:
        """The name of the set of bounds, in the second place, may be missing. BV keeps the bounds that came before."""
        kind, variables = words[0].upper(), self.program.variables
        if kind not in (*_BOUNDS_WITHOUT_A_VALUE, *_ENDS_SET):
            raise InputError(f"a bound of the kind {kind[:20]} does not fit a binary model")
        has_a_set = len(words) > 3 or (kind not in _ENDS_SET and len(words) == 3 and words[2] in variables)
        if len(words) < 2 or (name := words[1 + has_a_set]) not in variables:
            raise InputError("this bound is on no variable of the COLUMNS")
        self._check_the_set(words[1] if has_a_set else "")
        variable = variables[name]
        lower, upper = _BOUNDS_WITHOUT_A_VALUE.get(kind) or (
            _number(words[-1]) if end else None for end in _ENDS_SET[kind]
        )
        if lower is None and upper is not None and upper < 0 == variable.lower:  # as CPLEX reads it
            lower = -math.inf
        variable.lower = variable.lower if lower is None else lower
        variable.upper = variable.upper if upper is None else upper
        if kind in ("BV", "UI", "LI") and variable.kind != "binary":
            variable.kind = "binary" if kind == "BV" else "integer"
        self.bounded.add(name)

    def _product(self, words: list[str]) -> None:
        """QMATRIX lists the whole of Q in ½ xᵀQx, and the others one triangle."""
        if len(words) != 3:
            raise InputError("expected two variables and a value")
        is_whole, value = self.section == "QMATRIX", _number(words[2])
        if not is_whole and words[0] != words[1] and (words[1], words[0]) in self._seen:
            raise InputError(f"{self.section} has this pair twice, but holds one triangle; a whole matrix is a QMATRIX")
        if self._is_new((words[0], words[1]), value):
            self.program.add(value / (2 if is_whole or words[0] == words[1] else 1), *words[:2])

    def finished(self) -> WrittenModel:
        if self.objective and self.rows.get(self.objective, 0) is not None:
            raise InputError(f"OBJNAME names {self.objective[:40]!r}, which is no row of the kind N")
        for constraint, side in self.sides.items():
            limits = self.program.limits[constraint]
            self.program.limits[constraint] = [limit if math.isinf(limit) else side + limit for limit in limits]
        for name, variable in self.program.variables.items():
            if variable.kind == "integer" and name not in self.bounded:  # the format's convention
                variable.upper = 1.0
        return self.program.as_model()


def read_mps(text: Text) -> WrittenModel:
    reader = _Reader()
    if re.search(rb"(?im)^\*SENSE:MAX", text.data):  # PuLP says the direction only there, and OBJSENSE outranks it
        reader.program.sense = MAXIMISE
    for place, line in text.lines():
        if line.upper().startswith("ENDATA"):
            return reader.finished()
        try:
            if line.strip() and not line.startswith("*"):
                reader.read(line)
        except InputError as error:
            raise text.error(place, str(error)) from None
    raise text.cut_short("an MPS file must close with ENDATA")
