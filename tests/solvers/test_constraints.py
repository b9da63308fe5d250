"""QUBOs made of squared penalties: what is found in the matrix, and the search that uses it."""

import warnings
from itertools import permutations, product

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import block_diag
from support import random_graph

import mqo_bench
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.portfolio.presolve.penalties import find_structure
from mqo_bench.portfolio.search import chain_moves
from mqo_bench.portfolio.search.chains import ChainSearch
from mqo_bench.solvers.budget import Budget

RNG = np.random.default_rng(0)
DISTANCES = RNG.integers(1, 99, (7, 7)) * (1 - np.eye(7))
SQUARE = np.arange(49).reshape(7, 7)


def with_penalties(cost, weight, constraints):
    q = np.array(cost, float)
    for members, coefficients, total in constraints:
        a = np.broadcast_to(np.asarray(coefficients, float), len(members))
        q[np.ix_(members, members)] += weight * np.outer(a, a)
        q[members, members] -= 2 * weight * total * a
    return q


def counts(groups, total=1):
    return [(group, 1, total) for group in groups]


TOUR = with_penalties(np.kron(np.roll(np.eye(7), 1, 1), DISTANCES), 100, counts([*SQUARE, *SQUARE.T]))
SIZES, VALUES = RNG.integers(2, 30, (2, 30))
KNAPSACK = with_penalties(np.diag([*-VALUES, *[0] * 7]), 31, [(np.arange(37), [*SIZES, 1, 2, 4, 8, 16, 32, 37], 100)])
ROTA = np.arange(48).reshape(6, 8)
OVERLAPPING = [np.arange(start, start + 12) % 36 for start in range(0, 36, 6)]
MODELS = {
    "tour": (TOUR, {"one_hot": 14, "slack_bits": 0}),
    "knapsack": (KNAPSACK, {"inequalities": 1, "slack_bits": 7}),
    "rota": (
        with_penalties(np.diag(RNG.integers(1, 9, 48)), 20, counts(ROTA, 4) + counts(ROTA.T, 3)),
        {"equations": 14, "slack_bits": 0},
    ),
    "overlapping": (
        with_penalties(np.diag(RNG.integers(1, 9, 36)), 20, counts(OVERLAPPING)),
        {"one_hot": 6, "slack_bits": 0},
    ),
    "ten of forty": (
        with_penalties(RNG.normal(size=(40, 40)), 60, counts([np.arange(40)], 10)),
        {"equations": 1, "slack_bits": 0},
    ),
}


def structure_of(q):
    return find_structure(take_in(q, "qubo", InputOptions()).graph, Budget(10, is_counted=True))


def shuffled(q):
    order = np.random.default_rng(1).permutation(len(q))
    return q[np.ix_(order, order)]


@pytest.mark.parametrize("name", MODELS)
def test_the_cost_and_the_constraints_add_up_to_the_model(name):
    q, expected = shuffled(MODELS[name][0]), MODELS[name][1]
    structure = structure_of(q)

    def rewritten(x):
        sums = [
            each.coefficients @ x[each.members] + each.slack_coefficients @ x[each.slack_bits] - each.total
            for each in structure.constraints
        ]
        penalties = [each.weight for each in structure.constraints] @ np.square(sums)
        return structure.linear @ x + x @ structure.couplings @ x / 2 + penalties

    points = np.random.default_rng(0).integers(0, 2, (5, len(q)))
    assert [rewritten(x) - rewritten(0 * x) for x in points] == pytest.approx([x @ q @ x for x in points])
    assert structure.describe(np.ones(len(q), np.bool_)) == expected | {"broken": len(structure.constraints)}


@pytest.mark.parametrize("name", MODELS)
def test_the_search_keeps_its_books_and_ends_feasible(name):
    structure = structure_of(shuffled(MODELS[name][0]))
    search = ChainSearch(structure.program, np.random.default_rng(0))
    for _ in range(30):
        search.anneal(0.01, np.inf)
    kept = search.state.figures[chain_moves.COST]
    search.begin_pass()
    assert search.state.figures[chain_moves.COST] == pytest.approx(kept, abs=1e-5)
    assert structure.describe(structure.as_cut(search.improvement()))["broken"] == 0


def test_a_tour_is_a_chain_of_rows_and_an_assignment_is_not():
    assignment = with_penalties(np.kron(DISTANCES.T, DISTANCES), 10**6, counts([*SQUARE, *SQUARE.T]))
    grids = [ChainSearch(structure_of(shuffled(q)).program, RNG).grid for q in (TOUR, assignment)]
    assert [(grid.cells.shape, grid.is_chain) for grid in grids] == [((7, 7), True), ((7, 7), False)]


def test_a_model_without_constraints_gets_only_a_glance():
    budget = Budget(1, is_counted=True)
    assert find_structure(random_graph(200, 0.9, 0, RNG.normal(size=999).tolist()), budget) is None
    assert budget.left() > 0.99


def test_auto_finds_the_shortest_tour_and_says_what_it_saw():
    shortest = min(DISTANCES[(0, *rest), (*rest, 0)].sum() for rest in permutations(range(1, 7)))
    result = mqo_bench.solve(shuffled(TOUR), "qubo", iterations=100)
    assert result.value == shortest - 1400 and result.constraints == {"one_hot": 14, "slack_bits": 0, "broken": 0}


def test_a_penalty_that_is_too_weak_is_broken(cli, tmp_path):
    costs = np.append([-90, -80], RNG.integers(1, 9, 38))
    np.save(tmp_path / "q.npy", with_penalties(np.diag(costs), 20, counts(np.arange(40).reshape(8, 5))))
    groups = [min(x @ own + 20 * (sum(x) - 1) ** 2 for x in product((0, 1), repeat=5)) for own in costs.reshape(8, 5)]
    answer = cli("solve q.npy --problem qubo --iterations 100")
    assert f"objective of {sum(groups) - 160}" in answer.err and "cannot be read with certainty" in answer.err


def flow(side):
    """A path through a grid, from one corner to the other. The penalties at two corners have only two variables."""
    arcs = list(nx.grid_2d_graph(side, side).edges)
    sums = [[(u == node) - (v == node) for u, v in arcs] for node in product(range(side), repeat=2)]
    totals = [1, *[0] * (side**2 - 2), -1]
    rows = [
        (np.flatnonzero(row), np.array(row)[np.flatnonzero(row)], total)
        for row, total in zip(sums, totals, strict=True)
    ]
    return with_penalties(np.diag(RNG.integers(1, 9, len(arcs))), 100, rows)


def market_split():
    sums, hidden = RNG.integers(0, 50, (3, 30)), RNG.random(30) < 0.5
    return with_penalties(np.zeros((30, 30)), 1, [(np.arange(30), row, row @ hidden) for row in sums])


@pytest.mark.parametrize("q", [flow(8), market_split()], ids=["flow", "market split"])
def test_nothing_is_said_of_constraints_that_are_in_doubt(q):
    with pytest.warns(RuntimeWarning, match="cannot be read with certainty"):
        assert mqo_bench.solve(q, "qubo", iterations=500).constraints is None


def test_a_model_that_is_too_large_to_read_gets_a_warning_unless_it_is_plain_and_solved():
    groups = block_diag([with_penalties(np.diag(RNG.integers(1, 9, 5)), 20, counts([np.arange(5)]))] * 1400)
    with pytest.warns(RuntimeWarning, match="too large to be searched for constraints"):
        mqo_bench.solve(groups, "qubo", iterations=500)
    with warnings.catch_warnings(action="error"):
        assert mqo_bench.solve({(v, v + 1): (-1) ** v for v in range(7000)}, "qubo", iterations=500).optimal
