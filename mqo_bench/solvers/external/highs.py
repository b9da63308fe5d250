"""HiGHS on the paper's integer programs, and on the user's own.

HiGHS as a helper of `auto`, in a process that can be ended. Some of its steps ignore its limit for minutes.
"""

import importlib.util
import math
import multiprocessing
import os
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import BINARY
from mqo_bench.model.program import as_program
from mqo_bench.solvers.base import Parameter, SolverFailed
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.external.ilp import IlpSolver, LinearProgram, build_model, relaxed
from mqo_bench.solvers.run import Recorder, Run, clock
from mqo_bench.support import children

HIGHS = ("highspy", "scipy.sparse") if importlib.util.find_spec("highspy") else ()
"""What a step that calls it imports. It is empty on a machine without HiGHS."""
_NODES_PER_SECOND = 300
_SHARE_BEFORE_THE_RELAXATION = 0.6
"""Most solutions of the relaxation are the program's too, so the search goes on in the rest."""


def counted_options(seconds: float) -> dict[str, object]:
    """Return the options that stand for so many seconds where the budget is in iterations, so that a run repeats."""
    return {"mip_max_nodes": math.ceil(seconds * _NODES_PER_SECOND)}


def loaded(program: LinearProgram, options: dict[str, object], *, is_integer: bool = True) -> Any:
    """Return a silent HiGHS that holds this program."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)  # or it refuses any thread count but that of its last run
    count, solver, matrix = len(program.objective), highspy.Highs(), program.matrix
    everything = np.arange(count, dtype=np.int32)
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **options}.items():
        solver.setOptionValue(name, value)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, everything, program.objective)
    solver.changeColsIntegrality(count, everything, np.full(count, is_integer, np.uint8))
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    rows = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    if solver.addRows(len(program.limits), program.lowest, program.limits, *rows) == highspy.HighsStatus.kError:
        raise SolverFailed("HiGHS refused the constraints of the model")
    return solver


class Highs(IlpSolver):
    name = "highs"
    summary = "The open-source HiGHS solver on the paper's integer programs, or on a binary program"
    package = "highspy"

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "presolve": Parameter(bool, "presolve the model; on a large dense graph that takes long and removes little")
        }

    def solve(self, run: Run) -> None:
        params = run.derive(presolve=run.problem == BINARY or run.graph.m < 10 * run.graph.n + 5000)
        self.search(run, {"threads": run.threads, "presolve": "on" if params["presolve"] else "off"})

    def search(self, run: Run, options: dict[str, object]) -> None:
        """HiGHS's word on constraints that are not sound counts for nothing. A relaxation then gives the bound."""
        program = build_model(run.problem, run.graph)
        if program.has_sound_rows:
            self._search(run, program, options, run.remaining())
            return
        self._search(run, program, options, _SHARE_BEFORE_THE_RELAXATION * run.remaining())
        self._search(run, build_model(run.problem, relaxed(as_program(run.graph))), options, run.remaining())

    def _search(self, run: Run, program: LinearProgram, options: dict[str, object], seconds: float) -> None:
        import highspy

        began = clock()
        solver = loaded(program, {"random_seed": run.seed % 2**31, **options})
        if run.problem == BINARY and (best := run.start if run.solution is None else run.solution) is not None:
            heads, tails, _ = run.graph.edges()
            start = np.append(best, best[heads] & best[tails]).astype(np.float64)
            solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        solver.cbMipImprovingSolution.subscribe(lambda event: self.offer(run, event.data_out.mip_solution))
        if run.problem == BINARY:  # HiGHS may be killed before it ends
            solver.cbMipInterrupt.subscribe(
                lambda event: self.report_bound(run, program, event.data_out.mip_dual_bound)
            )
        solver.setOptionValue("time_limit", max(0.0, seconds - (clock() - began)))
        has_failed, status = solver.run() == highspy.HighsStatus.kError, solver.getModelStatus()
        optimal = status == highspy.HighsModelStatus.kOptimal and program.is_resolved
        if solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            self.offer(run, solver.getSolution().col_value, optimal=optimal)
        if has_failed:
            self._report_error(run, solver.modelStatusToString(status))
            return
        if status == highspy.HighsModelStatus.kInfeasible and program.has_sound_rows and run.solution is None:
            run.prove(-math.inf)
        has_begun = solver.getInfo().mip_node_count >= 0 and run.solution is not None
        self.conclude(run, program, solver.getInfo().mip_dual_bound if has_begun else np.inf, optimal=optimal)
        run.note(version=solver.version())

    def _report_error(self, run: Run, status: str) -> None:
        """A solution that came before the error is checked like any other, but no bound is claimed."""
        if run.solution is None:
            raise SolverFailed(f"HiGHS ended with an error: {status}")
        run.note(error=status)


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


def _search_and_send(run: Run, options: dict[str, object], pipe: Connection) -> None:
    run.recorder = _Sender(pipe)
    _search(run, {"threads": run.threads, **options})


class HighsApart:
    """HiGHS on a program, in a process that can be paused and ended. Some of its steps ignore its limit for minutes."""

    def __init__(self, run: Run, options: dict[str, object]) -> None:
        self._run, (self._receiver, sender) = run, multiprocessing.Pipe(duplex=False)
        with sender:
            self._process = children.fork(lambda: _search_and_send(run, options, sender))

    def go_on(self, budget: Budget) -> bool:
        """Offer what it finds within this budget, and tell whether it has more to do."""
        os.kill(self._process, signal.SIGCONT)
        try:
            while seconds := budget.left():
                if self._receiver.poll(min(_LOOK_EVERY, seconds)):
                    method, argument = self._receiver.recv()
                    getattr(self._run, method)(argument)
                if self._run.is_proved:
                    return False
        except EOFError:
            return False
        os.kill(self._process, signal.SIGSTOP)
        return True

    def __enter__(self) -> "HighsApart":
        return self

    def __exit__(self, *_: object) -> None:
        self._receiver.close()
        os.kill(self._process, signal.SIGKILL)
        os.waitpid(self._process, 0)


def ask_highs(run: Run, budget: Budget) -> None:
    """A counted budget stands for so many nodes, so that the run repeats."""
    if budget.is_counted:
        _search(run, counted_options(budget.left()))
        return
    with HighsApart(run, {}) as highs:
        highs.go_on(budget)
