"""Carrying out one run in the caller's process, on a thread of its own.

The caller's thread only waits. So Ctrl-C and the time limit are answered at once with the best solution so far, even
while a kernel is at work, and the solver then ends by itself.
"""

import math
import resource
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mqo_bench.bench import machine
from mqo_bench.bench import record as results
from mqo_bench.bench.judge import failed, in_own_terms, judge
from mqo_bench.bench.spec import Interrupted, Outcome, RunSpec
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import BINARY, InvalidSolution, plain, problem_named, reaches
from mqo_bench.solvers.base import bytes_needed
from mqo_bench.solvers.built_in import BuiltIn
from mqo_bench.solvers.loading import Needs, uncompiled
from mqo_bench.solvers.run import Params, Recorder, Run, clock
from mqo_bench.support.children import BYTES_PER_UNIT_OF_RSS

_LOOK_EVERY = 0.1
_GRACE_SHARE, _GRACE_SECONDS = 0.01, 0.02
"""The solver may take the longer of these beyond its limit, as it usually has a last solution to hand over."""
_SECONDS_TO_STOP = 0.1
_TOO_SMALL_FOR_THREADS = 64
"""BLAS multiplies matrices of this size on one thread anyway."""
_SURELY_FITS = 5e8
"""Asking the machine for its free memory takes longer than a small call does."""


class _BlasThreads:
    """Limits the threads of NumPy's BLAS while any call runs. The last to end puts the caller's number back.

    threadpoolctl lets only the thread that has set a limit lift it, so one thread does both.
    """

    def __init__(self) -> None:
        self._lock, self._calls, self._limit = threading.Lock(), 0, ExitStack()
        self._libraries = cache(lambda: ThreadpoolController().select(user_api="blas"))

    @contextmanager
    def limited(self, threads: int) -> Iterator[None]:
        with self._lock:
            self._calls += 1
            if self._calls == 1:
                self._keeper = ThreadPoolExecutor(1)
                self._keeper.submit(lambda: self._limit.enter_context(self._libraries().limit(limits=threads))).result()
        try:
            yield
        finally:
            with self._lock:
                self._calls -= 1
                if not self._calls:
                    with self._keeper:
                        self._keeper.submit(self._limit.close)


_BLAS, _NUMBAS_POOL = _BlasThreads(), threading.Lock()


def _with_numbas_threads(threads: int) -> Any:
    """Without OpenMP or TBB, Numba's pool of threads aborts the process if two calls use it at once."""
    if threads == 1:
        return nullcontext()
    import numba

    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # for this thread alone
    return _NUMBAS_POOL if numba.threading_layer() == "workqueue" else nullcontext()


class Call(Recorder):
    """It keeps what the solver reports in the form of a worker's journal, for the same judge."""

    def __init__(self, spec: RunSpec, solver: BuiltIn, run: Run) -> None:
        self._spec, self._solver, self._run = spec, solver, run
        self._terms = spec.instance.translation(problem_named(spec.problem), run.graph)
        self._target = spec.target if spec.target is None or not self._terms else self._terms.solver_value(spec.target)
        self._facts: dict[str, Any] = {"ending": "exited", "prepare_seconds": 0.0}
        self._trace: results.Trace = []
        self._packed: bytes | None = None
        self._lock, self._has_ended = threading.Lock(), threading.Event()
        self._is_called_off, self._is_loading = False, True
        run.recorder, run.is_called_off, run.load = self, lambda: self._is_called_off, self._load

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        assert chosen is not None
        with self._lock:
            if not self._is_called_off:
                self._trace.append((seconds, value))
                self._packed = np.packbits(chosen).tobytes()
                self._is_called_off = self._target is not None and reaches(value, self._target, self._run.graph)

    def bound(self, value: float) -> None:
        self._facts["bound"] = value

    def alternatives(self, solutions: list[Array]) -> None:
        self._facts["alternatives"] = [np.packbits(chosen).tobytes().hex() for chosen in solutions]

    def facts(self, params: Params, details: Params) -> None:
        self._facts |= {"params": dict(params), "details": dict(details)}

    def _load(self, needs: Needs) -> None:
        """The clock stands still meanwhile. If anything is not compiled, all is that the solver may come to need."""
        was_loading, self._is_loading, started = self._is_loading, True, clock()
        if uncompiled(needs.warm_ups):
            from mqo_bench.bench.process.compiling import compile_and_show

            notice = f"Compiling {self._spec.solver} for {self._spec.problem}. That is done once, and is not timed."
            compile_and_show(self._solver.warm_ups(self._run), notice, self._run.is_called_off)
        if self._is_called_off:
            raise InterruptedError
        needs.load()
        self._run.started += (seconds := clock() - started)
        self._facts["prepare_seconds"] += seconds
        self._is_loading = was_loading

    def _solve(self) -> None:
        solver, run = self._solver, self._run
        if run.needs_a_solver and (run.pool or not solver.loads_on_demand):
            self._load(solver.needs(run))
        run.started, self._is_loading = clock(), False
        if run.start is not None:
            run.offer(run.start)
        if run.needs_a_solver:
            solver.solve(run)
        else:
            run.offer(run.problem.without_edges(run.graph))
            run.prove(run.best)
        if run.solution is None and run.problem != BINARY:  # the empty set and the empty cut are always answers
            run.offer(np.zeros(run.graph.n, np.bool_))
        run.note(**({"iterations_done": run.iterations_done} if run.iterations_done else {}))

    def _work(self) -> None:
        try:
            with _with_numbas_threads(self._run.threads):
                self._solve()
        except InterruptedError:
            pass
        except MemoryError as error:
            self._facts |= {"status": results.TOO_LARGE, "reason": f"it ran out of memory ({error})"}
        except Exception as error:
            status = results.INVALID if isinstance(error, InvalidSolution) else results.CRASHED
            self._facts |= {"status": status, "reason": f"{type(error).__name__}: {error}"}
        finally:
            self._has_ended.set()

    def _seconds_left(self) -> float:
        """There is no end to them while the solver is being loaded, or has nothing but the empty solution."""
        run = self._run
        if not run.time_limit or self._is_loading or run.best <= 0:
            return math.inf
        return run.started + run.time_limit + max(_GRACE_SECONDS, _GRACE_SHARE * run.time_limit) - clock()

    def _wait(self, watch: Callable[[list[float]], None] | None) -> None:
        look_every = min(_LOOK_EVERY, self._run.time_limit or math.inf)
        while (left := self._seconds_left()) > 0 and not self._has_ended.wait(min(look_every, left)):
            if self._is_called_off:  # the target is reached
                return
            if watch and self._trace:
                numbers = [self._trace[-1][1], *([self._facts["bound"]] if "bound" in self._facts else [])]
                watch(self._terms.own_values(numbers) if self._terms else list(map(plain, numbers)))

    def _judged(self, cpu_at_start: float) -> Outcome:
        with self._lock:
            self._is_called_off = True
        facts = self._facts | {"started": self._run.started, "ended": clock()}
        facts |= {"cpu_at_start": cpu_at_start, "cpu_at_end": time.process_time()}
        facts["peak"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * BYTES_PER_UNIT_OF_RSS
        outcome = judge(self._spec.blank_record(), self._run.graph, (facts, self._trace, self._packed))
        return in_own_terms(outcome, self._terms) if self._terms else outcome

    def carry_out(self, watch: Callable[[list[float]], None] | None = None) -> Outcome:
        """`watch` is told the best value, and the bound if there is one, several times a second."""
        solver, run = self._solver, self._run
        if reason := solver.decline(run):
            return failed(self._spec.blank_record(), results.UNAVAILABLE, reason)
        if (needed := bytes_needed(solver, run)) > _SURELY_FITS and (reason := machine.lacks_memory(needed)):
            return failed(self._spec.blank_record(), results.TOO_LARGE, reason)
        if solver.needs_the_complement:
            run.graph = run.graph.built()
        cpu_at_start = time.process_time()
        try:
            with _BLAS.limited(run.threads) if run.graph.n > _TOO_SMALL_FOR_THREADS else nullcontext():
                threading.Thread(target=self._work, name="mqo-bench", daemon=True).start()
                self._wait(watch)
        except KeyboardInterrupt:
            self._facts["ending"], interrupted = "stopped", Interrupted()
            interrupted.outcome = self._judged(cpu_at_start)
            self._has_ended.wait(_SECONDS_TO_STOP)
            raise interrupted from None
        return self._judged(cpu_at_start)
