"""The process that watches over a run: `python -m mqo_bench.harness.process.guard FOLDER`.

It forks the worker, and ends it with all its descendants once it has finished, has overrun, or is no longer wanted.
The last shows as end of file on standard input, which the harness holds open, so it works even after `kill -9`.
This module imports nothing heavy, and never runs solver code.
"""

import ctypes
import os
import resource
import select
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from mqo_bench.harness.process.journal import Journal

PREPARATION_SECONDS = 1800
_PR_SET_CHILD_SUBREAPER = 36


def _watch(worker: int, pipe: int) -> tuple[str, int | None]:
    """Wait for the run's end, and return its kind and the worker's wait status, if it has exited."""
    deadline, watched = time.monotonic() + PREPARATION_SECONDS, [0, pipe]
    while True:
        ready = select.select(watched, [], [], 0.05 if pipe in watched else 0.002)[0]
        if 0 in ready:
            return "abandoned", None
        if pipe in ready:
            if allowed := os.read(pipe, 64):
                deadline = time.monotonic() + float(allowed)
            else:
                watched.remove(pipe)
        exited, status = os.waitpid(worker, os.WNOHANG)
        if exited:
            return "exited", status
        if time.monotonic() > deadline:
            return "killed", None


def _end_descendants(worker: int) -> None:
    """Kill the worker's group, then whatever had left it: as the subreaper, this process inherits every orphan."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(worker, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0]:
                continue
            import psutil

            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.005)


def _become_worker(folder: Path, pipe: int) -> None:
    code = 1
    try:
        os.setpgid(0, 0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        from mqo_bench.harness.process.worker import work

        work(folder, lambda seconds: os.write(pipe, str(seconds).encode()))
        code = 0
    except BaseException as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
    finally:
        os._exit(code)  # tearing down torch and LLVM would only cost time


def main(folder: Path) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    reader, writer = os.pipe()
    if (worker := os.fork()) == 0:
        _become_worker(folder, writer)
    os.close(writer)
    # A batch system that signals every process must not leave the worker without its guard.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    with suppress(OSError):
        os.setpgid(worker, worker)
    ending, status = _watch(worker, reader)
    ended = time.clock_gettime(time.CLOCK_MONOTONIC)
    _end_descendants(worker)
    if ending == "abandoned":
        shutil.rmtree(folder, ignore_errors=True)
        return
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Journal(folder).write(ending=ending, code=status and os.waitstatus_to_exitcode(status), ended=ended, peak=peak)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
