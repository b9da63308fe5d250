"""Compiling kernels ahead of a run, on several cores, and remembering which are in the cache."""

import gc
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from mqo_bench.harness.process import children
from mqo_bench.kernels.sources import digest
from mqo_bench.solvers.built_in import Rehearsal, rehearse
from mqo_bench.solvers.names import BUILT_IN
from mqo_bench.support.locks import locked
from mqo_bench.support.paths import cache_root


@cache
def _mark(rehearsal: Rehearsal) -> Path:
    """Return the file that says that its kernels have been compiled, from this source and by this compiler."""
    from mqo_bench.kernels.jit import toolchain

    source = digest(f"mqo_bench.solvers.{BUILT_IN[rehearsal.solver].rpartition('.')[0]}")
    key = repr((rehearsal, source, toolchain()))
    return cache_root() / "kernels" / "ready" / hashlib.sha256(key.encode()).hexdigest()[:16]


def uncompiled(rehearsals: Sequence[Rehearsal]) -> list[Rehearsal]:
    return [rehearsal for rehearsal in rehearsals if not _mark(rehearsal).exists()]


def start_compiling(rehearsals: Sequence[Rehearsal], cores: int) -> list[int]:
    """Fork processes that work through the list, each taking what no other has. Return their ids."""

    def work() -> None:
        gc.disable()  # the compiler makes millions of objects, and this process ends soon
        for wait in (False, True):  # the second pass waits for what another command is compiling
            for rehearsal in uncompiled(rehearsals):
                with locked(_mark(rehearsal).with_suffix(".lock"), wait=wait) as is_ours:
                    if is_ours and not _mark(rehearsal).exists():
                        rehearse(rehearsal)
                        _mark(rehearsal).touch()

    return [children.fork(work) for _ in range(min(cores, len(rehearsals)))]
