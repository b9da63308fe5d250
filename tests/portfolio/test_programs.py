"""Binary programs: what is answered is feasible, and what is claimed is true."""

import os
import runpy
import time
from dataclasses import replace

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from programs import Plain, random_program, roster
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array
from support import ROOT, children, solved

import mqo_bench
from mqo_bench import InputError, SolveError
from mqo_bench.dimod_sampler import AutoSampler
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.portfolio.presolve import roof
from mqo_bench.portfolio.presolve.programs import Precedences
from mqo_bench.portfolio.proofs import enumeration
from mqo_bench.portfolio.proofs.programs import dual_bound
from mqo_bench.portfolio.search.sub_programs import SubPrograms
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Run

SEEDS = st.integers(0, 2**32)


def program_of(cqm):
    return take_in(cqm, "binary", InputOptions()).graph


def check_against_brute_force(name, plain, **budget):
    run, points = solved(name, "binary", program_of(plain.cqm()), **budget), plain.feasible_points()
    if run.solution is not None:
        assert plain.is_feasible(x := run.solution.astype(float)) and -run.best == pytest.approx(plain.value(x))
    if len(points):
        best = -plain.value(points).min()
        assert run.bound >= best - 1e-12 * np.abs(plain.q).sum()
    return run, points


@given(SEEDS, st.booleans())
def test_auto_is_right_about_random_programs(seed, may_enumerate):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "_MOST_VARIABLES", 16 if may_enumerate else 0)
        run, points = check_against_brute_force("auto", random_program(seed), iterations=4)
    if may_enumerate:
        assert (run.solution is None) == (not len(points)) == (run.bound == -np.inf)


@pytest.mark.parametrize("name", ["highs", "gurobi"])
@given(seed=SEEDS)
def test_a_baseline_is_right_about_random_programs(name, seed):
    if reason := load_solver(name).missing():
        pytest.skip(reason)
    check_against_brute_force(name, random_program(seed), time_limit=20.0)


@pytest.mark.parametrize("name", ["chains", "constraint-weighting", "highs", "gurobi", "exact"])
def test_each_solver_finds_the_optimum_of_a_quadratic_knapsack(name):
    if reason := load_solver(name).missing():
        pytest.skip(reason)
    rng = np.random.default_rng(1)
    plain = Plain(np.triu(rng.integers(-9, 5, (17, 17))), rng.integers(1, 30, (2, 17)), [20, -np.inf], [90, 100])
    budget = {"time_limit": 60.0} if (proves := name in ("highs", "gurobi", "exact")) else {"iterations": 30}
    run, points = check_against_brute_force(name, plain, **budget)
    assert -run.best == plain.value(points).min() and run.is_proved == proves


@given(SEEDS)
def test_the_flow_is_right_about_random_constraints_on_pairs(seed):
    rng, plain = np.random.default_rng(seed), random_program(seed, n=8)
    a = np.array([rng.permutation([*rng.choice([1, -1, 2, -0.3], 2), *[0] * 6]) for _ in range(7)])
    plain = plain._replace(a=a, lowest=np.full(7, -np.inf), highest=a @ (rng.random(8) < 0.5))
    run = Run("binary", program_of(plain.cqm()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(roof, "looks_balanced", lambda *_: True)
        Precedences().run(Subproblem(run), Budget(100, is_counted=True))
    assert run.bound >= -plain.value(plain.feasible_points()).min() - 1e-12 * np.abs(plain.q).sum()
    assert "false_bound" not in run.details


def test_a_flow_solves_precedences_without_highs():
    rng, n = np.random.default_rng(0), 400
    a = np.array([np.eye(n)[v] - np.eye(n)[u] for v in range(2, n) for u in rng.choice(v, 2, replace=False)])
    plain = Plain(np.diag(rng.integers(-99, 100, n)), a, np.full(len(a), -np.inf), np.zeros(len(a)))
    optimum = solved("highs", "binary", program := program_of(plain.cqm()), time_limit=60.0).best
    run = solved("auto", "binary", program, {"highs.races": False}, iterations=500)
    assert run.is_proved and run.best == optimum


def test_the_weights_find_a_cover_that_descents_miss():
    """The 81 points of the affine space over three elements, of which 61 meet all its lines."""
    digits = np.array(np.unravel_index(np.arange(81), [3] * 4)).T
    third = np.ravel_multi_index(np.moveaxis(-(digits[:, None] + digits) % 3, 2, 0), [3] * 4)
    lines = [np.isin(np.arange(81), (u, v, third[u, v])) for u in range(81) for v in range(u) if third[u, v] < v]
    plain = Plain(np.eye(81), np.array(lines, float), np.ones(1080), np.full(1080, np.inf))
    assert solved("constraint-weighting", "binary", program_of(plain.cqm()), iterations=30).best == -61


def test_sub_programs_take_a_poor_roster_to_the_optimum():
    program = program_of(roster(10, 7))
    dearest = replace(program, vertex_weights=-program.vertex_weights)
    best, worst = (solved("highs", "binary", each, time_limit=60.0) for each in (program, dearest))
    SubPrograms().solve(run := Run("binary", program, iterations=600, start=worst.solution))
    assert run.best == best.best


def test_a_roster_is_proved_and_sampled():
    model = roster(10, 7)
    samples = AutoSampler().sample_cqm(model, time_limit=1.5, num_reads=3, min_distance=10)
    rows = samples.record.sample
    assert (
        samples.record.is_feasible.all() and samples.info["optimal"] and samples.first.energy == samples.info["bound"]
    )
    assert min((rows[i] != rows[j]).sum() for i in range(3) for j in range(i)) >= 10


def test_a_quadratic_program_of_many_variables_keeps_its_constraints():
    n, model = 9000, dimod.CQM()
    model.add_variables("BINARY", n)
    model.set_objective([(v, (v + 3) % n, 1) for v in range(n)])  # neighbours on a ring of 3000 take different colours
    for first in range(0, n, 3):
        model.add_constraint_from_iterable([(first + colour, 1) for colour in range(3)], "==", 1)
    result = mqo_bench.solve(model, "binary", iterations=300)
    assert result.value == 0 and [v // 3 for v in result.solution] == list(range(3000))


def pigeons(count):
    cells = np.arange(count * (count - 1)).reshape(count, count - 1)
    rows = np.array([np.isin(np.arange(cells.size), line) for line in (*cells, *cells.T)], float)
    return Plain(np.eye(cells.size), rows, np.arange(len(rows)) < count, np.ones(len(rows))).cqm()


@pytest.mark.parametrize("count", [3, 6])
def test_infeasible_is_said_with_a_proof_and_the_constraints(count):
    with pytest.raises(
        SolveError, match=r"proved that the model is infeasible; the best attempt breaks 1 constraint: 'c\d"
    ) as error:
        mqo_bench.solve(pigeons(count), "binary", iterations=20)
    assert error.value.infeasible and error.value.status == "no_solution"


def test_without_a_proof_it_is_not_said():
    """The coefficients are too far apart to trust HiGHS with, and no subset of them is odd."""
    plain = Plain(np.eye(20), np.array([[2.0] * 19 + [2e9]]), [11], [11])
    plain = plain._replace(a=np.vstack([plain.a, [2] * 10 + [2e9, -2e9] * 5]), lowest=[0, 11], highest=[3e9, 11])
    with pytest.raises(SolveError, match=r"was found in time; the best attempt breaks 1 constraint: 'c1=='") as error:
        mqo_bench.solve(plain.cqm(), "binary", iterations=20)
    assert "infeasible" not in str(error.value) and not error.value.infeasible


def test_spins_and_an_offset_in_a_cqm():
    s, t, x = dimod.Spin("s"), dimod.Spin("t"), dimod.Binary("x")
    model = dimod.CQM()
    model.set_objective(s * t + 3 * s - x + 10)
    model.add_constraint(s + t + x >= 1)
    assert AutoSampler().sample_cqm(model).first[:2] == ({"s": -1, "t": 1, "x": 1}, 5)


@pytest.mark.parametrize(
    ("comparison", "options", "cause"),
    [
        (dimod.Integer("count") <= 3, {}, "'count' is integer"),
        (dimod.Real("level") <= 3, {}, "'level' is real"),
        (dimod.Binary("x") * dimod.Binary("y") <= 0, {}, "'mine' is quadratic"),
        (dimod.Binary("x") <= 0, {"weight": 2}, "'mine' is soft"),
    ],
)
def test_what_a_cqm_may_not_have_is_named(comparison, options, cause):
    model = dimod.CQM()
    model.add_constraint(comparison, label="mine", **options)
    with pytest.raises(InputError, match=cause):
        mqo_bench.solve(model, "binary")


def test_a_users_function_gets_a_cqm_and_is_judged_on_the_constraints(tmp_path):
    plain = Plain(np.array([[-3, 4, 0], [0, -2, 0], [0, 0, -1.5]]), np.ones((1, 3)), [1], [1])
    solvers = {"every": lambda cqm: dimod.ExactCQMSolver().sample_cqm(cqm), "greedy for all": lambda cqm: [0, 2]}
    runs = mqo_bench.benchmark(
        solvers, [plain.cqm()], problem="binary", seeds=1, iterations=1, out=tmp_path, quiet=True
    )
    assert runs.value[0] == -3 and runs.status[1] == "invalid" and "'c0=='" in runs.reason[1]


@pytest.mark.parametrize("fault", [lambda: time.sleep(600), lambda: os._exit(1)])
def test_a_highs_that_hangs_or_dies_costs_only_its_turn(monkeypatch, fault):
    monkeypatch.setattr("mqo_bench.solvers.external.highs.Highs.search", lambda *_: fault())
    before = children()
    run = solved("auto", "binary", program_of(roster(10, 7)), {"sub-programs.races": False}, time_limit=1.0)
    assert run.solution is not None and not run.details["steps"]["highs"]["bounds"] and not children() - before


@given(SEEDS)
def test_the_dual_bound_is_true_of_random_programs(seed):
    plain = random_program(seed)
    bound = dual_bound(program_of(plain.cqm()), Budget(0.003, is_counted=True))
    assert bound < np.inf and (not len(points := plain.feasible_points()) or bound >= -plain.value(points).min())


def test_a_program_with_an_answer_has_a_close_bound_without_highs():
    program = program_of(roster(10, 7))
    optimum = solved("highs", "binary", program, time_limit=60.0).best
    run = solved("auto", "binary", program, {"highs.races": False, "sub-programs.races": False}, iterations=500)
    assert optimum <= run.bound <= optimum + 0.05 * abs(optimum)


def test_a_program_is_taken_as_scipys_milp_takes_it():
    rows = [LinearConstraint([[2, 3, 1]], ub=4), LinearConstraint(csr_array([[1, 0, 1]]), lb=1, ub=1)]
    result = mqo_bench.solve(([-5, -4, -3], rows), "binary")
    assert (result.value, result.assignment, result.optimal) == (-7, {0: 0, 1: 1, 2: 1}, True)
    assert mqo_bench.solve((np.array([5, 4, 3]), rows[0]), "binary", maximize=True).value == 8
    with pytest.raises(InputError, match="3 columns, and there are 2 costs"):
        mqo_bench.solve(([1, 1], rows), "binary")


SITES = runpy.run_path(str(ROOT / "scripts/site_families.py"))


@pytest.mark.parametrize("family", ["medians", "medians_on_the_diagonal", "warehouses", "warehouses_with_capacities"])
def test_a_site_is_opened_with_all_that_it_serves(family):
    rng = np.random.default_rng(0)
    (costs, rows), textbook = SITES[family](rng, 60)
    program = program_of(SITES["shuffled"](costs, rows, rng))
    assert -solved("chains", "binary", program, iterations=100).best <= 1.01 * textbook
