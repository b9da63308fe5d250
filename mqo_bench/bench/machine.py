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

_TOLERATED_WAIT_PERCENT = 30
"""A run that shares its core with one other process waits half of the time. Ordinary noise takes a few percent."""


def _number_from(variable: str, unit: str) -> float | None:
    if not (text := os.environ.get(variable)):
        return None
    if not re.fullmatch(r"[0-9]+(\.[0-9]*)?", text):
        raise InputError(f"{variable} must be a number of {unit}, not {text!r}")
    return float(text)


def megabytes_from(variable: str) -> float | None:
    """Return, in bytes, a size that the environment gives in MB."""
    megabytes = _number_from(variable, "megabytes")
    return None if megabytes is None else megabytes * 1e6


def tolerated_wait() -> float:
    """Return the share of its time that a run may spend waiting for a core without counting as starved."""
    percent = _number_from("MQO_BENCH_STARVED_PERCENT", "percent")
    return (_TOLERATED_WAIT_PERCENT if percent is None else percent) / 100


_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_CPU_INFO = Path("/proc/cpuinfo")
_GENERATION = ("cpu family", "model", "CPU implementer", "CPU part")
"""The first two are an x86's, and the others an ARM's."""
_VECTOR_FLAGS = ("avx512f", "avx2")
"""The widest first. A virtual machine may hide what the chip has, and the kernels' speed depends on it."""


def _group_limits(controller: str, *names: str) -> list[list[float]]:
    """Read a limit of this process's control group and of those above it, as a container or SLURM sets them.

    Version 1 has a tree for each `controller`, and version 2 has one, for "". The files' words are joined.
    """
    limits = []
    with suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()):
            for root in {_GROUPS / controllers, _GROUPS / controller} if controller in controllers.split(",") else ():
                for folder in (own := root / path.lstrip("/"), *own.parents):
                    if (folder / names[0]).is_file():
                        limits.append([word for name in names for word in (folder / name).read_text().split()])
    return [list(map(float, words)) for words in limits if words and all(map(str.isdigit, words))]


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = _group_limits("", "cpu.max") + _group_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    return min([usable, *(max(1, int(quota // period)) for quota, period in quotas)])


def memory() -> float:
    """Return the bytes that runs may use."""
    limits = [words[0] for words in _group_limits("", "memory.max") + _group_limits("memory", "memory.limit_in_bytes")]
    return megabytes_from("MQO_BENCH_MEMORY_MB") or min([psutil.virtual_memory().available, *limits])


@cache
def cpu_name() -> str:
    """Name the CPU, with the numbers of its generation: a virtual machine may call three of them "AMD EPYC"."""
    facts = {}
    with suppress(OSError):
        for line in _CPU_INFO.read_text().partition("\n\n")[0].splitlines():
            key, _, value = line.partition(":")
            facts[key.strip()] = value.strip()
    name = facts.get("model name") or platform.processor() or platform.machine()
    marks = [f"{key.lower().removeprefix('cpu ')} {facts[key]}" for key in _GENERATION if key in facts]
    marks += [flag for flag in _VECTOR_FLAGS if flag in facts.get("flags", "").split()][:1]
    return f"{name} ({', '.join(marks)})" if marks else name


@cache
def versions() -> dict[str, str]:
    found = {"mqo-bench": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "torch"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


def lacks_memory(needed: float, free: float | None = None) -> str | None:
    """Say so if so many bytes do not fit."""
    free = memory() if free is None else free
    return f"it needs about {needed / 1e9:,.2f} GB, and {free / 1e9:,.2f} GB is free" if needed > free else None
