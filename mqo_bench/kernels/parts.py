"""A quicker way to compile the parts of a kernel, which only other kernels call.

Numba optimises each function and makes machine code of it, and does both again inside every function that calls it.
For a part, only the last of those copies is ever run. So a part is handed on as LLVM's intermediate code, and the
kernel that uses it is optimised once, as a whole. This relies on Numba's private side, so it is done only for the
versions that it was tried with, and others compile in the ordinary way.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TRIED_VERSIONS = ((0, 61), (0, 68))


class _Part(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM makes no machine code for such a function


class _PartCompiler(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _Part(target_context.codegen(), "part"), *others)


def options() -> dict[str, Any]:
    """Return the options of `numba.njit` for a part."""
    oldest, newest = _TRIED_VERSIONS
    return {"pipeline_class": _PartCompiler} if oldest <= numba.version_info.short <= newest else {}
