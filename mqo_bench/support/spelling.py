"""Naming an option in a message as its reader writes it: as a flag, as an argument, or as a key of an experiment.

The options for reading an input. The commands, the Python functions and experiment files all take these.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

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


class ReadingOption(NamedTuple):
    name: str
    """As Python and experiment files spell it. The flag has hyphens."""
    kind: type
    help: str
    metavar: str | None = None
    field: str = ""
    """Its name in `InputOptions`, where that differs."""


READING_OPTIONS = (
    ReadingOption("format", str, "The file's format, if it is not detected.", "FORMAT", "file_format"),
    ReadingOption("member", int, "Of a file of several graphs, this one, counted from 0.", "NUMBER"),
    ReadingOption("header", bool, "Whether an edge table starts with column names."),
    ReadingOption("columns", list, "A table's, by name or counted from 1.", "END,END[,WEIGHT]"),
    ReadingOption("edge_weight", str, "The column or attribute with the edges' weights, or none.", "NAME"),
    ReadingOption("decimal", str, "The decimal mark, where the file leaves that open.", "point|comma"),
    ReadingOption("threshold", float, "Keep only the edges, or a matrix's entries, above this.", "WEIGHT"),
    ReadingOption(
        "add_parallel", bool, "Add up the weights of repeated edges, or keep the first.", field="adds_parallel"
    ),
    ReadingOption("complement", bool, "Take the complement graph: MIS becomes maximum clique."),
    ReadingOption("weights", str, "Vertex weights: a table of label and weight, or none.", "FILE"),
    ReadingOption("maximize", bool, "Maximise a model, whatever its format says."),
    ReadingOption("minimize", bool, "Minimise a model, whatever its format says."),
    ReadingOption("count", str, "How often a model's entry off the diagonal counts.", "once|twice"),
)
