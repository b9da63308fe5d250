"""Random programs, as five tools write them, mean here what they were built to mean, and what three solvers read."""

import math
import os
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest

from mqo_bench.bench.single import value_of
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.inputs.solution_files import read_solution
from mqo_bench.model.problems import BINARY, InvalidSolution

MODELS = int(os.environ.get("MODELS_PER_WRITER", 12))
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "error::mqo_bench.InputWarning")


class Plain(NamedTuple):
    costs: list
    constant: float
    maximises: bool
    bounds: list
    rows: list
    """The coefficients, and the lowest and highest sum."""

    def optimum(self):
        points = product(*(range(low, high + 1) for low, high in self.bounds))
        feasible = (x for x in points if all(low <= np.dot(a, x) <= high for a, low, high in self.rows))
        return (max if self.maximises else min)((np.dot(self.costs, x) + self.constant for x in feasible), default=None)


def random_model(seed):
    """It has fixed and unused variables, ranges, equations, empty sums and a constant, each now and then."""
    rng = np.random.default_rng(seed)

    def some(n):
        return (rng.integers(-8, 9, n) / 2 * (rng.random(n) < 0.7) * (rng.random() < 0.85)).tolist()

    n = int(rng.integers(2, 7))
    bounds = [[(0, 1), (0, 0), (1, 1)][rng.choice(3, p=[0.7, 0.15, 0.15])] for _ in range(n)]
    inside, rows = [rng.integers(low, high + 1) for low, high in bounds], []
    for _ in range(rng.integers(1, 5)):
        middle = float(np.dot(a := some(n), inside))
        low, high = middle - int(rng.integers(3)), middle + int(rng.integers(1, 4))
        rows.append((a, *[(low, high), (-math.inf, high), (low, math.inf), (middle, middle)][rng.integers(4)]))
    return Plain(some(n), some(1)[0], bool(rng.integers(2)), bounds, rows)


def finite(limit):
    return limit if math.isfinite(limit) else None


def by_highs(plain, path):
    highspy = pytest.importorskip("highspy")
    model = highspy.Highs()
    model.silent()
    for v, (cost, bounds) in enumerate(zip(plain.costs, plain.bounds, strict=True)):
        model.addVariable(*bounds, cost, highspy.HighsVarType.kInteger, f"x{v}")
    for a, low, high in plain.rows:
        used = np.flatnonzero(a)
        model.addRow(low, high, len(used), used, np.array(a)[used])
    model.changeObjectiveOffset(plain.constant)
    model.changeObjectiveSense(highspy.ObjSense.kMaximize if plain.maximises else highspy.ObjSense.kMinimize)
    model.writeModel(path)


def by_scip(plain, path):
    scip = pytest.importorskip("pyscipopt")
    model = scip.Model()
    model.hideOutput()
    x = [model.addVar(f"x{v}", "B", *bounds) for v, bounds in enumerate(plain.bounds)]
    for a, low, high in plain.rows:
        model.addCons(scip.ExprCons(scip.quicksum(c * v for c, v in zip(a, x, strict=True)), finite(low), finite(high)))
    objective = scip.quicksum(c * v for c, v in zip(plain.costs, x, strict=True)) + plain.constant
    model.setObjective(objective, "maximize" if plain.maximises else "minimize")
    model.writeProblem(path, verbose=False)


def by_gurobi(plain, path):
    gurobi = pytest.importorskip("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0}) as environment, gurobi.Model(env=environment) as model:
        x = [model.addVar(*bounds, vtype="B", name=f"x{v}") for v, bounds in enumerate(plain.bounds)]
        for a, low, high in plain.rows:
            total = gurobi.LinExpr(a, x)
            if math.isfinite(low - high):
                model.addRange(total, low, high)
            else:
                model.addConstr(total <= high if math.isfinite(high) else total >= low)
        model.setObjective(gurobi.LinExpr(plain.costs, x) + plain.constant, -1 if plain.maximises else 1)
        model.write(path)


def by_pulp(plain, path):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("p", pulp.LpMaximize if plain.maximises else pulp.LpMinimize)
    x = [pulp.LpVariable(f"x{v}", *bounds, "Integer") for v, bounds in enumerate(plain.bounds)]
    model += pulp.lpSum(c * v for c, v in zip(plain.costs, x, strict=True) if c)  # its files have no constant
    for a, low, high in plain.rows:
        total = pulp.lpSum(c * v for c, v in zip(a, x, strict=True) if c)
        for row in [
            total >= finite(low) if finite(low) is not None else None,
            total <= high if math.isfinite(high) else None,
        ]:
            if row is not None:
                model += row
    (model.writeLP if path.endswith(".lp") else model.writeMPS)(path)


def by_pyomo(plain, path):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(range(len(plain.costs)), domain=pyomo.Binary, bounds=lambda _, v: plain.bounds[v])
    model.rows = pyomo.ConstraintList()
    for a, low, high in plain.rows:
        model.rows.add((finite(low), sum(c * model.x[v] for v, c in enumerate(a)) + 0 * model.x[0] ** 1, finite(high)))
    total = sum(c * model.x[v] for v, c in enumerate(plain.costs)) + plain.constant
    model.objective = pyomo.Objective(expr=total, sense=pyomo.maximize if plain.maximises else pyomo.minimize)
    model.write(path)


def solved_by_highs(path, solution):
    model = pytest.importorskip("highspy").Highs()
    model.silent()
    model.readModel(path)
    model.run()
    model.writeSolution(solution, 0)


def solved_by_scip(path, solution):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(path)
    model.optimize()
    model.writeBestSol(solution)


def solved_by_gurobi(path, solution):
    gurobi = pytest.importorskip("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0}) as environment, gurobi.read(path, environment) as model:
        model.optimize()
        model.write(solution)


SOLVERS = {by_highs: solved_by_highs, by_scip: solved_by_scip, by_gurobi: solved_by_gurobi}


def optimum_here(loaded):
    values = []
    for x in product([False, True], repeat=len(loaded.labels)):
        try:
            values.append(value_of(BINARY, loaded, np.array(x, np.bool_)))
        except InvalidSolution:
            continue
    return max(values, key=lambda value: loaded.model.sense * value, default=None)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("write", [by_highs, by_scip, by_gurobi, by_pulp, by_pyomo])
def test_a_written_program_has_its_optimum_and_so_has_its_writers_solution(tmp_path, write, suffix):
    path, solution = str(tmp_path / f"model{suffix}"), str(tmp_path / "best.sol")
    for seed in range(MODELS):
        plain = random_model(seed)._replace(**{"constant": 0.0} if write is by_pulp else {})
        write(plain, path)
        loaded = take_in(path, BINARY, InputOptions())
        assert optimum_here(loaded) == plain.optimum(), seed
        # The solvers do not read PuLP's comment on the direction.
        if (write, suffix) != (by_pulp, ".mps"):
            for solve in [SOLVERS[write]] if write in SOLVERS else SOLVERS.values():
                solve(path, solution)
                assert value_of(BINARY, loaded, read_solution(solution, loaded)) == plain.optimum(), (seed, solve)
