"""All that a function refers to, and a hash of that which stays the same from one process to the next.

A pickle will not do for the hash: it holds the name of a notebook's cell, the order of sets, and tensors' addresses.
"""

import enum
import hashlib
import inspect
import random
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mqo_bench.inputs.arrays import is_instance
from mqo_bench.solvers.own.dependencies import is_users_file

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_CLASS_BOOKKEEPING = (
    "__module__",
    "__dict__",
    "__weakref__",
    "__doc__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
)


def is_users_module(name: str | None) -> bool:
    """Whether a module is the user's work in progress, and not an installed library."""
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return True
    file = getattr(module, "__file__", None)
    return file is not None and is_users_file(file)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def is_a_generator(value: Any) -> bool:
    """Tell a generator of random numbers."""
    is_numpys = isinstance(value, np.random.Generator | np.random.RandomState)
    return is_numpys or isinstance(value, random.Random) or is_instance(value, "torch", "Generator")


def _used_by(function: FunctionType) -> list[tuple[ModuleType | None, str, Any]]:
    """Return the globals that a function names, and what it names in the user's modules, each after its module."""
    names, home = dict.fromkeys(_names_in(function.__code__)), sys.modules.get(function.__module__)
    home = home if home and vars(home) is function.__globals__ else None
    used = [(home, name, function.__globals__[name]) for name in names if name in function.__globals__]
    imported_inside = (sys.modules.get(name) for name in names if name not in function.__globals__)
    reached = [*(value for *_, value in used), *_enclosed(function), *imported_inside]
    for module in reached:  # it grows, as a package leads to its modules
        if isinstance(module, ModuleType) and is_users_module(module.__name__):
            takes_any = "getattr" in names or "vars" in names
            for name, value in vars(module).items():
                if name in names or (takes_any and not name.startswith("_")):
                    used.append((module, name, value))
                    reached += [value] if isinstance(value, ModuleType) and not any(value is m for m in reached) else []
    return used


def _enclosed(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _parts(value: Any) -> list[Any]:
    """Return what an object is made of, as far as that can change what a solver does."""
    if is_a_generator(value):  # each run seeds it afresh
        return []
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None) if is_users_module(value.__name__) else None
        return [value.__name__, Path(file).read_bytes() if file and Path(file).is_file() else None]
    if isinstance(value, FunctionType | type) and not is_users_module(value.__module__):
        wrapped = getattr(value, "__wrapped__", None)  # a library's decorator around the user's function
        return [value.__module__, value.__qualname__, wrapped]
    if isinstance(value, FunctionType):
        used = [(name, each) for _, name, each in _used_by(value)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, _enclosed(value)]
    if isinstance(value, type):
        return [value.__bases__, {key: own for key, own in vars(value).items() if key not in _CLASS_BOOKKEEPING}]
    if isinstance(value, staticmethod | classmethod | property):
        return [value.fget if isinstance(value, property) else value.__func__]
    if is_instance(value, "torch", "Tensor"):
        return [value.detach().cpu().to_dense().double().numpy()]
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [value.shape, value.tobytes()]
    if isinstance(value, Mapping):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple):
        return list(value)
    return _parts_of_an_instance(value)


def _parts_of_an_instance(value: Any) -> list[Any]:
    if callable(value) and hasattr(value, "__wrapped__"):  # such as Numba's and `functools.cache`'s wrappers
        return [type(value), inspect.unwrap(value)]
    try:
        recipe = value.__reduce_ex__(2)
    except Exception:  # an open file or a lock, say
        return [type(value)]
    return [recipe] if isinstance(recipe, str) else [list(p) if isinstance(p, Iterator) else p for p in recipe]


def reached_from(value: Any) -> Iterator[Any]:
    """Yield an object and all its parts, each once, in an order that is always the same."""
    waiting, seen = [value], dict[int, Any]()
    while waiting:
        value = waiting.pop()
        if type(value) in _PLAIN:
            yield value
        elif id(value) in seen:
            yield "the same again"
        else:
            seen[id(value)] = value  # kept alive, so that no other object gets its id
            parts = _parts(value)
            yield from (value, len(parts))
            waiting += parts


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    for part in reached_from(value):
        text = part if type(part) is bytes else (repr(part) if type(part) in _PLAIN else type(part).__name__).encode()
        digest.update(text)
        digest.update(b",")
    return digest.hexdigest()[:10]


def values_in_modules(given: Any) -> list[tuple[str | type, str, Any]]:
    """Return the values that a function uses from the user's modules and classes, each after its owner and its name.

    Another process imports those modules afresh, and would miss what the caller has set in them since.
    """
    values: dict[tuple[str | type, str], Any] = {}
    for part in reached_from(given):
        if isinstance(part, FunctionType) and is_users_module(part.__module__):
            for module, name, value in _used_by(part):
                is_made_there = isinstance(value, FunctionType | type) and value.__qualname__ == name
                is_an_identity = isinstance(value, ModuleType) or type(value) is object or hasattr(value, "__wrapped__")
                if module and module.__name__ != "__main__" and not (is_made_there or is_an_identity):
                    values[module.__name__, name] = value
        elif isinstance(part, type) and is_users_module(part.__module__) and not issubclass(part, enum.Enum):
            for name, value in vars(part).items():
                if not name.startswith("_") and isinstance(value, (*_PLAIN, list, tuple, dict)):
                    values[part, name] = value
    return [(owner, name, value) for (owner, name), value in values.items() if not name.startswith("__")]
