"""Messages name the command line's flags. These spell them as a caller in Python, or an experiment file, has them."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mqo_bench.errors import InputError

_VALUE = r"(?!or\b|and\b|takes\b|names\b)\w(?:[\w,.+-]*\w)?"
_WITH_A_VALUE = rf"--(?P<name>format|problem|count|time-limit|columns)(?: (?P<value>{_VALUE}))?"
_FLAG = re.compile(rf"(?<![\w-])(?:{_WITH_A_VALUE}|--(?P<switch>[a-z][a-z-]*))")
_SWITCHES = ("header", "no-header", "add-parallel", "complement", "maximize", "minimize", "force")


def _respelled(message: str, equals: str, true: str, false: str) -> str:
    def spell(match: re.Match[str]) -> str:
        flag, value = match["name"] or match["switch"], match["value"]
        name = flag.removeprefix("no-").replace("-", "_")
        if flag in _SWITCHES:
            return f"{name}{equals}{false if flag.startswith('no-') else true}"
        if value is None:
            return f"`{name}`"
        if flag == "columns":
            return f"{name}{equals}[" + ", ".join(f'"{each}"' for each in value.split(",")) + "]"
        return f"{name}{equals}{value}" if flag == "time-limit" else f'{name}{equals}"{value}"'

    return _FLAG.sub(spell, message)


def in_python(message: str) -> str:
    return _respelled(message, "=", "True", "False")


def in_an_experiment(message: str) -> str:
    return _respelled(message, " = ", "true", "false").replace("pass ", "set ")


@contextmanager
def errors_spelled(spelling: Callable[[str], str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (spelling(str(error)),)
        raise
