"""How kernels are compiled and cached.

Numba's own cache notices a change to a kernel's file, but not to the files of the kernels that it calls, and it
writes beside the source. So each module gets a folder in the user's cache, named after all the source it depends on.
"""

import fcntl
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from mqo_bench.paths import cache_root

_HERE = Path(__file__).parent


@cache
def _digest(module: str) -> str:
    source = (_HERE / f"{module}.py").read_text(encoding="utf-8")
    imported = re.findall(r"^from mqo_bench\.kernels\.(\w+) import", source, re.MULTILINE)
    source += (_HERE.parent / "arrays.py").read_text(encoding="utf-8") + "".join(map(_digest, imported))
    return hashlib.sha256(source.encode()).hexdigest()[:12]


_compiling: list[object] = []


def _one_process_at_a_time(compile_now: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Two processes that save different signatures of a kernel at once can leave its index naming the wrong code."""

    def compile_alone(signature: Any) -> Any:
        with global_compiler_lock, (cache_root() / "kernels.lock").open("a") as lock:
            if not _compiling:  # a kernel's callees compile under their caller's lock
                fcntl.flock(lock, fcntl.LOCK_EX)
            _compiling.append(signature)
            try:
                return compile_now(signature)
            finally:
                _compiling.pop()

    return compile_alone


def _load_without_the_compiler(store: Any) -> None:
    """Before it reads its cache, Numba imports every implementation that it has, and SciPy with them.

    That is a third of a run's start-up, and cached code needs only the allocator. A compilation imports them itself.
    """

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return store._load_overload(signature, context)

    if hasattr(store, "_load_overload"):
        store.load_overload = load


def _decorator(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_lazily(function: Callable[..., Any]) -> Any:
        module = function.__module__.rpartition(".")[2]
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_root() / "kernels" / f"{module}-{_digest(module)}")
        try:
            dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = users_folder
        dispatcher.compile = _one_process_at_a_time(dispatcher.compile)
        _load_without_the_compiler(dispatcher._cache)
        return dispatcher

    return compile_lazily


kernel = _decorator(cache=True)
"""A compiled function that may allocate."""

hot = _decorator(cache=True, _nrt=False)
"""A compiled function that allocates nothing, and so is spared reference counting on its arrays."""

inline = _decorator(_nrt=False, forceinline=True, no_cpython_wrapper=True)
"""A small helper that only kernels call."""

parallel = _decorator(cache=True, parallel=True, _nrt=True)
"""A compiled function whose `prange` loop runs on several threads."""
