"""One solver on one graph, inside the process that the supervisor has forked."""

import gc
import importlib
import math
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mqo_bench.bench import graph_file
from mqo_bench.bench import record as results
from mqo_bench.bench.process.job import Job, member_file
from mqo_bench.bench.process.journal import Journal
from mqo_bench.bench.process.timekeeper import own_cpu_seconds
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import InvalidSolution, problem_named, reaches
from mqo_bench.solvers.base import Solver, SolverFailed
from mqo_bench.solvers.built_in import BUILT_IN
from mqo_bench.solvers.own.functions import BatchSolver, seed_generators
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Params, Recorder, Run, clock
from mqo_bench.support import children

_OUR_FOLDER = f"{Path(__file__).parents[2]}{os.sep}"
_LONGEST_TRACEBACK = 8000


class DeadlineRecorder(Recorder):
    """Keeps the time of each offer, and drops those that come after the deadline and its grace."""

    def __init__(self, journal: Journal) -> None:
        self.journal, self.started, self.allowed, self.trusts_times = journal, math.inf, math.inf, False
        self.on_solution: Callable[[float], None] = lambda value: None
        self._latest = 0.0

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        arrived = clock() - self.started
        if not 0 <= arrived <= self.allowed:
            return
        is_credible = self.trusts_times and 0 <= seconds <= arrived
        self._latest = seconds = max(self._latest, seconds) if is_credible else arrived
        if chosen is None:
            self.journal.write(point=[seconds, value], arrived=arrived)
        else:
            self.journal.write_solution(seconds, value, np.packbits(chosen).tobytes(), arrived=arrived)
            self.on_solution(value)

    def bound(self, value: float) -> None:
        if 0 <= clock() - self.started <= self.allowed:
            self.journal.write(bound=value)

    def alternatives(self, solutions: list[Array]) -> None:
        if 0 <= clock() - self.started <= self.allowed:
            self.journal.write(alternatives=[np.packbits(chosen).tobytes().hex() for chosen in solutions])

    def facts(self, params: Params, details: Params) -> None:
        self.journal.write(params=params, details=details)


def _finish(run: Run, journal: Journal) -> None:
    journal.write(finished=clock(), cpu_at_end=own_cpu_seconds())
    run.note(**({"iterations_done": run.iterations_done} if run.iterations_done else {}))


def _solve(solver: Solver, run: Run, job: Job, recorder: DeadlineRecorder, supervisor: int) -> None:
    def end_at_target(value: float) -> None:
        # The judge checks this solution as it does any last one, so a false claim ends the run as invalid.
        if job.target is not None and reaches(value, job.target, run.graph):
            _finish(run, recorder.journal)
            os._exit(0)

    needs_a_solver = run.needs_a_solver or job.batch > 0
    if solver.user_code:
        seed_generators(solver.user_code, run.seed)
    preparing_since = clock()
    if needs_a_solver:
        solver.prepare(run)
    recorder.journal.write(prepare_seconds=clock() - preparing_since)
    run.graph.degrees  # noqa: B018  # part of the suite's form of a graph
    gc.freeze()  # a collection that walked all the imported modules would pause the solver for tens of milliseconds
    gc.enable()
    grace = 0.0 if run.time_limit is None else solver.grace(run.time_limit)
    recorder.allowed, recorder.trusts_times = (run.time_limit or math.inf) + grace, grace > 0
    recorder.on_solution = end_at_target
    run.started = recorder.started = clock()
    recorder.journal.write(started=run.started, grace=grace, cpu_at_start=own_cpu_seconds())
    os.write(supervisor, f"{os.getpid()} {recorder.allowed}".encode())
    if run.start is not None:
        (solver.members[0] if isinstance(solver, BatchSolver) else run).offer(run.start)
    if needs_a_solver:
        solver.solve(run)
    else:
        run.offer(run.problem.without_edges(run.graph))
        run.prove(run.best)
    _finish(run, recorder.journal)


def _check_gpu(solver: Solver, run: Run, journal: Journal) -> str | None:
    """Record the GPU's model, and say why the run does not fit on it."""
    if run.device != "cuda" or not (torch := sys.modules.get("torch")) or not torch.cuda.is_available():
        return None
    journal.write(gpu=torch.cuda.get_device_name())
    needed, free = solver.device_memory(run), torch.cuda.mem_get_info()[0]
    if needed <= free:
        return None
    return f"it needs about {needed / 1e9:,.2f} GB of the GPU, and {free / 1e9:,.2f} GB is free"


def take_the_callers_place(job: Job) -> None:
    """Look like a process that the caller has just started."""
    for name in os.environ.keys() - job.environment.keys() - {children.MARK}:
        del os.environ[name]
    os.environ.update(job.environment)
    os.chdir(job.directory)
    if not isinstance(job.solver, str) or job.solver not in BUILT_IN:
        importlib.invalidate_caches()
        np.random.seed()  # or every fork would inherit the same global state


def crash_facts(error: BaseException) -> dict[str, Any]:
    """Describe an exception. If it came through code other than ours, add the traceback of that code."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(_OUR_FOLDER)]
    facts = {"status": results.CRASHED, "reason": f"{type(error).__name__}: {error}"}
    return facts | {results.TRACEBACK: "".join(report.format())[-_LONGEST_TRACEBACK:]} if report.stack else facts


def _member(run: Run, path: Path) -> Run:
    with path.open("rb") as file:
        return replace(run, graph=graph_file.load(file, mapped=False).built(), recorder=Recorder())


def work(job: Job, graph_descriptor: int, folder: Path, supervisor: int) -> None:
    """Do the job. As the clock starts, write this process's id and the seconds allowed to the supervisor's pipe."""
    journal = Journal(folder)
    try:
        if isinstance(job.solver, str):  # a user's own code was loaded in the caller's place, and may have changed it
            take_the_callers_place(job)
        solver, recorder, problem = load_solver(job.solver), DeadlineRecorder(journal), problem_named(job.problem)
        with os.fdopen(graph_descriptor, "rb") as file:
            graph = graph_file.load(file, mapped=False)
        if solver.needs_the_complement:
            graph = graph.built()
        params = solver.settings(problem, job.settings)
        run = Run(
            problem,
            graph,
            job.seed,
            params=params,
            scratch=folder,
            recorder=recorder,
            start=job.start,
            pool=job.pool,
            asked_as=job.asked_as,
            **job.budget,
        )
        if isinstance(solver, BatchSolver):
            solver.members = [_member(run, member_file(folder, place)) for place in range(job.batch)]
        if reason := solver.decline(run):
            journal.write(status=results.UNAVAILABLE, reason=reason)
        elif reason := _check_gpu(solver, run, journal):
            journal.write(status=results.TOO_LARGE, reason=reason)
        else:
            _solve(solver, run, job, recorder, supervisor)
    except InvalidSolution as error:
        journal.write(status=results.INVALID, reason=str(error))
    except SolverFailed as error:
        journal.write(status=results.CRASHED, reason=str(error))
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryError":  # torch's, from a GPU
            journal.write(status=results.TOO_LARGE, reason=f"it ran out of memory ({error})")
        else:
            journal.write(**crash_facts(error))
    finally:
        journal.close()
