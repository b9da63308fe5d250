"""Letting threads work side by side on parts of one search."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

from mqo_bench.solvers.run import Run, clock

_T = TypeVar("_T")
Work = Generator[None, None, _T]
"""A computation that yields every few milliseconds, so that its caller can stop it or put it aside."""

_SECONDS_APART = 0.05
"""Threads meet so often at least, so that a run ends soon after another method has proved its answer."""


class Team:
    def __init__(self, threads: int) -> None:
        self.threads = threads

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        """Its threads end when the team is dropped."""
        return ThreadPoolExecutor(self.threads)

    def each(self, work: Callable[[_T], None], parts: Sequence[_T]) -> None:
        """Do the work on all parts at once. They must not touch each other."""
        if parts:
            others = self._pool.map(work, parts[1:])
            work(parts[0])
            list(others)

    def together(self, works: Sequence[Work[_T]], current: Callable[[], Run]) -> Work[list[_T]]:
        """Carry out a piece of work on each thread. `current` gives the run, which changes with each turn.

        Without a time limit the pieces take turns, so that the run repeats.
        """
        results: dict[int, _T] = {}

        def advance(i: int, until: float) -> None:
            try:
                next(works[i])
                while clock() < until:
                    next(works[i])
            except StopIteration as end:
                results[i] = end.value

        while waiting := [i for i in range(len(works)) if i not in results]:
            run = current()
            if len(waiting) > 1 and run.time_limit:
                until = min(run.deadline, clock() + _SECONDS_APART)
                list(self._pool.map(advance, waiting, [until] * len(waiting)))
            else:
                for i in waiting:
                    advance(i, 0)
            if len(results) < len(works) or len(works) > 1:
                yield
        return [results[i] for i in range(len(works))]
