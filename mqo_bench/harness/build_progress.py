"""Telling the user that a solver is being compiled, and how far that has come."""

import sys
from collections.abc import Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from mqo_bench.harness.process.compiling import uncompiled
from mqo_bench.solvers.built_in import WarmUp
from mqo_bench.support.messages import say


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
