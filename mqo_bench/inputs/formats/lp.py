"""LP files, as CPLEX, Gurobi, HiGHS and dimod write them. The parsers of the last two pass over parts of a file."""

import math
import re
import sys
from collections import deque
from collections.abc import Iterator
from itertools import islice

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.text import Text, is_number
from mqo_bench.inputs.written import WrittenModel, WrittenProgram, not_linear
from mqo_bench.model.labelled import MAXIMISE

_SECTIONS = {
    "minimise": r"min(imi[sz]e|imum)?",
    "maximise": r"max(imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|s\.?t\.?|lazy\s+constraints(\s+[123](?=\s*$))?",
    "user cuts": r"user\s+cuts",
    "General Constraints": r"gen(eral)?\s*con(straint)?s",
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
_STARTS_A_NUMBER = frozenset("0123456789.")
_STARTS_NO_NAME = _STARTS_A_NUMBER | frozenset("+-*^<>=:[]/\n")
_RELATIONS = {"<": "<", "<=": "<", "=<": "<", ">": ">", ">=": ">", "=>": ">", "=": "="}
_MIRRORED = {"<": ">", ">": "<", "=": "="}
_END_OF_ROW = "\n"
"""The token after a line that ends in a relation and a number."""
_GLPK_CONSTANT = re.compile(rb"(?m)^\\\* constant term = (\S+) \*\\")
Tokens = deque[str]


def is_lp(text: Text) -> bool:
    opens_with_a_direction = re.match(rb"(?i)(?:\s|\\[^\n]*\n)*(min|max)(?:imi[sz]e|imum)?\s", text.data)
    return bool(opens_with_a_direction and re.search(rb"(?im)^[ \t]*end[ \t]*$", text.data))


def _is_a_limit(token: str) -> bool:
    return is_number(token) or token.lower() in ("inf", "infinity")


def _ends_in_a_limit(tokens: Tokens) -> bool:
    last, *before = islice(reversed(tokens), 4)
    return _is_a_limit(last) and next((token for token in before if token not in ("+", "-")), "") in _RELATIONS


def _sections(text: Text) -> Iterator[tuple[str, Tokens]]:
    section, tokens, names = "", Tokens(), set[str]()
    for _, line in text.lines():
        line = line.partition("\\")[0]
        heading = _HEADING.match(line)
        if heading and not (line[0].isspace() and heading[0].strip() in names):  # a variable may be called bin
            yield section, tokens
            section = next(name for i, name in enumerate(_SECTIONS) if heading[f"s{i}"])
            tokens, line = Tokens(), line[heading.end() :]
        tokens += (found := list(map(sys.intern, _TOKEN.findall(line))))  # a large file repeats few words
        names.update(found)
        if found and section in ("constraints", "user cuts") and _ends_in_a_limit(tokens):
            tokens.append(_END_OF_ROW)
    yield section, tokens


def _ahead(tokens: Tokens) -> str:
    return " ".join(islice(tokens, 5)).partition(_END_OF_ROW)[0].strip()


def _take(tokens: Tokens, word: str) -> bool:
    return bool(tokens and tokens[0] == word and tokens.popleft())


def _sign(tokens: Tokens) -> int:
    sign = 1
    while tokens and tokens[0] in ("+", "-"):
        sign *= -1 if tokens.popleft() == "-" else 1
    return sign


def _name(tokens: Tokens) -> str:
    if not tokens or tokens[0][0] in _STARTS_NO_NAME:
        raise InputError(f"expected a variable, and found {_ahead(tokens) or 'the end of its section'!r}")
    return tokens.popleft()


def _second_factor(tokens: Tokens, first: str) -> str:
    if tokens.popleft() == "*":
        return _name(tokens)
    if not _take(tokens, "2"):
        raise InputError(f"the power of {first!r} is not 2")
    return first


def _terms(tokens: Tokens, *, in_the_objective: bool, in_brackets: bool = False) -> list[tuple[float, list[str]]]:
    """Read a sum, up to a closing bracket or a relation."""
    terms: list[tuple[float, list[str]]] = []
    while tokens and tokens[0] != "]" and tokens[0] not in _RELATIONS:
        if terms and tokens[0] not in ("+", "-", "["):
            part = "the objective" if in_the_objective else "a constraint"
            raise InputError(f"expected + or - in {part}, and found {_ahead(tokens)!r}")
        factor = float(_sign(tokens))
        if _take(tokens, "["):
            if in_brackets:
                raise InputError("a bracket stands inside another")
            inner = _terms(tokens, in_the_objective=in_the_objective, in_brackets=True)
            is_closed = _take(tokens, "]")
            if in_the_objective and not (
                is_closed and _take(tokens, "/") and (_take(tokens, "2") or _take(tokens, "2.0"))
            ):
                raise InputError("the quadratic terms of an objective must close with '] / 2'")
            terms += [(factor * coefficient / (2 if in_the_objective else 1), names) for coefficient, names in inner]
            continue
        has_number = bool(tokens) and tokens[0][0] in _STARTS_A_NUMBER and tokens[0] != "."
        factor *= float(tokens.popleft()) if has_number else 1
        is_constant = has_number and (not tokens or tokens[0] in ("+", "-", *_RELATIONS))
        names = [] if is_constant else [_name(tokens)]
        if tokens and tokens[0] in ("*", "^"):
            names.append(_second_factor(tokens, names[0]))
        terms.append((factor, names))
    return terms


def _label(tokens: Tokens) -> str:
    """Take the name before a colon, if one comes next. One that starts with a digit comes in two tokens."""
    length = 2 if len(tokens) > 2 and tokens[2] == ":" and is_number(tokens[0]) else 1
    if len(tokens) <= length or tokens[length] != ":":
        return ""
    return "".join(tokens.popleft() for _ in range(length + 1))[:-1]


def _limit(tokens: Tokens) -> float | None:
    """Take a number, if one comes next."""
    sign = _sign(tokens)
    if tokens and _is_a_limit(tokens[0]):
        return sign * float(tokens.popleft())
    return None


def _read_constraint(program: WrittenProgram, tokens: Tokens) -> None:
    """Read `sum <= 2` or `1 <= sum <= 2`, with any relations."""
    name, limits = _label(tokens) or f"R{len(program.names) + 1}", []
    if (lower := _first_limit(tokens)) is not None:
        limits.append((_MIRRORED[_RELATIONS[tokens.popleft()]], lower))
    terms = _terms(tokens, in_the_objective=False)
    relation = _RELATIONS.get(tokens.popleft() if tokens else "")
    limit = _limit(tokens)
    if list(islice(tokens, 2)) == ["-", ">"]:
        raise not_linear(name, "an indicator constraint")
    if not relation or limit is None or not (_take(tokens, _END_OF_ROW) or _label(Tokens(islice(tokens, 3)))):
        raise InputError(
            f"the constraint {name!r} must end with a relation and a number, with all variables before them"
        )
    limits.append((relation, limit))
    constant = sum(coefficient for coefficient, names in terms if not names)
    lowest = max((limit for relation, limit in limits if relation != "<"), default=-math.inf)
    highest = min((limit for relation, limit in limits if relation != ">"), default=math.inf)
    constraint = program.new_constraint(name, lowest - constant, highest - constant)
    if any(len(names) > 1 for _, names in terms):
        raise not_linear(name, "quadratic")
    program.add_sum(constraint, [(names[0], coefficient) for coefficient, names in terms if names])


def _first_limit(tokens: Tokens) -> float | None:
    """Take the number that opens a range. In a row without variables, such as `0 <= 5`, there is none."""
    ahead = Tokens(islice(tokens, 8))
    if _limit(ahead) is None or not ahead or ahead.popleft() not in _RELATIONS:
        return None
    return None if _limit(ahead) is not None and _take(ahead, _END_OF_ROW) else _limit(tokens)


def _read_bound(program: WrittenProgram, tokens: Tokens) -> None:
    limits = []
    if (limit := _limit(tokens)) is not None:
        relation = _RELATIONS.get(tokens.popleft() if tokens else "", "")
        limits.append((_MIRRORED.get(relation, ""), limit))
    variable = program.variable(name := _name(tokens))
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
    (direction, objective), program = sections[0], WrittenProgram()
    program.sense = MAXIMISE if direction == "maximise" else program.sense
    if objective and objective[0].lower() == "multi":
        raise InputError("it has several objectives, and only one can be solved")
    _label(objective)
    for coefficient, names in _terms(objective, in_the_objective=True):
        program.add(coefficient, *names)
    if constant := _GLPK_CONSTANT.search(text.data):
        program.add(text.weight(constant.start(), constant[1].decode()))
    for section, tokens in [(direction, objective), *sections[1:]]:
        while tokens:
            if section == "bounds":
                _read_bound(program, tokens)
            elif section in ("binary", "integer"):
                variable = program.variable(_name(tokens))
                variable.kind = "binary" if variable.kind == "binary" else section
            elif section == "constraints":
                _read_constraint(program, tokens)
            elif section == "user cuts":  # they are hints, and no constraints
                _read_constraint(WrittenProgram(), tokens)
            else:
                raise InputError(f"its {section} section, with {tokens[0]!r}, cannot be solved")
    return program.as_model()
