"""One solver on one graph, inside the process that the guard has forked."""

import gc
import json
import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mqo_bench.harness import graph_file
from mqo_bench.harness.process.journal import JOB, Journal
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.score import InvalidSolution
from mqo_bench.results import record as results
from mqo_bench.solvers.base import Solver, SolverFailed
from mqo_bench.solvers.parameters import Params
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Recorder, Run, clock

_SECONDS_TO_WIND_UP = 0.5


class _DeadlineRecorder(Recorder):
    """Keeps the time of each offer, and drops those that come after the deadline and its grace."""

    def __init__(self, journal: Journal) -> None:
        self.journal, self.started, self.allowed, self.trusts_times = journal, math.inf, math.inf, False

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        arrived = clock() - self.started
        if not 0 <= arrived <= self.allowed:
            return
        seconds = min(seconds, arrived) if self.trusts_times else arrived
        if chosen is None:
            self.journal.write(point=[seconds, value])
        else:
            self.journal.write_solution(seconds, value, np.packbits(chosen).tobytes())

    def facts(self, params: Params, details: Params) -> None:
        self.journal.write(params=params, details=details)


def _solve(solver: Solver, run: Run, recorder: _DeadlineRecorder, allow: Callable[[float], object]) -> None:
    if run.graph.m:
        solver.prepare(run)
    run.graph.degrees  # noqa: B018  # part of the suite's form of a graph
    gc.freeze()  # a collection that walked all the imported modules would pause the solver for tens of milliseconds
    gc.enable()
    grace = 0.0 if run.time_limit is None else solver.grace(run.time_limit)
    recorder.allowed, recorder.trusts_times = (run.time_limit or math.inf) + grace, grace > 0
    allow(recorder.allowed + _SECONDS_TO_WIND_UP)
    run.started = recorder.started = clock()
    recorder.journal.write(started=run.started, grace=grace)
    if run.graph.m:
        solver.solve(run)
    else:
        run.offer(np.full(run.graph.n, run.problem == "mis"))
    recorder.journal.write(finished=clock())
    run.note(**({"iterations_done": run.iterations_done} if run.iterations_done else {}))


def work(folder: Path, allow: Callable[[float], object]) -> None:
    """Do the job in `folder`. `allow` tells the guard how many seconds the run may take from now."""
    gc.disable()  # imports create no garbage worth looking for
    job, journal = json.loads((folder / JOB).read_text()), Journal(folder)
    try:
        solver, recorder = load_solver(job["solver"]), _DeadlineRecorder(journal)
        with os.fdopen(job["graph"], "rb") as file:
            graph = graph_file.load(file, mapped=False)
        params = solver.settings(job["problem"], job["settings"])
        run = Run(job["problem"], graph, job["seed"], params=params, scratch=folder, recorder=recorder, **job["budget"])
        if reason := solver.decline(run):
            journal.write(status=results.UNAVAILABLE, reason=reason)
        else:
            _solve(solver, run, recorder, allow)
    except InvalidSolution as error:
        journal.write(status=results.INVALID, reason=str(error))
    except SolverFailed as error:
        journal.write(status=results.CRASHED, reason=str(error))
    except MemoryError as error:
        journal.write(status=results.TOO_LARGE, reason=f"it ran out of memory ({error})")
    except Exception as error:
        journal.write(status=results.CRASHED, reason=f"{type(error).__name__}: {error}")
