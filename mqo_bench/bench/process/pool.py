"""The harness's side of the supervisors: starting them, keeping idle ones for the next run, and handing one a run."""

import os
import select
import socket
import subprocess
import sys
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO
from weakref import WeakSet

from mqo_bench.bench.process.job import COMPILING, DONE, STOP, Job
from mqo_bench.bench.process.journal import LOG
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.support import children

_READ_AT_START = (
    "NUMBA_",
    "OMP_",
    "OPENBLAS_",
    "MKL_",
    "VECLIB_",
    "PYTHON",
    "LD_",
    "CUDA_",
    "MALLOC_",
    "MQO_BENCH_",
    "XDG_CACHE",
)
"""The variables that act when a process starts or imports. When one changes, an old supervisor will not do."""
_LOOK_EVERY_MS, _SECONDS_TO_END = 50, 5


class _Supervisor:
    def __init__(self, kind: object, job: Job, log: Path) -> None:
        self.kind, (self.socket, theirs) = kind, socket.socketpair()
        self._mark = uuid.uuid4().hex
        _every_supervisor.add(self)
        with theirs, log.open("ab") as errors:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "mqo_bench.bench.process.supervisor"],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=errors,
                env=job.environment | {children.MARK: self._mark},
                start_new_session=True,
            )
        self._waiter = threading.Thread(target=self._outlive, args=(process,), daemon=True)
        self._waiter.start()

    def _outlive(self, process: subprocess.Popen[bytes]) -> None:
        if process.wait():
            children.end_marked(self._mark)

    def close(self) -> None:
        """Let go of one that has ended, once all that it had started is gone too."""
        self.socket.close()
        self._waiter.join(_SECONDS_TO_END)

    @property
    def is_alive(self) -> bool:
        return self._waiter.is_alive()

    def hear(self, meanwhile: Callable[[], object]) -> bytes:
        """Return its next sign, or nothing if it is gone."""
        watcher = select.poll()
        watcher.register(self.socket, select.POLLIN)
        while not watcher.poll(_LOOK_EVERY_MS):
            meanwhile()
        try:
            return self.socket.recv(1)
        except ConnectionError:
            return b""

    def dismiss(self) -> None:
        """Have it end its run, leaving the journal, and then itself."""
        with self.socket, suppress(OSError):
            self.socket.sendall(STOP)
            self._waiter.join(_SECONDS_TO_END)


_every_supervisor = WeakSet[_Supervisor]()
_idle: list[_Supervisor] = []
_lock = threading.Lock()


def _forget_supervisors() -> None:
    """A fork of the caller must not share its supervisors, nor keep them alive by holding their sockets."""
    global _lock
    _lock = threading.Lock()
    for supervisor in _every_supervisor:
        supervisor.socket.close()
    _idle.clear()


os.register_at_fork(after_in_child=_forget_supervisors)


def _take_idle(kind: object) -> _Supervisor | None:
    with _lock:
        for supervisor in reversed(_idle.copy()):
            if supervisor.kind == kind or not supervisor.is_alive:
                _idle.remove(supervisor)
                if supervisor.kind == kind:
                    return supervisor
                supervisor.socket.close()
    return None


def supervise(
    job: Job, graph: IO[bytes], folder: Path, meanwhile: Callable[[], object], compiling: Callable[[], object]
) -> None:
    """Have a supervisor carry out a job, and return once its journal is complete.

    `meanwhile` is called several times a second. If it raises, or Ctrl-C comes, the run is ended first.
    """
    job.save(folder)
    fixed = {name: value for name, value in job.environment.items() if name.startswith(_READ_AT_START)}
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    own_code = (job.solver.digest, job.directory) if isinstance(job.solver, UserCode) else None
    kind = fixed, job.libraries, cores, own_code
    while True:
        waiting = _take_idle(kind)
        supervisor, signs = waiting or _Supervisor(kind, job, folder / LOG), b""
        try:
            with suppress(ConnectionError):
                socket.send_fds(supervisor.socket, [os.fsencode(folder)], [graph.fileno()])
            while not signs.endswith(DONE) and (sign := supervisor.hear(meanwhile)):
                signs += sign
                if sign == COMPILING:
                    compiling()
        except BaseException:
            supervisor.dismiss()
            raise
        if signs.endswith(DONE):
            with _lock:
                _idle.append(supervisor)
            return
        supervisor.close()
        if signs or not waiting:  # otherwise it had just left, idle, and another takes the job
            return
