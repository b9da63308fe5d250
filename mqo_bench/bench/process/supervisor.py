"""The process that watches over runs, one after another: `python -m mqo_bench.bench.process.supervisor`.

It keeps the package imported and the kernels loaded, and forks a worker for each run, which therefore starts in
milliseconds and leaves nothing behind for the next. It ends the worker with all its descendants once that has finished,
has overrun, or is no longer wanted. The last shows as end of file on standard input, a socket that the harness holds
open, so it works even after `kill -9`. The supervisor itself runs no plug-in's code, and never sees a run's graph.
"""

import gc
import importlib
import os
import select
import shutil
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from mqo_bench.bench.process.compiling import compilers
from mqo_bench.bench.process.host import Host
from mqo_bench.bench.process.job import ACCEPTED, COMPILING, DONE, STOP, Job
from mqo_bench.bench.process.journal import LOG, Journal
from mqo_bench.bench.process.timekeeper import Timekeeper
from mqo_bench.bench.process.worker import work
from mqo_bench.solvers.built_in import BUILT_IN, load_built_in
from mqo_bench.solvers.loading import uncompiled
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.run import clock
from mqo_bench.support import children

PREPARATION_SECONDS = 1800
IDLE_SECONDS = float(os.environ.get("MQO_BENCH_IDLE_SECONDS") or 30)
"""A supervisor holds a few hundred megabytes, and takes about a second to replace."""
_LOOK_WHILE_EXITING_EVERY = 0.0005
_SECONDS_TO_WIND_UP = 0.5


class _Unwanted(Exception):
    """The harness has asked for the run's end, or is gone."""


def _wait(harness: socket.socket, others: list[int], seconds: float) -> list[int]:
    """Wait until one of `others` can be read, and return those that can."""
    ready = select.select([harness.fileno(), *others], [], [], seconds)[0]
    if harness.fileno() in ready:
        with suppress(OSError):
            if harness.recv(1) == STOP:
                raise _Unwanted("stopped")
        raise _Unwanted("abandoned")
    return ready


def _preload(harness: socket.socket, job: Job) -> None:
    """Load what the run needs. Whatever fails here fails again in the worker, which reports it."""
    with suppress(Exception):
        for library in job.libraries:
            importlib.import_module(library)
        if isinstance(job.solver, str) and job.solver in BUILT_IN:
            load_built_in(job.solver)
    if uncompiled(job.warm_ups):
        harness.sendall(COMPILING)
        with compilers(job.warm_ups, job.compile_cores) as are_at_work:
            while are_at_work():
                _wait(harness, [], 0.01)
    for each in job.warm_ups if children.BLAS_SURVIVES_A_FORK else ():
        # Neither a pool of threads nor a CUDA context survives a fork.
        if each.threads == 1 and each.device == "cpu" and not uncompiled([each]):
            with suppress(Exception):
                each.carry_out()


def _ending_of(worker: int) -> dict[str, Any] | None:
    exited, status, usage = os.wait4(worker, os.WNOHANG)
    return {"code": os.waitstatus_to_exitcode(status), "peak": usage.ru_maxrss} if exited else None


def _watch(
    harness: socket.socket, pipe: int, keeper: Timekeeper, ending: Callable[[], dict[str, Any] | None], signs: list[int]
) -> dict[str, Any]:
    """Wait for the run's end, and say how it came. The worker writes on `pipe` how long it may take."""
    deadline, is_exiting = time.monotonic() + PREPARATION_SECONDS, False
    while time.monotonic() < deadline:
        if is_exiting:
            _wait(harness, signs, _LOOK_WHILE_EXITING_EVERY)
        elif pipe in _wait(harness, [pipe, *signs], keeper.seconds_to_next_look()):
            if message := os.read(pipe, 64):
                worker, allowed = message.split()
                keeper.start(int(worker), float(allowed))
                deadline = time.monotonic() + float(allowed) + _SECONDS_TO_WIND_UP
            else:
                is_exiting = True
        keeper.look()
        if facts := ending():
            return {"ending": "exited", **facts}
    return {"ending": "killed"}


class _Supervisor:
    def __init__(self, harness: socket.socket) -> None:
        self.harness = harness
        self._workers: list[int] = []
        self._host: Host | None = None
        """Only a supervisor for a user's own solver has one, and then it serves that solver alone."""

    def _run(self, job: Job, folder: Path, graph: int, reader: int, writer: int, keeper: Timekeeper) -> dict[str, Any]:
        def become_worker() -> None:
            os.dup2(os.open(os.devnull, os.O_RDONLY), self.harness.fileno())
            work(job, graph, folder, writer)

        if isinstance(job.solver, UserCode):
            if self._host is None or not self._host.can_take(job):
                self._host = Host(inherited=[graph, reader, writer])
            self._host.begin(folder, graph, writer)
            os.close(writer)
            return _watch(self.harness, reader, keeper, self._host.ending, [self._host.fileno()])
        _preload(self.harness, job)
        self._workers = [worker := children.fork(become_worker)]
        os.close(writer)
        return _watch(self.harness, reader, keeper, lambda: _ending_of(worker), [])

    def _end_the_run(self) -> int:
        """Return the peak memory of what had to be killed."""
        if self._host:
            return self._host.end_the_run()
        workers, self._workers = self._workers, []
        return children.end_all(workers)

    def see_through(self, folder: Path, graph: int) -> bool:
        """See one run through, and tell whether the harness may want another."""
        job, (reader, writer), keeper = Job.load(folder), os.pipe(), Timekeeper(folder)
        with (folder / LOG).open("ab") as log:
            os.dup2(log.fileno(), sys.stderr.fileno())
        try:
            self.harness.sendall(ACCEPTED)
            facts = self._run(job, folder, graph, reader, writer, keeper)
        except (_Unwanted, ConnectionError) as error:
            facts = {"ending": str(error) if isinstance(error, _Unwanted) else "abandoned"}
        finally:
            ended, peak = clock(), self._end_the_run()
        os.close(reader)
        if facts["ending"] != "abandoned":
            peak = max(peak, facts.get("peak", 0)) * children.BYTES_PER_UNIT_OF_RSS
            with suppress(OSError), closing(Journal(folder)) as journal:
                journal.write(**facts | keeper.facts() | {"ended": ended, "peak": peak})
                self.harness.sendall(DONE)
                return bool(facts["ending"] != "stopped")
        shutil.rmtree(folder, ignore_errors=True)
        return False


def main() -> None:
    children.adopt_orphans()
    # A batch system that signals every process must not leave a worker without its supervisor.
    for number in children.SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    gc.disable()  # imports create no garbage worth looking for, and a run creates none here
    harness, is_wanted = socket.socket(fileno=sys.stdin.fileno()), True
    supervisor = _Supervisor(harness)
    while is_wanted and select.select([harness], [], [], IDLE_SECONDS)[0]:
        folder, files, _, _ = socket.recv_fds(harness, 1 << 16, 1)
        if not files:
            break
        is_wanted = supervisor.see_through(Path(os.fsdecode(folder)), files[0])
        os.close(files[0])
    children.end_all([])
    os._exit(0)


if __name__ == "__main__":
    main()
