"""A solver's settings: what they may be, and reading them from text."""

import ast
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mqo_bench.errors import InputError

Params = dict[str, Any]

POSITIVE, NON_NEGATIVE, FRACTION, COUNT = "(0, inf)", "[0, inf)", "[0, 1)", "[1, 1e9]"

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One setting. With no default, the solver derives it from the graph."""

    kind: type
    help: str
    default: Any = None
    within: str = "(-inf, inf)"
    """For a number, its interval, written as in mathematics."""
    choices: tuple[str, ...] = ()

    def parse(self, name: str, given: object) -> Any:
        """Return `given`, or what its text spells, as a valid value."""
        text = str(given).strip()
        if self.kind is bool:
            if text.lower() not in _BOOLEANS:
                raise InputError(f"{name} must be true or false, not {text!r}")
            return _BOOLEANS[text.lower()]
        if self.kind is str:
            if self.choices and text not in self.choices:
                raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {text!r}")
            return text
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            raise InputError(f"{name} must be a {'whole number' if self.kind is int else 'number'}, not {text!r}")
        low, high = map(float, self.within[1:-1].split(","))
        on_open_end = (number == low and self.within[0] == "(") or (number == high and self.within[-1] == ")")
        if on_open_end or not low <= number <= high:
            raise InputError(f"{name} must be in {self.within}, not {text}")
        return self.kind(number)


class AnyValue(Parameter):
    """A parameter that takes whatever value is spelled, where no default tells a type."""

    def parse(self, name: str, given: object) -> Any:
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(given) if isinstance(given, str) else given
        return given
