"""Solvers and benchmarks for maximum independent set and MaxCut."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from mqo_bench.errors import InputError, InputWarning, SolveError

if TYPE_CHECKING:
    from mqo_bench.api import Alternative, Result, solve
    from mqo_bench.bench.frames import load_results
    from mqo_bench.benchmarking import benchmark, results_table
    from mqo_bench.tuning import tune

if sys.platform == "win32":  # every run is a forked process. Unlike an exception, this prints no traceback
    raise SystemExit("mqo-bench runs on Linux and macOS. On Windows, install it inside WSL.")

__version__ = "0.1.0"
__all__ = [
    "Alternative",
    "InputError",
    "InputWarning",
    "Result",
    "SolveError",
    "__version__",
    "benchmark",
    "load_results",
    "results_table",
    "solve",
    "tune",
]

_MODULES = {
    "Alternative": "api",
    "Result": "api",
    "solve": "api",
    "benchmark": "benchmarking",
    "tune": "tuning",
    "load_results": "bench.frames",
    "results_table": "benchmarking",
}


def __getattr__(name: str) -> Any:
    # The API pulls in NumPy and Numba, which `mqo-bench --help` must not wait for.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
