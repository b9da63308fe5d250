"""Gurobi on the paper's integer programs."""

from typing import Any

from mqo_bench.solvers.external.ilp import IlpSolver, build_model, model_size
from mqo_bench.solvers.run import Run

_RESTRICTED_SIZE = 2000


def _environment() -> Any:
    import gurobipy

    return gurobipy.Env(params={"OutputFlag": 0})


class Gurobi(IlpSolver):
    name = "gurobi"
    summary = "Gurobi on the paper's integer programs; needs a full licence for all but tiny graphs"
    package = "gurobipy"

    def decline(self, run: Run) -> str | None:
        import gurobipy

        variables, constraints = model_size(run.problem, run.graph)
        try:
            # The licence does not tell its limit, but refuses to solve an empty model just above it.
            with _environment() as environment, gurobipy.Model(env=environment) as probe:
                probe.addMVar(min(max(variables, constraints), _RESTRICTED_SIZE + 1))
                probe.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                return f"no usable Gurobi licence: {error}"
            return (
                f"the size-limited Gurobi licence allows {_RESTRICTED_SIZE} variables and constraints;"
                f" this model has {variables:,} and {constraints:,}"
            )
        return None

    def prepare(self, run: Run) -> None:
        super().prepare(run)
        self._env = _environment()

    def solve(self, run: Run) -> None:
        import gurobipy
        from gurobipy import GRB

        program = build_model(run.problem, run.graph)
        objective, matrix, limits = program.objective, program.matrix, program.limits
        # Leaving the environment hands back its licence token, which a server would otherwise hold for minutes.
        with self._env as environment, gurobipy.Model(env=environment) as model:
            variables = model.addMVar(len(objective), vtype=GRB.BINARY, obj=objective)
            model.ModelSense = GRB.MAXIMIZE
            model.addMConstr(matrix, variables, GRB.LESS_EQUAL, limits)
            model.Params.Threads, model.Params.Seed, model.Params.MIPGap = run.threads, run.seed % 2_000_000_000, 0
            model.Params.TimeLimit = run.remaining()
            vertices = variables[: run.graph.n]

            def on_event(model: Any, where: int) -> None:
                if where == GRB.Callback.MIPSOL:
                    self.offer(run, model.cbGetSolution(vertices))

            model.optimize(on_event)
            optimal = model.Status == GRB.OPTIMAL and program.is_resolved
            if model.SolCount:
                self.offer(run, vertices.X, optimal=optimal)
            self.conclude(run, program, model.ObjBound if model.SolCount else GRB.INFINITY, optimal=optimal)
            run.note(version=".".join(map(str, gurobipy.gurobi.version())))
