"""Reading the user's TOML files strictly: a wrong type or an unknown key is an error that names the file and key."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError, unknown

_REQUIRED: Any = object()
_KINDS = {
    str: "a text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    dict: "a table",
    list: "a list",
}


def _is(value: Any, kind: type) -> bool:
    return type(value) is kind or (kind is float and type(value) is int) or kind is object


class TomlTable:
    def __init__(self, values: dict[str, Any], prefix: str = "") -> None:
        self._values, self._prefix = values, prefix
        self._asked: list[str] = []
        self._children: list[TomlTable] = []

    def get(self, key: str, kind: type, default: Any = _REQUIRED, *, choices: Sequence[str] = ()) -> Any:
        self._asked.append(key)
        if key not in self._values:
            if default is _REQUIRED:
                raise InputError(f"{self._prefix}{key} is missing")
            return default
        return self._checked(key, self._values[key], kind, choices)

    def _checked(self, key: str, value: Any, kind: type, choices: Sequence[str]) -> Any:
        if not _is(value, kind):
            raise InputError(f"{self._prefix}{key} must be {_KINDS[kind]}, not {value!r}")
        if choices and value not in choices:
            raise unknown(self._prefix + key, value, choices)
        return value

    def number(self, key: str, kind: type, default: Any = _REQUIRED, *, least: float = 0) -> Any:
        value = self.get(key, kind, default)
        if value is not None and not value >= least:
            raise InputError(f"{self._prefix}{key} must be at least {least}, not {value}")
        return value

    def table(self, key: str) -> "TomlTable":
        self._children.append(TomlTable(self.get(key, dict, {}), f"{self._prefix}{key}."))
        return self._children[-1]

    def tables(self, key: str) -> "Sequence[TomlTable]":
        tables = [
            TomlTable(values, f"{self._prefix}{key} {i}: ") for i, values in enumerate(self.list(key, dict, []), 1)
        ]
        self._children += tables
        return tables

    def check_keys(self) -> None:
        for key in self._values.keys() - self._asked:
            raise InputError(f"{self._prefix}{unknown('key', key, dict.fromkeys(self._asked))}")
        for child in self._children:
            child.check_keys()

    def list(self, key: str, kind: type, default: Any = _REQUIRED, *, choices: Sequence[str] = ()) -> Sequence[Any]:
        return [self._checked(f"each of {key}", item, kind, choices) for item in self.get(key, list, default)]


@contextmanager
def read_toml(path: Path, newest_version: int) -> Iterator[TomlTable]:
    """Yield a file's top table. Errors raised meanwhile get the file's name, and keys never asked for are errors."""
    try:
        top = TomlTable(tomllib.loads(path.read_text(encoding="utf-8-sig")))
        if top.get("format_version", int, 1) > newest_version:
            raise InputError("its format_version is from a newer mqo-bench")
        yield top
        top.check_keys()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from None
