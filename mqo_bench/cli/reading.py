"""Giving a command the flags for reading its input."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from mqo_bench.support.reading_options import READING_OPTIONS, ReadingOption

Command = Callable[..., int]


def _parameter(option: ReadingOption) -> inspect.Parameter:
    name = option.name.replace("_", "-")
    flag = f"--{name}/--no-{name}" if option.name in ("header", "add_parallel") else f"--{name}"
    kind = (str if option.kind is list else option.kind) | None
    annotation = Annotated[kind, Option(flag, metavar=option.metavar, help=option.help)]  # type: ignore[valid-type]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_reading_flags(command: Command) -> Command:
    """Put the flags in the place of the command's parameter `reading`, which gets them as `InputOptions`."""

    @functools.wraps(command)
    def call(**arguments: Any) -> int:
        from mqo_bench.inputs import InputOptions

        given = {option.name: arguments.pop(option.name) for option in READING_OPTIONS}
        if given["columns"] is not None:
            given["columns"] = [name.strip() for name in given["columns"].split(",")]
        return command(reading=InputOptions.from_names(given), **arguments)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    parameters = [*own, *map(_parameter, READING_OPTIONS)]
    vars(call)["__signature__"] = inspect.Signature(parameters)
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call
