"""Solvers and benchmarks for maximum independent set and MaxCut."""

from typing import TYPE_CHECKING, Any

from mqo_bench.errors import InputError, InputWarning, SolveError

if TYPE_CHECKING:
    from mqo_bench.api import Result, solve
    from mqo_bench.benchmarking import benchmark
    from mqo_bench.results.frames import load_results

__version__ = "0.1.0"
__all__ = ["InputError", "InputWarning", "Result", "SolveError", "__version__", "benchmark", "load_results", "solve"]


def __getattr__(name: str) -> Any:
    # The API pulls in NumPy and Numba, which `mqo-bench --help` must not wait for.
    if name in ("Result", "solve"):
        from mqo_bench import api

        return getattr(api, name)
    if name == "benchmark":
        from mqo_bench import benchmarking

        return benchmarking.benchmark
    if name == "load_results":
        from mqo_bench.results import frames

        return frames.load_results
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
