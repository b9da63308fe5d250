"""Gurobi on the paper's integer programs, and on the user's own."""

import math
from typing import Any

import numpy as np

from mqo_bench.model.program import Program
from mqo_bench.solvers.external.ilp import IlpSolver, build_model, linear_part, model_size
from mqo_bench.solvers.run import Run

_RESTRICTED_SIZE = 2000


def _environment() -> Any:
    import gurobipy

    return gurobipy.Env(params={"OutputFlag": 0})


class Gurobi(IlpSolver):
    name = "gurobi"
    summary = (
        "Gurobi on the paper's integer programs, or on a binary program; needs a full licence for all but tiny ones"
    )
    package = "gurobipy"

    def decline(self, run: Run) -> str | None:
        import gurobipy

        variables, constraints = model_size(run.problem, run.graph)
        try:
            # The licence does not tell its limit, but refuses to solve an empty model just above it.
            with _environment() as environment, gurobipy.Model(env=environment) as probe:
                first = probe.addMVar(max(1, min(variables, _RESTRICTED_SIZE + 1)), ub=1)[0].item()
                probe.addConstrs(first <= 1 for _ in range(min(constraints, _RESTRICTED_SIZE + 1)))
                if isinstance(run.graph, Program) and not run.graph.is_linear:  # then it allows fewer variables
                    probe.setObjective(first * first)
                probe.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                return f"no usable Gurobi licence: {error}"
            return (
                f"the size-limited Gurobi licence allows {_RESTRICTED_SIZE} variables and constraints, and fewer"
                f" variables with products; this model has {variables:,} and {constraints:,}"
            )
        return None

    def prepare(self, run: Run) -> None:
        super().prepare(run)
        self._env = _environment()

    def solve(self, run: Run) -> None:
        import gurobipy
        from gurobipy import GRB
        from scipy.sparse import csr_matrix

        graph = run.graph
        program = linear_part(graph) if isinstance(graph, Program) else build_model(run.problem, graph)
        objective, matrix = program.objective, program.matrix
        # Leaving the environment hands back its licence token, which a server would otherwise hold for minutes.
        with self._env as environment, gurobipy.Model(env=environment) as model:
            variables = model.addMVar(len(objective), vtype=GRB.BINARY, obj=objective)
            model.ModelSense = GRB.MAXIMIZE
            if isinstance(graph, Program) and not graph.is_linear:  # Gurobi takes the products as they are
                products = csr_matrix(
                    (graph.weights * program.scale / 2, graph.indices, graph.indptr), (graph.n, graph.n)
                )
                model.setMObjective(products, objective, 0, sense=GRB.MAXIMIZE)
            is_equation = program.lowest == program.limits
            for relation, limits, applies in (
                (GRB.EQUAL, program.limits, is_equation),
                (GRB.LESS_EQUAL, program.limits, np.isfinite(program.limits) & ~is_equation),
                (GRB.GREATER_EQUAL, program.lowest, np.isfinite(program.lowest) & ~is_equation),
            ):
                if applies.any():
                    model.addMConstr(matrix[applies], variables, relation, limits[applies])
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
            elif model.Status == GRB.INFEASIBLE and program.has_sound_rows:
                run.prove(-math.inf)
            self.conclude(run, program, model.ObjBound if model.SolCount else GRB.INFINITY, optimal=optimal)
            run.note(version=".".join(map(str, gurobipy.gurobi.version())))
