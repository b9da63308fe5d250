"""Solvers and benchmarks for maximum independent set and MaxCut."""

from typing import TYPE_CHECKING, Any

from mqo_bench.errors import InputError, InputWarning, SolveError

if TYPE_CHECKING:
    from mqo_bench.api import Result, solve

__version__ = "0.1.0"
__all__ = ["InputError", "InputWarning", "Result", "SolveError", "__version__", "solve"]


def __getattr__(name: str) -> Any:
    # The API pulls in NumPy and Numba, which `mqo-bench --help` must not wait for.
    if name in ("Result", "solve"):
        from mqo_bench import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
