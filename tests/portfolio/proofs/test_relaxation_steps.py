"""The steps inside the relaxations for cuts, each against a plain statement. A wrong one only slows a proof down."""

from itertools import combinations, product

import numba
import numpy as np
import pytest
from scipy import sparse
from support import random_graph

from mqo_bench.kernels.rng import new_state
from mqo_bench.portfolio.proofs import cut_bounds, odd_cycles, semidefinite
from mqo_bench.portfolio.proofs import inequalities as kernels
from mqo_bench.portfolio.proofs.inequalities import Inequalities
from mqo_bench.portfolio.proofs.odd_cycles import FREE, OddCycles, limits_of
from mqo_bench.portfolio.proofs.tree import Incumbent
from mqo_bench.solvers.budget import Budget

N = 11


def unit_vectors(rank, n=N):
    vectors = np.random.default_rng(0).standard_normal((n, rank)).astype(np.float32)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def violation(gram, row):
    members = np.array([member for member in row if member])
    signs, spins = np.sign(members), np.abs(members) - 1
    return (1 - signs @ gram[np.ix_(spins, spins)] @ signs) / 2


@pytest.fixture
def gram():
    return unit_vectors(3) @ unit_vectors(3).T


@pytest.fixture
def triangles(gram):
    return Inequalities(N).renewed(gram, 0, np.random.default_rng(0), with_larger=False)


@pytest.fixture
def problem(triangles):
    triangles.multipliers = np.linspace(0.01, 0.3, len(triangles.members), dtype=np.float32)
    node = semidefinite.Node(np.arange(N), np.ones(N, int), unit_vectors(32), triangles)
    return semidefinite._Subproblem(node, random_graph(N, 0.8, 0, [-3, 1, 2]).matrix(), 5.0, np.random.default_rng(0))


def test_a_sweep_turns_each_vector_to_its_field_and_beyond():
    matrix, inertia = random_graph(N, 0.8, 0, [-3, 1, 2]).matrix().astype(np.float32), np.linspace(0, 2, N)
    vectors, expected = unit_vectors(32), unit_vectors(32)
    kernels.mix(matrix, vectors, inertia.astype(np.float32), 0.3, 2, np.empty(32, np.float32))
    for i in [*range(N)] * 2:
        field = matrix[i] @ expected + inertia[i] * expected[i]
        beyond = 1.3 * field / np.linalg.norm(field) - 0.3 * expected[i]
        expected[i] = beyond / np.linalg.norm(beyond)
    assert vectors == pytest.approx(expected, abs=1e-5)


def test_a_multiplier_moves_with_its_violation_and_stays_positive(problem, gram):
    rows, costs = problem.inequalities, problem.costs.astype(np.float32)
    gram, steps = (0.5 * gram + 0.5 * np.eye(N)).astype(np.float32), np.full(len(rows.members), 0.9, np.float32)
    moved = np.maximum(0, rows.multipliers + steps * [violation(gram, row) for row in rows.members])
    multipliers, matrix = rows.multipliers.copy(), np.ones((N, N), np.float32)
    kernels.lagrangian(costs, gram, rows.pairs, steps, multipliers, 0.25, matrix, np.ones((3, 999), np.float32))
    assert 0 in moved and multipliers == pytest.approx(0.75 * rows.multipliers + 0.25 * moved, abs=1e-5)
    assert matrix == pytest.approx(costs + Inequalities(N, rows.members, moved).weighted_sum()[0], abs=1e-4)


def test_each_pair_gets_its_most_violated_triangle(gram):
    members, violations = Inequalities(N)._violated_triangles(gram)
    worst = [
        max(
            violation(gram, [i, first * j, second * k])
            for k, first, second in product(range(j + 1, N + 1), (1, -1), (1, -1))
        )
        for i, j in combinations(range(1, N), 2)
    ]
    assert violations == pytest.approx([each for each in worst if each > 0.01], abs=1e-5)
    assert violations == pytest.approx([violation(gram, row) for row in members], abs=1e-5)


def test_a_triangle_grows_into_a_pentagon_that_no_exchange_improves(gram, triangles):
    members, violations = triangles.members.copy(), np.zeros(len(triangles.members), np.float32)
    padded, (pull, is_free) = np.pad(gram, ((0, 0), (0, 16 - N))), np.ones((2, 16), np.float32)
    kernels.grow(padded, members, violations, pull, is_free, new_state(np.random.default_rng(0)))
    assert violations == pytest.approx([violation(gram, row) for row in members], abs=1e-5)
    for row, reached in zip(members[:, :5].tolist(), violations, strict=True):
        outsiders = set(range(1, N + 1)) - set(map(abs, row))
        exchanges = [[*row[:i], sign * v, *row[i + 1 :]] for i, v, sign in product(range(5), outsiders, (1, -1))]
        assert len(outsiders) == N - 5 and max(violation(gram, each) for each in exchanges) < reached + 1e-5


def test_renewing_keeps_the_heavy_inequalities_and_adds_violated_ones_once(problem, gram):
    old = problem.inequalities
    new = old.renewed(gram, 0.1, np.random.default_rng(0), with_larger=True)
    assert sorted(new.multipliers[new.multipliers > 0]) == sorted(old.multipliers[old.multipliers > 0.1])
    different = {frozenset([frozenset(row.tolist()), frozenset((-row).tolist())]) for row in new.members}
    assert len(different) == len(new.members) and min(violation(gram, row) for row in new.members) > 0.01
    assert 0 < (new.sizes == 5).sum() <= 2 * N and list(new.sizes) == sorted(new.sizes)


def test_the_estimate_is_the_lagrangian_and_meets_the_bound_as_the_vectors_settle(problem):
    rows = problem.inequalities
    slacks = -np.array([violation(problem.gram, row) for row in rows.members])
    assert problem.estimate() == pytest.approx(5 + (problem.costs * problem.gram).sum() + rows.multipliers @ slacks)
    for _ in range(20):
        problem.renew(with_larger=True)
        problem.tighten(0.4)
    spins = np.array(list(product((1, -1), repeat=N)))
    optimum = 5 + ((spins @ problem.costs) * spins).sum(1).max()
    assert optimum <= problem.bound() < 1.005 * optimum and problem.estimate() == pytest.approx(optimum, rel=0.005)


def test_no_flip_improves_a_rounded_cut(problem):
    for _ in range(20):
        spins = problem.rounded()
        assert set(np.abs(spins)) == {1} and (spins * (problem.costs @ spins)).min() >= 0


def test_the_branching_pair_is_heavy_and_undecided(problem):
    members = np.array([[1, 2, 3, 0, 0, 0, 0], [2, -4, 5, 0, 0, 0, 0]], np.int16)
    problem.inequalities = Inequalities(N, members, np.array([1, 2], np.float32))
    problem.gram[1, [1, 0, 2, 3, 4]] = 0, 0, 0, -0.9, 0.2
    assert problem.pair_to_branch_on() == (1, 4)


@pytest.mark.parametrize(
    ("gaps", "is_stalled"),
    [
        ([9, 9], False),
        ([9, 9, 9], True),
        ([9, 7, 5], False),
        ([9, 8, 7], True),
        ([99, 99, 99, 99, 99, 14, 12, 11, 10], False),
        ([99, 99, 99, 99, 99, 13, 12, 11, 10], True),
        ([*range(100, 0, -10)], True),
    ],
)
def test_a_node_is_split_when_as_many_rounds_again_would_not_prune_it(gaps, is_stalled):
    assert semidefinite._is_stalled(gaps, 3, 10) == is_stalled


def test_the_climb_is_an_ascent_with_momentum():
    costs, sizes = random_graph(N, 0.8, 0, [-3, 1, 2]).matrix(), np.linspace(5, 9, N)
    found = cut_bounds._climbed(sparse.csr_array(costs), sizes, 5, Budget(0, is_counted=True), np.random.default_rng(0))
    start = np.random.default_rng(0).standard_normal((N, 16), np.float32)
    before = vectors = start / np.linalg.norm(start, axis=1, keepdims=True)
    for _ in range(5):
        moved = vectors + costs @ vectors / sizes[:, None] + 0.85 * (vectors - before)
        before, vectors = vectors, moved / np.linalg.norm(moved, axis=1, keepdims=True)
    assert found == pytest.approx(vectors, abs=1e-5)


def test_the_deepest_cycles_come_first():
    cycles = OddCycles(random_graph(20, 0.3, 0))
    rows = cycles.violated(values := np.random.default_rng(0).choice([0.02, 0.1, 0.9, 0.97], cycles.m), 12)
    depths = (rows @ values - limits_of(rows)) / np.sqrt(np.abs(rows).sum(1))
    assert len(np.unique(rows.toarray(), axis=0)) == 12 and list(depths) == sorted(depths, reverse=True)


def test_the_nearest_cut_trusts_the_most_decided_edges():
    cycles, rng = OddCycles(random_graph(20, 0.6, 0)), np.random.default_rng(0)
    side = rng.random(20) < 0.5
    is_cut = side[cycles.heads] != side[cycles.tails]
    values = np.abs(is_cut - rng.choice([0.1, 0.1, 0.6], cycles.m))  # a third of the edges lean the wrong way
    assert len(set(cycles.nearest_cut(values) ^ side)) == 1


@pytest.mark.parametrize(("fixed_edges", "fall", "rounds"), [(1, 1, 3), (1, 20, 5), (0, 0.5, 3), (0, 4, 25)])
def test_a_linear_node_is_split_unless_its_bound_falls_fast_enough(monkeypatch, fixed_edges, fall, rounds):
    """The bound starts 100 above the best cut. The root is given far more patience."""
    graph, bounds = random_graph(12, 0.5, 0), []
    incumbent = Incumbent(graph, np.arange(12) < 6)
    relaxation = odd_cycles._Relaxation(graph, incumbent, Budget(9, is_counted=True))
    values = np.where(np.arange(graph.m) == 7, 0.5, 0.99)

    def solve(fixed, seconds):
        bounds.append(incumbent.threshold + 99.5 - fall * (len(bounds) + 1))
        return values, np.zeros(graph.m), bounds[-1]

    monkeypatch.setattr(relaxation._program, "solve", solve)
    node = np.where(np.arange(graph.m) < fixed_edges, 1, FREE).astype(np.int8)
    children = relaxation.explore(node, lambda bound: None).children
    assert len(bounds) == rounds and [child[7] for child in children] == ([0, 1] if rounds == 3 else [])


def test_the_heap_of_the_cycle_search_gives_the_shortest_distance_first():
    @numba.njit
    def heap_sort(paths, keys):
        for copy in range(len(keys)):
            odd_cycles._push(paths, copy, keys[copy], copy)
        return [odd_cycles._pop(paths, size) for size in range(len(keys) - 1, -1, -1)]

    keys, unused = np.random.default_rng(0).random(50), [np.zeros(0)] * 5
    paths = odd_cycles.Paths(*unused, np.empty(50), np.empty(50, np.int64))
    assert heap_sort(paths, keys) == np.argsort(keys).tolist()
