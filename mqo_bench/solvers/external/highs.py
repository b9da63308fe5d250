"""HiGHS on the paper's integer programs."""

import numpy as np

from mqo_bench.solvers.base import SolverFailed
from mqo_bench.solvers.external.ilp import IlpSolver, build_model
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run


class Highs(IlpSolver):
    name = "highs"
    summary = "The open-source HiGHS solver on the paper's integer programs"
    package = "highspy"

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "presolve": Parameter(bool, "presolve the model; on a large dense graph that takes long and removes little")
        }

    def solve(self, run: Run) -> None:
        import highspy

        highspy.Highs.resetGlobalScheduler(True)  # or it refuses any thread count but that of its last run
        program = build_model(run.problem, run.graph)
        objective, matrix, limits = program.objective, program.matrix, program.limits
        count, solver = len(objective), highspy.Highs()
        everything = np.arange(count, dtype=np.int32)
        options: dict[str, object]
        options = {"output_flag": False, "threads": run.threads, "random_seed": run.seed % 2**31, "mip_rel_gap": 0.0}
        options["presolve"] = "on" if run.derive(presolve=run.graph.m < 10 * run.graph.n + 5000)["presolve"] else "off"
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.addVars(count, np.zeros(count), np.ones(count))
        solver.changeColsCost(count, everything, objective)
        solver.changeColsIntegrality(count, everything, np.ones(count, np.uint8))
        solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
        lower = np.full(len(limits), -highspy.kHighsInf)
        rows = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        if solver.addRows(len(limits), lower, limits, *rows) == highspy.HighsStatus.kError:
            raise SolverFailed("HiGHS refused the constraints of the model")
        solver.cbMipImprovingSolution.subscribe(lambda event: self.offer(run, event.data_out.mip_solution))
        solver.setOptionValue("time_limit", run.remaining())
        has_failed = solver.run() == highspy.HighsStatus.kError
        optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal and program.is_resolved
        if solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            self.offer(run, solver.getSolution().col_value, optimal=optimal)
        if has_failed:
            self._report_error(run, solver.modelStatusToString(solver.getModelStatus()))
            return
        has_begun = solver.getInfo().mip_node_count >= 0 and run.solution is not None
        self.conclude(run, program, solver.getInfo().mip_dual_bound if has_begun else np.inf, optimal=optimal)
        run.note(version=solver.version())

    def _report_error(self, run: Run, status: str) -> None:
        """A solution that came before the error is checked like any other, but no bound is claimed."""
        if run.solution is None:
            raise SolverFailed(f"HiGHS ended with an error: {status}")
        run.note(error=status)
