"""What this machine has."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

from mqo_bench import __version__
from mqo_bench.errors import InputError


def megabytes_from(variable: str) -> float | None:
    """Return, in bytes, a size that the environment gives in MB."""
    if not (text := os.environ.get(variable)):
        return None
    if not re.fullmatch(r"[0-9]+(\.[0-9]*)?", text):
        raise InputError(f"{variable} must be a number of megabytes, not {text!r}")
    return float(text) * 1e6


def _group_limits(name: str) -> list[list[str]]:
    """Read a limit of this process's control group and of those above it, as a container or SLURM sets them."""
    limits = []
    with suppress(OSError):
        own = Path("/sys/fs/cgroup", Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        limits = [(folder / name).read_text().split() for folder in (own, *own.parents) if (folder / name).is_file()]
    return [words for words in limits if words and words[0].isdigit()]


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([usable, *(max(1, int(quota) // int(period)) for quota, period in _group_limits("cpu.max"))])


def memory() -> float:
    """Return the bytes that runs may use."""
    limits = [float(words[0]) for words in _group_limits("memory.max")]
    return megabytes_from("MQO_BENCH_MEMORY_MB") or min([psutil.virtual_memory().available, *limits])


@cache
def cpu_name() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as info:
        for line in info:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


@cache
def versions() -> dict[str, str]:
    found = {"mqo-bench": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "torch"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
