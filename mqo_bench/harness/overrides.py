"""The parameters that the user sets, and the solvers that each is for."""

import ast
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from mqo_bench.errors import InputError, unknown
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.parameters import AnyValue, Parameter


def _assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    values = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}")
        values[name.strip()] = value
    return values


def _items(given: Any, parameter: Parameter) -> list[Any]:
    """Take a list apart, be it a Python one or a text with commas."""
    if isinstance(given, list | tuple | range | np.ndarray):
        return list(given)
    if not isinstance(given, str):
        return [given]
    if isinstance(parameter, AnyValue):
        with suppress(ValueError, SyntaxError):
            return list(ast.literal_eval(f"[{given}]"))
    return list(given.split(","))


def _may_be_one_value(given: Any, parameter: Parameter) -> bool:
    """Whether the parameter could take this list as it is: a free text may hold commas, and any value be a list."""
    is_free_text = parameter.kind is str and not parameter.choices and isinstance(given, str)
    return is_free_text or isinstance(parameter, AnyValue)


class Overrides:
    """`name` goes to each solver that has it, `solver.name` to that solver, and `label.name` to that one column.

    A list of values is a grid. Those in `grids` always are, even where the parameter could take a list as one value.
    """

    def __init__(self, values: dict[str, Any], grids: dict[str, Any] | None = None) -> None:
        self._grids = grids or {}
        self._values = values | self._grids
        self._unused, self._known = set(self._values), dict[str, None]()

    @staticmethod
    def parse(settings: Iterable[str], grids: Iterable[str] = ()) -> "Overrides":
        return Overrides(_assignments(settings, "--set"), _assignments(grids, "--grid"))

    def for_column(self, solver: Solver, label: str, problem: str) -> dict[str, list[Any]]:
        """Return the values for each parameter that is set. The most specific key counts."""
        taken, own = {}, solver.parameters(problem)
        self._known |= dict.fromkeys(own)
        for name, parameter in (solver.inner_parameters(problem) | own).items():
            plain = [name] if name in own else []  # `anneal.hot` alone is for `anneal` itself, and not for `auto`
            for wanted in (*plain, f"{solver.name}.{name}", f"{label}.{name}"):
                for key in (key for key in self._values if key.lower() == wanted.lower()):
                    taken[name] = self._checked(key, name, parameter)
                    self._unused.discard(key)
        return taken

    def _checked(self, key: str, name: str, parameter: Parameter) -> list[Any]:
        given = self._values[key]
        is_one_value = key not in self._grids and _may_be_one_value(given, parameter)
        if not (items := [given] if is_one_value else _items(given, parameter)):
            raise InputError(f"{name} has an empty list of values")
        return list({repr(value): value for value in (parameter.parse(name, item) for item in items)}.values())

    def check_all_used(self) -> None:
        for key in sorted(self._unused):
            raise unknown("parameter", key, self._known)
