"""The process that holds a user's own solver, so that its file is run and its model loaded once for many runs.

The supervisor forks it, and passes it one run after another. It forks a worker for each, which leaves nothing behind
for the next. But threads do not survive a fork, and nor does a GPU's context, which has some. So if loading has started
any, the host does each run itself, and is loaded anew only after a run that had to be killed.
"""

import faulthandler
import importlib
import json
import os
import resource
import select
import signal
import socket
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil

from mqo_bench.bench.process.job import Job
from mqo_bench.bench.process.journal import LOG, Journal
from mqo_bench.bench.process.worker import crash_facts, take_the_callers_place, work
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.own.dependencies import Watcher, stamps_in
from mqo_bench.solvers.own.forms import LIBRARIES
from mqo_bench.solvers.own.functions import generators_of
from mqo_bench.support import children

_LONGEST_MESSAGE = 1 << 16
_SECONDS_TO_DIE = 5


def _load(job: Job) -> dict[str, Any] | None:
    """Load the user's code, and return the facts of its failure if it fails."""
    assert isinstance(job.solver, UserCode)
    try:
        job.solver.load(in_a_host=True)
        generators_of(job.solver)
        for form in job.solver.signature.arguments if job.solver.signature else ():
            if form in LIBRARIES:
                importlib.import_module(LIBRARIES[form])
    except (Exception, SystemExit) as error:
        return crash_facts(error)
    return None


def _carry_out(supervisor: socket.socket, job: Job, folder: Path, graph: int, pipe: int) -> dict[str, Any]:
    def do_the_run() -> None:
        work(job, graph, folder, pipe)

    if psutil.Process().num_threads() > 1:
        do_the_run()
        return {"code": 0, "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}
    worker = children.fork(do_the_run)
    os.close(graph)
    supervisor.send(json.dumps({"worker": worker}).encode())
    _, status, usage = os.wait4(worker, 0)
    return {"code": os.waitstatus_to_exitcode(status), "peak": usage.ru_maxrss}


def _serve(supervisor: socket.socket) -> None:
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())  # the supervisor's line to the harness
    faulthandler.enable()
    failure, watcher = None, Watcher()
    while True:
        name, (graph, pipe), _, _ = socket.recv_fds(supervisor, _LONGEST_MESSAGE, 2)
        watcher.pause()
        job = Job.load(folder := Path(os.fsdecode(name)))
        with (folder / LOG).open("ab") as log:
            os.dup2(log.fileno(), sys.stderr.fileno())
        take_the_callers_place(job)
        watcher.begin(job.places, folder)
        if failure := failure or _load(job):
            with closing(Journal(folder)) as journal:
                journal.write(**failure)
            os.close(graph)
        ending = {"code": 0} if failure else _carry_out(supervisor, job, folder, graph, pipe)
        os.close(pipe)
        supervisor.send(json.dumps(ending).encode())


class Host:
    """The supervisor's side of it."""

    def __init__(self, inherited: list[int]) -> None:
        """`inherited` are the supervisor's open files, which the host must not keep open."""
        self._socket, theirs = socket.socketpair(type=socket.SOCK_DGRAM)

        def become_host() -> None:
            for descriptor in inherited:
                os.close(descriptor)
            _serve(theirs)

        with theirs:
            self.pid = children.fork(become_host)
        self._socket.setblocking(False)
        self.is_alive, self._is_busy = True, False
        self._worker: int | None = None
        self._stamps: dict[str, str] = {}
        """Of all that its last run has read."""

    def can_take(self, job: Job) -> bool:
        """It cannot if it holds a model that has been retrained since, or a module that has been edited."""
        if self.is_alive and any(job.places.stamp(key) != stamp for key, stamp in self._stamps.items()):
            self._leave()
            children.end_all([self.pid])
        return self.is_alive

    def fileno(self) -> int:
        return self._socket.fileno()

    def begin(self, folder: Path, graph: int, pipe: int) -> None:
        self._is_busy, self._worker, self._folder = True, None, folder
        with suppress(OSError):  # if it has died meanwhile, `ending` says so
            socket.send_fds(self._socket, [os.fsencode(folder)], [graph, pipe])

    def ending(self) -> dict[str, Any] | None:
        """Return the run's exit code and peak memory, if it has ended."""
        with suppress(OSError):
            while "worker" in (message := json.loads(self._socket.recv(_LONGEST_MESSAGE))):
                self._worker = message["worker"]
            self._is_busy = False
            return dict(message)
        exited, status, usage = os.wait4(self.pid, os.WNOHANG)
        if not exited:
            return None
        self._leave()
        return {"code": os.waitstatus_to_exitcode(status), "peak": usage.ru_maxrss}

    def end_the_run(self) -> int:
        """Kill the worker and its group, and return their peak memory. If the host is itself at work, it has to go."""
        peak = 0
        if self._worker is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._worker, signal.SIGKILL)
            if self._is_busy:
                select.select([self], [], [], _SECONDS_TO_DIE)
                peak = (self.ending() or {}).get("peak", 0)
        if self._is_busy:
            self._leave()
        if self.is_alive:
            children.end_orphans(keeping=self.pid)
        else:
            peak = max(peak, children.end_all([self.pid]))
        self._stamps = stamps_in(self._folder)
        return peak

    def _leave(self) -> None:
        self.is_alive = self._is_busy = False
        self._socket.close()
