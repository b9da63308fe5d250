"""HiGHS on the paper's integer programs, and on the user's own."""

import math
from typing import Any

import numpy as np

from mqo_bench.graphs.program import as_program
from mqo_bench.problems import BINARY
from mqo_bench.solvers.base import SolverFailed
from mqo_bench.solvers.external.ilp import IlpSolver, Model, build_model, relaxed
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run, clock

_NODES_PER_SECOND = 300
_SHARE_BEFORE_THE_RELAXATION = 0.6
"""Most solutions of the relaxation are the program's too, so the search goes on in the rest."""


def counted_options(seconds: float) -> dict[str, object]:
    """Return the options that stand for so many seconds where the budget is in iterations, so that a run repeats."""
    return {"mip_max_nodes": math.ceil(seconds * _NODES_PER_SECOND)}


def loaded(program: Model, options: dict[str, object], *, is_integer: bool = True) -> Any:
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

    def _search(self, run: Run, program: Model, options: dict[str, object], seconds: float) -> None:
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
