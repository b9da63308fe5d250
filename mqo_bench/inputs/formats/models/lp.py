"""LP files, as CPLEX, Gurobi, HiGHS and dimod write them. The parsers of the last two pass over parts of a file."""

import math
import re
from collections import deque
from collections.abc import Iterator

from mqo_bench.errors import InputError
from mqo_bench.graphs.models import MAXIMISE
from mqo_bench.inputs.formats.models.program import Program, constraints_refused
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.written_models import WrittenModel

_SECTIONS = {
    "minimise": r"min(imi[sz]e|imum)?",
    "maximise": r"max(imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|s\.?t\.?|lazy\s+constraints|user\s+cuts|gen(eral)?\s*con(straint)?s",
    "bounds": r"bounds?",
    "binary": r"bin(ary|aries)?",
    "integer": r"gen(erals?)?|integers?",
    "semi-continuous": r"semi(s|-continuous)?",
    "SOS": r"sos[12]?",
    "PWLObj": r"pwl(obj)?",
    "Scenario": r"scenario",
    "end": r"end",
}
_HEADING = re.compile(
    rf"(?i)\s*(?:{'|'.join(f'(?P<s{i}>{words})' for i, words in enumerate(_SECTIONS.values()))})(?!\S)"
)
_NAME = r"[^\s+\-*^<>=:\[\]/\d.](?:[^\s+\-*^<>=:\[\]]|\[[^\s\[\]]*\])*"
_TOKEN = re.compile(rf"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|{_NAME}|[<>=]+|\S")
_RELATIONS = {"<": "<", "<=": "<", "=<": "<", ">": ">", ">=": ">", "=>": ">", "=": "="}
Tokens = deque[str]


def is_lp(text: Text) -> bool:
    opens_with_a_direction = re.match(rb"(?i)(?:\s|\\[^\n]*\n)*(min|max)(?:imi[sz]e|imum)?\s", text.data)
    return bool(opens_with_a_direction and re.search(rb"(?im)^\s*end\s*$", text.data))


def _sections(text: Text) -> Iterator[tuple[str, Tokens]]:
    section, tokens, names = "", Tokens(), set[str]()
    for _, line in text.lines():
        line = line.partition("\\")[0]
        heading = _HEADING.match(line)
        if heading and not (line[0].isspace() and heading[0].strip() in names):  # a variable may be called bin
            yield section, tokens
            section = next(name for i, name in enumerate(_SECTIONS) if heading[f"s{i}"])
            tokens, line = Tokens(), line[heading.end() :]
        tokens += (found := _TOKEN.findall(line))
        names.update(found)
    yield section, tokens


def _take(tokens: Tokens, word: str) -> bool:
    return bool(tokens and tokens[0] == word and tokens.popleft())


def _sign(tokens: Tokens) -> int:
    sign = 1
    while tokens and tokens[0] in ("+", "-"):
        sign *= -1 if tokens.popleft() == "-" else 1
    return sign


def _name(tokens: Tokens) -> str:
    if not tokens or not re.fullmatch(_NAME, tokens[0]):
        raise InputError(f"expected a variable, and found {' '.join(list(tokens)[:5]) or 'the end of its section'!r}")
    return tokens.popleft()


def _terms(tokens: Tokens) -> list[tuple[float, list[str]]]:
    """Read a sum, up to a closing bracket."""
    terms: list[tuple[float, list[str]]] = []
    while tokens and tokens[0] != "]":
        if terms and tokens[0] not in ("+", "-", "["):
            raise InputError(f"expected + or - in the objective, and found {' '.join(list(tokens)[:5])!r}")
        factor = float(_sign(tokens))
        if _take(tokens, "["):
            inner = _terms(tokens)
            if not (_take(tokens, "]") and _take(tokens, "/") and tokens and tokens.popleft() in ("2", "2.0")):
                raise InputError("the quadratic terms of an objective must close with '] / 2'")
            terms += [(factor * coefficient / 2, names) for coefficient, names in inner]
            continue
        has_number = bool(tokens) and is_number(tokens[0])
        factor *= float(tokens.popleft()) if has_number else 1
        names = [] if has_number and (not tokens or tokens[0] in ("+", "-")) else [_name(tokens)]
        if _take(tokens, "*"):
            names.append(_name(tokens))
        elif _take(tokens, "^"):
            if not _take(tokens, "2"):
                raise InputError(f"the power of {names[0]!r} is not 2")
            names *= 2
        terms.append((factor, names))
    return terms


def _limit(tokens: Tokens) -> float | None:
    """Take a number, if one comes next."""
    sign = _sign(tokens)
    if tokens and (is_number(tokens[0]) or tokens[0].lower() in ("inf", "infinity")):
        return sign * float(tokens.popleft())
    return None


def _read_bound(program: Program, tokens: Tokens) -> None:
    limits = []
    if (limit := _limit(tokens)) is not None:
        relation = _RELATIONS.get(tokens.popleft() if tokens else "", "")
        limits.append(({"<": ">", ">": "<"}.get(relation, relation), limit))
    variable = program.variables[name := _name(tokens)]
    if tokens and tokens[0].lower() == "free" and tokens.popleft():
        limits += [(">", -math.inf), ("<", math.inf)]
    elif tokens and tokens[0] in _RELATIONS:
        relation, limit = _RELATIONS[tokens.popleft()], _limit(tokens)
        limits.append(("", 0) if limit is None else (relation, limit))
    for relation, limit in limits or [("", 0)]:
        if not relation:
            raise InputError(f"the bound on {name!r} cannot be read")
        variable.lower = variable.lower if relation == "<" else limit
        variable.upper = variable.upper if relation == ">" else limit


def read_lp(text: Text) -> WrittenModel:
    (_, before), *sections = _sections(text)
    if before or not sections or sections[0][0] not in ("minimise", "maximise"):
        raise text.error(0, "an LP file must open with Minimize or Maximize")
    if sections[-1][0] != "end" or sections[-1][1]:
        raise text.cut_short("an LP file must close with End")
    (direction, objective), program = sections[0], Program("an LP file")
    program.sense = MAXIMISE if direction == "maximise" else program.sense
    if objective and objective[0].lower() == "multi":
        raise InputError("it has several objectives, and only one can be solved")
    if len(objective) > 1 and objective[1] == ":":
        objective = Tokens(list(objective)[2:])
    for coefficient, names in _terms(objective):
        program.add(coefficient, *names)
    for section, tokens in [(direction, objective), *sections[1:]]:
        while tokens:
            if section == "bounds":
                _read_bound(program, tokens)
            elif section in ("binary", "integer"):
                program.variables[_name(tokens)].kind = section
            elif section == "constraints":
                raise constraints_refused(tokens[0] if ":" in list(tokens)[:2] else " ".join(list(tokens)[:9]))
            else:
                raise InputError(f"its {section} section, with {tokens[0]!r}, does not fit a model without constraints")
    return program.as_model()
