"""HiGHS as a helper of `auto`, in a process that can be ended. Some of its steps ignore its limit for minutes."""

import multiprocessing
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.base import SolverFailed
from mqo_bench.solvers.external.highs import Highs, counted_options
from mqo_bench.solvers.run import Recorder, Run, never

_LOOK_EVERY = 0.01


class _Sender(Recorder):
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        self._pipe.send(("offer", chosen))

    def bound(self, value: float) -> None:
        self._pipe.send(("prove", value))


def _search(run: Run, options: dict[str, object]) -> None:
    with suppress(SolverFailed):  # our own searches may still succeed
        Highs().search(run, options)


def _search_and_send(run: Run, pipe: Connection) -> None:
    run.recorder = _Sender(pipe)
    _search(run, {"threads": run.threads})


def ask_highs(run: Run, counted_seconds: float, gives_up: Callable[[], bool] = never) -> None:
    """Let HiGHS solve a program until the run's time is up or `gives_up` says so.

    Without a time limit it gets as many nodes as stand for `counted_seconds`, so that the run repeats.
    """
    if not run.time_limit:
        _search(run, counted_options(counted_seconds))
        return
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    helper = context.Process(target=_search_and_send, args=(run, sender))
    helper.start()
    sender.close()
    try:
        with receiver, suppress(EOFError):
            while run.spent() < 1 and not gives_up():
                if receiver.poll(min(_LOOK_EVERY, run.remaining())):
                    method, argument = receiver.recv()
                    getattr(run, method)(argument)
    finally:
        helper.kill()
        helper.join()
