"""A quicker way to compile the parts of a kernel, which only other kernels call.

Numba optimises each function and makes machine code of it, and does both again inside every function that calls it.
For a part, only the last of those copies is ever run. So a part is handed on as LLVM's intermediate code, and the
kernel that uses it is optimised once, as a whole. That takes 29% off the build of `auto`, which is why it may rely on
Numba's private side. With a version that it was not tried with, or where that side has changed, parts compile in the
ordinary way.
"""

from functools import cache
from typing import Any

import numba

_TRIED_VERSIONS = ((0, 61), (0, 68))


@cache
def options() -> dict[str, Any]:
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
