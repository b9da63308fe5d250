"""How kernels are compiled and cached.

Numba's own cache notices a change to a kernel's file, but not to the files of the kernels that it calls, and it
writes beside the source. So each module gets a folder in the user's cache, named after all the source that it
depends on and the versions of Numba and LLVM.

A quicker way to compile the parts of a kernel, which only other kernels call.

Numba optimises each function and makes machine code of it, and does both again inside every function that calls it.
For a part, only the last of those copies is ever run. So a part is handed on as LLVM's intermediate code, and the
kernel that uses it is optimised once, as a whole. That takes 29% off the build of `auto`, which is why it may rely on
Numba's private side. With a version that it was not tried with, or where that side has changed, parts compile in the
ordinary way.
"""

import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import get_host_cpu_features, llvm_version_info

from mqo_bench.kernels.sources import digest
from mqo_bench.support.files import are_intact, cache_root, locked, write_checksums

_TRIED_VERSIONS = ((0, 61), (0, 68))


@cache
def _options_of_a_part() -> dict[str, Any]:
    """Return the options of `numba.njit` for a part."""
    oldest, newest = _TRIED_VERSIONS
    if not oldest <= numba.version_info.short <= newest:
        return {}
    try:
        return {"pipeline_class": _compiler_of_parts()}
    except ImportError:
        return {}


def _compiler_of_parts() -> type:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Part(JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            self._finalized = True
            self._get_module_for_linking()  # keeps a copy for the callers
            self._finalized = False
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"  # LLVM makes no machine code for such a function

    class PartCompiler(Compiler):
        def __init__(self, typing_context: Any, target_context: Any, library: Any, *others: Any) -> None:
            super().__init__(typing_context, target_context, Part(target_context.codegen(), "part"), *others)

    return PartCompiler


_ONE_THREAD_AT_A_TIME = threading.RLock()


def _with_a_sound_cache(dispatcher: Any, folder: Path) -> Callable[[Any], Any]:
    """Return the kernel's `compile`, made safe against other processes and against damaged files.

    Two processes that save different signatures of a kernel at once can leave its index naming the wrong code. Each
    kernel has a lock of its own, so different ones compile side by side. No kernel calls itself, so the locks are
    always taken from caller to callee and cannot deadlock.

    Numba runs whatever it finds in its cache, so files that fail their checksums are removed before it looks.
    """
    compile_or_load, name = dispatcher.compile, dispatcher.__name__
    numbas_folder = Path(dispatcher.stats.cache_path)
    checksums = numbas_folder / f"{name}.sha256"

    def cached_files() -> list[Path]:
        return list(numbas_folder.glob(f"*.{name}-*.nb[ic]"))

    def compile_alone(signature: Any) -> Any:
        with _ONE_THREAD_AT_A_TIME, locked(folder / f"{name}.lock"):
            if not are_intact(cached_files(), checksums):
                for file in cached_files():
                    file.unlink(missing_ok=True)
            misses_before = dispatcher.stats.cache_misses.total()
            compiled = compile_or_load(signature)
            if dispatcher.stats.cache_misses.total() > misses_before:
                write_checksums(cached_files(), checksums)
            return compiled

    return compile_alone


def _load_without_the_compiler(dispatcher: Any) -> None:
    """Before it reads its cache, Numba imports every implementation that it has, and SciPy with them.

    That is a third of a cold start, and cached code needs only the allocator. This shortcut uses Numba's private side.
    Where that has changed, kernels load in the ordinary way.
    """
    with suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        store = dispatcher._cache
        start_allocator, read, ordinary = rtsys.initialize, store._load_overload, store.load_overload

        def load(signature: Any, context: Any) -> Any:
            try:
                start_allocator(context)
                return read(signature, context)
            except (TypeError, AttributeError):
                return ordinary(signature, context)

        store.load_overload = load


def cpu_features() -> list[str]:
    """List the features of the CPU that Numba compiles for, by their names in LLVM."""
    features = numba.config.CPU_FEATURES
    if features is None:
        try:
            features = get_host_cpu_features().flatten() if numba.config.ENABLE_AVX else ""
        except RuntimeError:  # LLVM cannot tell on every platform
            features = ""
    return [feature[1:] for feature in features.split(",") if feature.startswith("+")]


@cache
def toolchain() -> str:
    """Return a hash of all that compiled code depends on besides our source: the compiler's parts, and the CPU."""
    versions = numba.__version__, llvmlite.__version__, llvm_version_info, np.__version__, sys.version
    return hashlib.sha256(repr((versions, numba.config.CPU_NAME, cpu_features())).encode()).hexdigest()[:8]


def cache_folder(module: str) -> Path:
    source = digest(module, of_kernels=True)
    return cache_root() / "kernels" / f"{module.removeprefix('mqo_bench.')}-{source}-{toolchain()}"


def _decorator(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_lazily(function: Callable[..., Any]) -> Any:
        folder = cache_folder(function.__module__)
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = _njit(function, options)
        finally:
            numba.config.CACHE_DIR = users_folder
        if options.get("cache"):
            dispatcher.compile = _with_a_sound_cache(dispatcher, folder)
            _load_without_the_compiler(dispatcher)
        return dispatcher

    return compile_lazily


def _njit(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile even under NUMBA_DISABLE_JIT, which users set for their own code: vector kernels have no Python form."""
    users_choice, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        return numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    finally:
        numba.config.DISABLE_JIT = users_choice


def _without_reference_counts() -> dict[str, bool]:
    """Return Numba's private option for that, if it still has it. It takes over a fifth off the time of reductions."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


_NO_COUNTING = _without_reference_counts()

kernel = _decorator(cache=True, **dict.fromkeys(_NO_COUNTING, True))
"""A compiled function that may allocate."""

hot = _decorator(cache=True, **_NO_COUNTING)
"""A compiled function that allocates nothing, and so is spared reference counting on its arrays."""

step = _decorator(no_cpython_wrapper=True, **_NO_COUNTING, **_options_of_a_part())
"""A part of a kernel, which only kernels call. It is cached inside them, and so compiles sooner than a `hot` one."""

inline = _decorator(forceinline=True, no_cpython_wrapper=True, **_NO_COUNTING, **_options_of_a_part())
"""A small helper that only kernels call."""

parallel = _decorator(cache=True, parallel=True, **dict.fromkeys(_NO_COUNTING, True))
"""A compiled function whose `prange` loop runs on several threads."""
