"""Compiling kernels ahead of a run, on several cores, and remembering which are in the cache."""

import gc
import hashlib
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from mqo_bench.kernels.sources import digest
from mqo_bench.solvers.built_in import BUILT_IN, WarmUp, warm_up
from mqo_bench.support import children
from mqo_bench.support.files import cache_root, locked
from mqo_bench.support.messages import say


@cache
def _mark(wanted: WarmUp) -> Path:
    """Return the file that says that its kernels have been compiled, from this source and by this compiler."""
    from mqo_bench.kernels.jit import toolchain

    source = digest(f"mqo_bench.{BUILT_IN[wanted.solver].rpartition('.')[0]}")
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


class BuildProgress:
    """A bar in a terminal, unless another bar has taken over standard error."""

    def __init__(self, warm_ups: Sequence[WarmUp]) -> None:
        self._warm_ups = warm_ups
        self._bar: Progress | None = None

    def start(self, message: str) -> None:
        say(message)
        if sys.stderr.isatty() and sys.stderr is sys.__stderr__:
            columns = BarColumn(30), MofNCompleteColumn(), TimeElapsedColumn()
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._task = self._bar.add_task("", total=len(self._warm_ups))
            self._bar.start()

    def update(self) -> None:
        if self._bar:
            self._bar.update(self._task, completed=len(self._warm_ups) - len(uncompiled(self._warm_ups)))
            if self._bar.finished:
                self.close()

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None
