"""Forking processes, and ending them with all that they have started."""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

BLAS_SURVIVES_A_FORK = sys.platform != "darwin"
"""Once a process has used Accelerate, a fork of it that does so too crashes."""
BYTES_PER_UNIT_OF_RSS = 1 if sys.platform == "darwin" else 1024
SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
MARK = "_MQO_BENCH_SUPERVISOR"
"""The variable that a supervisor's descendants inherit, by which they can be found if it is killed."""
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_SET_BY_DASK = "MALLOC_TRIM_THRESHOLD_"
"""It makes the allocator hand back every large block at once, which slows torch by up to a quarter."""
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_prctl: Callable[..., object] = ctypes.CDLL(None).prctl if sys.platform == "linux" else lambda *_: None


def adopt_orphans() -> None:
    """Become the parent of any descendant whose own parent dies, so that none can slip away."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def die_with_the_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)


def fork(work: Callable[[], object]) -> int:
    """Do `work` in a child with a process group of its own, and return its id."""
    if child := os.fork():
        with suppress(OSError):
            os.setpgid(child, child)
        return child
    code = 1
    try:
        os.setpgid(0, 0)
        die_with_the_parent()
        for number in SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        work()
        code = 0
    except BaseException as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
    finally:
        os._exit(code)  # tearing down torch and LLVM would only cost time


def end_all(leaders: list[int]) -> int:
    """Kill these children's groups, then whatever had left them. Return the largest `ru_maxrss` among them."""
    peak = 0
    for leader in leaders:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            child, _, usage = os.wait4(-1, os.WNOHANG)
            if child:
                peak = max(peak, usage.ru_maxrss)
                continue
            import psutil

            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.005)
    return peak


def end_orphans(keeping: int) -> None:
    """Kill all of this process's children but one. They are what a run has left behind outside its group."""
    import psutil

    listing = Path(f"/proc/self/task/{os.getpid()}/children")  # far quicker than looking at every process
    while True:
        own = listing.read_text().split() if listing.exists() else [each.pid for each in psutil.Process().children()]
        if not (orphans := set(map(int, own)) - {keeping}):
            return
        for orphan in orphans:
            os.kill(orphan, signal.SIGKILL)
            os.waitpid(orphan, 0)


def end_marked(mark: str) -> None:
    """Kill all that a supervisor had started, which has been killed before it could do so itself."""
    import psutil

    while marked := [
        each for each in psutil.process_iter(["environ"]) if (each.info["environ"] or {}).get(MARK) == mark
    ]:
        for process in marked:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        time.sleep(0.005)


def environment_for(threads: int) -> dict[str, str]:
    environment = {name: value for name, value in os.environ.items() if name not in (_SET_BY_DASK, MARK)}
    environment |= {f"{library}_NUM_THREADS": str(threads) for library in _THREAD_VARIABLES}
    environment["VECLIB_MAXIMUM_THREADS"] = str(threads)  # for Accelerate, the BLAS of macOS
    paths = (os.path.abspath(path) for path in sys.path if isinstance(path, str | os.PathLike))
    return environment | {"PYTHONPATH": os.pathsep.join(paths)}
