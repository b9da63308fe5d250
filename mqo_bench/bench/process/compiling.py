"""Compiling kernels ahead of a run, on several cores: `python -m mqo_bench.bench.process.compiling` is one of them."""

import gc
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from mqo_bench.bench import machine
from mqo_bench.solvers.loading import WarmUp, mark_of, uncompiled
from mqo_bench.solvers.run import never
from mqo_bench.support import children
from mqo_bench.support.files import locked
from mqo_bench.support.messages import say

_LOOK_EVERY = 0.05


@contextmanager
def compilers(warm_ups: Sequence[WarmUp], cores: int) -> Iterator[Callable[[], bool]]:
    """Start processes that work through the list. Yield a function that tells whether any is still at work."""
    missing, processes = uncompiled(warm_ups), []
    try:
        for _ in range(min(cores, len(missing))):
            command = [sys.executable, "-P", "-m", __spec__.name]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, env=children.environment_for(1), process_group=0)
            processes.append(process)
            assert process.stdin
            with process.stdin:
                pickle.dump(missing, process.stdin)
        yield lambda: any(process.poll() is None for process in processes)
    finally:
        for process in processes:
            process.kill()
            process.wait()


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


def compile_and_show(warm_ups: Sequence[WarmUp], notice: str, is_called_off: Callable[[], bool] = never) -> None:
    with closing(BuildProgress(warm_ups)) as build, compilers(warm_ups, machine.cores()) as are_at_work:
        build.start(notice)
        while are_at_work() and not is_called_off():
            build.update()
            time.sleep(_LOOK_EVERY)


def main() -> None:
    """Take each warm-up that no other process has. The second pass waits for what another command is compiling."""
    children.die_with_the_parent()
    gc.disable()  # the compiler makes millions of objects, and this process ends soon
    warm_ups = pickle.load(sys.stdin.buffer)
    for wait in (False, True):
        for each in uncompiled(warm_ups):
            with locked(mark_of(each).with_suffix(".lock"), wait=wait) as is_ours:
                if is_ours and not mark_of(each).exists():
                    each.carry_out()
    os._exit(0)  # tearing down LLVM would only cost time


if __name__ == "__main__":
    main()
