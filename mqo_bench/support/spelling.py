"""Naming an option in a message as its reader writes it: as a flag, as an argument, or as a key of an experiment."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Value = bool | float | str | list[str] | None
Spelling = Callable[[str, Value], str]


def as_a_flag(name: str, value: Value) -> str:
    flag = name.replace("_", "-")
    if value is None or value is True:
        return f"--{flag}"
    if value is False:
        return f"--no-{flag}"
    if isinstance(value, list):
        return f"--{flag} {','.join(value)}"
    return f"--{flag} {value if isinstance(value, str) else _literal(value)}"


def in_python(name: str, value: Value) -> str:
    if value is None:
        return f"`{name}`"
    return f"{name}={value if isinstance(value, bool) else _literal(value)}"


def in_an_experiment(name: str, value: Value) -> str:
    return f"`{name}`" if value is None else f"{name} = {_literal(value)}"


def _literal(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


_SPELLING = ContextVar[Spelling]("spelling", default=as_a_flag)


@contextmanager
def options_spelled(spelling: Spelling) -> Iterator[None]:
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def option(name: str, value: Value = None) -> str:
    """Spell an option, with a value if one is meant. `name` has underscores."""
    return _SPELLING.get()(name, value)
