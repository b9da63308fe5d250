"""Models that are independent set problems, against every one of their points."""

import itertools

import numpy as np
import pytest
from brute_force import WEIGHTS, exact_optimum, exact_value, graphs
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import random_graph

import mqo_bench
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.model.problems import BINARY, MAXCUT, MWIS
from mqo_bench.model.program import Constraints, Program
from mqo_bench.portfolio.presolve import conflicts

NOT_HUGE = [kind for kind in WEIGHTS if "huge" not in kind]
"""With their penalties, those would be beyond the limit on a weight."""


def qubo_of(graph, penalties, is_complemented):
    """Return the matrix and offset of minus the weight of a set, plus a penalty for each edge inside it."""
    heads, tails, _ = graph.edges()
    pairs = sparse.coo_array((penalties, (heads, tails)), (graph.n, graph.n)).tocsr()
    ones, signs = is_complemented.astype(float), 1.0 - 2 * is_complemented
    linear = signs * ((pairs + pairs.T) @ ones - graph.worth)
    flipped = sparse.diags_array(signs) @ pairs @ sparse.diags_array(signs)
    return (flipped + sparse.diags_array(linear)).tocsr(), float(ones @ pairs @ ones - graph.worth @ ones)


def points(n):
    return map(np.array, itertools.product([False, True], repeat=n))


@given(graph=graphs("mwis", [(2, 9)], NOT_HUGE), seed=st.integers(0, 1000), strength=st.sampled_from([0.7, 1, 1.5, 50]))
def test_a_qubo_that_is_read_as_a_set_problem_has_the_same_optimum(graph, seed, strength):
    rng, (heads, tails, _) = np.random.default_rng(seed), graph.edges()
    penalties = strength * np.abs(np.minimum(graph.worth[heads], graph.worth[tails]))
    penalties *= np.where(rng.random(len(heads)) < 0.02, -1, 1)
    cut = take_in(qubo_of(graph, penalties, rng.random(graph.n) < 0.5), "qubo", InputOptions()).graph
    if found := conflicts.of_penalties(cut):
        slack = MAXCUT.rounding(cut).error
        assert abs(found.lift_value(exact_optimum("mwis", found.graph)) - exact_optimum("maxcut", cut)) <= slack
        one = np.arange(graph.n) == seed % graph.n
        assert abs(exact_value("maxcut", cut, found.lift(one)) - found.lift_value(found.graph.worth @ one)) <= slack


@given(seed=st.integers(0, 2**32))
def test_a_program_that_is_read_as_a_set_problem_has_the_same_points(seed):
    rng, n, count = np.random.default_rng(seed), 7, 3
    is_at_zero, lowest, highest, entries = rng.random(n) < 0.5, [], [], []
    for row in range(count):
        members, direction = rng.choice(n, rng.integers(2, 5), replace=False), rng.choice([-1, 1])
        sizes = rng.choice([1, 1, 1, 1, 1, 1, 0.6, 0.5, 1.1], len(members))
        coefficients = np.where(is_at_zero[members] ^ (rng.random(len(members)) < 0.03), -sizes, sizes)
        limit = coefficients[coefficients < 0].sum() + 1
        limits = sorted([direction * limit, direction * (limit if rng.random() < 0.05 else -np.inf)])
        lowest.append(limits[0])
        highest.append(limits[1])
        entries += [(row, member, direction * each) for member, each in zip(members, coefficients, strict=True)]
    constraints = Constraints.summing(*np.array(entries).T, lowest, highest, [""] * count)
    program = Program.of(rng.integers(-5, 6, n), *np.zeros((3, 0), np.int64), constraints)
    if found := conflicts.of_constraints(program, np.inf):
        heads, tails, _ = found.graph.edges()
        for chosen in points(n):
            is_independent = not np.any(chosen[heads] & chosen[tails])
            assert is_independent == (not len(constraints.broken(found.lift(chosen))))
            if is_independent:
                assert BINARY.score(program, found.lift(chosen)) == found.lift_value(MWIS.score(found.graph, chosen))


def test_random_couplings_are_no_conflicts():
    assert conflicts.of_penalties(random_graph(300, 0.05, 0, [-1, 2, 3])) is None


def overlapping_intervals(n):
    rng = np.random.default_rng(0)
    starts, lengths = rng.uniform(0, n, n), rng.exponential(30, n)
    begins_before_the_end = starts[:, None] < starts + lengths
    matrix = begins_before_the_end & begins_before_the_end.T & ~np.eye(n, dtype=bool)
    return matrix, np.ceil(lengths * rng.uniform(50, 150, n))


@pytest.mark.filterwarnings("ignore:the matrix seems to hold penalties")
def test_auto_proves_bookings_that_are_written_as_a_qubo_with_complemented_variables():
    matrix, weights = overlapping_intervals(800)
    graph = take_in(matrix, "mwis", InputOptions(weights=weights)).graph
    model = qubo_of(graph, np.full(graph.m, 2 * weights.max()), np.arange(800) % 3 == 0)
    result = mqo_bench.solve(model, "qubo", iterations=500)
    assert result.optimal and -result.value == mqo_bench.solve(graph, "mwis", iterations=500).value


@pytest.mark.filterwarnings("ignore:the matrix seems to hold penalties")
def test_auto_finds_as_small_a_cover_from_its_constraints_as_from_the_graph(tmp_path):
    graph = random_graph(150, 0.02, 0)
    rows = [f" x{u} + x{v} >= 1" for u, v in zip(*graph.edges()[:2], strict=True)]
    names = [f"x{v}" for v in range(graph.n)]
    lines = ["Minimize", " + ".join(names), "Subject To", *rows, "Binary", " ".join(names), "End"]
    (path := tmp_path / "cover.lp").write_text("\n".join(lines))
    (run,) = mqo_bench.benchmark(
        ["auto"], [path], problem="binary", seeds=[0], iterations=100, out=tmp_path, quiet=True
    ).itertuples()
    assert (
        "greedy" in run.details["steps"] and run.value == mqo_bench.solve(graph, "vertex-cover", iterations=100).value
    )
