"""What a solver function asks for by its parameters' names, and which settings it has."""

import ast
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from mqo_bench.errors import InputError

BATCH = "graphs"
"""A function with this parameter gets a whole set at once."""
FORMS = ("graph", "adjacency", "edge_index", "weights", "q", "G", "bqm", "cqm", BATCH)
"""The forms in which a function can have its problem."""
ARGUMENTS = (*FORMS, "time_limit", "seed", "device")
_ONLY_WITHOUT_A_DEFAULT = (BATCH, "G", "bqm", "cqm")
"""With a default, a parameter of such a name is a setting like any other."""
_REQUIRED = inspect.Parameter.empty


class Signature(NamedTuple):
    arguments: tuple[str, ...]
    """Those of `ARGUMENTS` that it names."""
    settings: dict[str, Any]
    """Its other parameters with their defaults, or with None where a default is no plain number, text or boolean."""


def _signature(name: str, defaults: dict[str, Any]) -> Signature:
    for parameter, default in defaults.items():
        if parameter not in ARGUMENTS and default is _REQUIRED:
            raise InputError(
                f"{name} has a parameter {parameter!r} without a default; it can be given only {', '.join(ARGUMENTS)}"
            )
    arguments = tuple(
        parameter
        for parameter, default in defaults.items()
        if parameter in ARGUMENTS and (default is _REQUIRED or parameter not in _ONLY_WITHOUT_A_DEFAULT)
    )
    settings = {
        parameter: default if type(default) in (bool, int, float, str) else None
        for parameter, default in defaults.items()
        if parameter not in arguments
    }
    return Signature(arguments, settings)


def signature_of(name: str, function: Callable[..., Any]) -> Signature:
    try:
        parameters = inspect.signature(getattr(function, "forward", function)).parameters.values()  # a torch module's
    except (TypeError, ValueError):
        raise InputError(f"{name} is no function whose parameters can be read") from None
    named = (each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
    return _signature(name, {each.name: each.default for each in named})


def _literal(default: ast.expr | None) -> Any:
    if default is None:
        return _REQUIRED
    with suppress(ValueError, TypeError):
        return ast.literal_eval(default)
    return None


def signature_in_source(name: str, definition: ast.FunctionDef) -> Signature:
    """Read a function's parameters without running its file, which may load a model."""
    arguments = definition.args
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + [*arguments.defaults, *arguments.kw_defaults]
    pairs = zip([*positional, *arguments.kwonlyargs], defaults, strict=True)
    return _signature(name, {parameter.arg: _literal(default) for parameter, default in pairs})
