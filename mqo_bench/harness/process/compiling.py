"""Compiling kernels ahead of a run, on several cores, and remembering which are in the cache."""

import gc
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from mqo_bench.harness.process import children
from mqo_bench.kernels.sources import digest
from mqo_bench.solvers.built_in import WarmUp, warm_up
from mqo_bench.solvers.names import BUILT_IN
from mqo_bench.support.locks import locked
from mqo_bench.support.paths import cache_root


@cache
def _mark(wanted: WarmUp) -> Path:
    """Return the file that says that its kernels have been compiled, from this source and by this compiler."""
    from mqo_bench.kernels.jit import toolchain

    source = digest(f"mqo_bench.solvers.{BUILT_IN[wanted.solver].rpartition('.')[0]}")
    key = repr((wanted, source, toolchain()))
    return cache_root() / "kernels" / "ready" / hashlib.sha256(key.encode()).hexdigest()[:16]


def uncompiled(warm_ups: Sequence[WarmUp]) -> list[WarmUp]:
    return [each for each in warm_ups if not _mark(each).exists()]


def start_compiling(warm_ups: Sequence[WarmUp], cores: int) -> list[int]:
    """Fork processes that work through the list, each taking what no other has. Return their ids."""

    def work() -> None:
        gc.disable()  # the compiler makes millions of objects, and this process ends soon
        for wait in (False, True):  # the second pass waits for what another command is compiling
            for each in uncompiled(warm_ups):
                with locked(_mark(each).with_suffix(".lock"), wait=wait) as is_ours:
                    if is_ours and not _mark(each).exists():
                        warm_up(each)
                        _mark(each).touch()

    return [children.fork(work) for _ in range(min(cores, len(warm_ups)))]
