"""MPS files in the free format, whose names have no spaces."""

import math

from mqo_bench.graphs.models import MAXIMISE
from mqo_bench.inputs.formats.models.program import Program, constraints_refused
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.written_models import WrittenModel

_BOUNDS_WITHOUT_A_VALUE = {
    "BV": (0.0, 1.0),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
}
_ENDS_SET = {"UP": (False, True), "UI": (False, True), "LO": (True, False), "LI": (True, False), "FX": (True, True)}


def _read_bound(text: Text, place: int, program: Program, words: list[str]) -> None:
    """The name of the set of bounds, in the second place, may be missing."""
    kind = words[0].upper()
    name = next((word for word in words[2:0:-1] if word in program.variables), None)
    if name is None or kind not in (*_BOUNDS_WITHOUT_A_VALUE, *_ENDS_SET):
        raise text.error(place, f"a bound of the kind {kind[:20]} on this variable does not fit a binary model")
    variable = program.variables[name]
    lower, upper = _BOUNDS_WITHOUT_A_VALUE.get(kind) or (
        text.weight(place, words[-1]) if is_set else None for is_set in _ENDS_SET[kind]
    )
    variable.lower = variable.lower if lower is None else lower
    variable.upper = variable.upper if upper is None else upper
    variable.kind = "integer" if kind in ("BV", "UI", "LI") else variable.kind


def read_mps(text: Text) -> WrittenModel:
    program, section, objective, kind = Program("an MPS file"), "", None, "continuous"
    for place, line in text.lines():
        if not (words := line.split()) or line.startswith("*"):
            continue
        if not line[0].isspace() and not (section == "OBJSENSE" and line.upper().startswith(("MAX", "MIN"))):
            if (section := words.pop(0).upper()) == "ENDATA":
                return program.as_model()
            if section != "OBJSENSE" or not words:
                continue
        if section == "OBJSENSE":
            program.sense = MAXIMISE if words[0].upper().startswith("MAX") else program.sense
        elif section == "ROWS" and (words[0].upper() != "N" or objective or len(words) != 2):
            raise constraints_refused(words[-1])
        elif section == "ROWS":
            objective = words[1]
        elif section == "COLUMNS" and "'MARKER'" in words:
            kind = "integer" if words[-1] == "'INTORG'" else "continuous"
        elif section == "COLUMNS" and words[1:-1] == [objective]:
            program.add(text.weight(place, words[2]), words[0])
            program.variables[words[0]].kind = kind
        elif section == "RHS" and words[-2:-1] == [objective] and len(words) < 4:
            program.add(-text.weight(place, words[-1]))
        elif section == "BOUNDS":
            _read_bound(text, place, program, words)
        elif section in ("QUADOBJ", "QSECTION", "QMATRIX") and len(words) == 3:
            is_halved = section == "QMATRIX" or words[0] == words[1]  # the others list one triangle of ½ xᵀQx
            program.add(text.weight(place, words[2]) / (2 if is_halved else 1), *words[:2])
        else:
            raise text.error(place, f"this line of the section {section[:20]} does not fit a model without constraints")
    raise text.cut_short("an MPS file must close with ENDATA")
