"""SCIP, or CP-SAT's local search, on a binary program. It prints the best value, or nothing.

It runs in a process of its own, as OR-Tools and highspy cannot be loaded together, and needs nothing of mqo-bench.
"""

import sys

import numpy as np


def scip(path: str, seconds: float) -> float | None:
    """It reads the LP or MPS file itself."""
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParam("limits/time", seconds)
    model.optimize()
    return model.getObjVal() if model.getNSols() else None


def cpsat(path: str, seconds: float) -> float | None:
    """It gets the arrays of a program, and the sense and offset that give the model's own value."""
    from ortools.sat.python import cp_model

    arrays, model = dict(np.load(path)), cp_model.CpModel()
    x = [model.new_bool_var("") for _ in arrays["linear"]]
    limits = np.clip([arrays["lowest"], arrays["highest"]], -(2**50), 2**50).astype(int)
    for start, stop, lowest, highest in zip(arrays["starts"], arrays["starts"][1:], *limits, strict=False):
        members, coefficients = arrays["members"][start:stop], arrays["coefficients"][start:stop].astype(int).tolist()
        model.add_linear_constraint(
            cp_model.LinearExpr.weighted_sum([x[v] for v in members], coefficients), lowest, highest
        )
    products = [model.new_bool_var("") for _ in arrays["products"]]
    for both, u, v in zip(products, arrays["heads"], arrays["tails"], strict=True):
        model.add_multiplication_equality(both, x[u], x[v])
    model.maximize(cp_model.LinearExpr.weighted_sum(x + products, [*arrays["linear"], *arrays["products"]]))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    solver.parameters.use_ls_only = True
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return float(arrays["sense"] * solver.objective_value + arrays["offset"])


if __name__ == "__main__":
    value = {"scip": scip, "cpsat": cpsat}[sys.argv[1]](sys.argv[2], float(sys.argv[3]))
    print("" if value is None else value)
