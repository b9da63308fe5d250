"""A hash of a function with all that it refers to, which stays the same from one process to the next.

A pickle will not do for that: it holds the name of a notebook's cell, the order of sets, and the addresses of tensors.
"""

import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mqo_bench.inputs.arrays import is_instance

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


@cache
def _library_folders() -> tuple[str, ...]:
    own = str(Path(__file__).parents[2])
    return (own, sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())


def is_users_module(name: str | None) -> bool:
    """Whether a module is the user's work in progress, and not an installed library."""
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return True
    file = getattr(module, "__file__", None)
    return file is not None and not file.startswith(_library_folders())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _parts(value: Any) -> list[Any]:
    """Return what an object is made of, as far as that can change what a solver does."""
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None) if is_users_module(value.__name__) else None
        return [value.__name__, Path(file).read_bytes() if file and Path(file).is_file() else None]
    if isinstance(value, FunctionType | type) and not is_users_module(value.__module__):
        wrapped = getattr(value, "__wrapped__", None)  # a library's decorator around the user's function
        return [value.__module__, value.__qualname__, wrapped]
    if isinstance(value, FunctionType):
        used = {name: value.__globals__[name] for name in _names_in(value.__code__) if name in value.__globals__}
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, enclosed]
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


def fingerprint(value: Any) -> str:
    digest, waiting, seen = hashlib.sha256(), [value], dict[int, Any]()
    while waiting:
        value = waiting.pop()
        if type(value) in _PLAIN:
            digest.update(value if isinstance(value, bytes) else repr(value).encode())
        elif id(value) not in seen:
            seen[id(value)] = value  # kept alive, so that no other object gets its id
            parts = _parts(value)
            digest.update(f"{type(value).__name__}{len(parts)}".encode())
            waiting += parts
        digest.update(b",")
    return digest.hexdigest()[:10]
