"""The relaxations for cuts, and the search over them, against enumeration and brute force."""

import math
import threading
import time
from itertools import product

import networkx as nx
import numpy as np
import pytest
from brute_force import WEIGHTS, check_claim, exact_optimum, exact_value, graphs
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import from_networkx, random_graph, solved

from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.proofs import cut_bounds, cut_search, enumeration, odd_cycles, semidefinite, tree
from mqo_bench.portfolio.proofs.inequalities import Inequalities
from mqo_bench.portfolio.proofs.odd_cycles import FREE, OddCycles, limits_of
from mqo_bench.portfolio.proofs.tree import Explored, Incumbent, Tree
from mqo_bench.solvers.budget import Budget

SEARCHES = [semidefinite.search_dense, odd_cycles.search_sparse]


def ample(threads=1):
    return Budget(1e3, is_counted=threads == 1, threads=threads)


def nothing(graph):
    return np.zeros(graph.n, np.bool_)


@pytest.mark.parametrize("relaxed_search", SEARCHES)
@given(graph=graphs("maxcut", [(6, 12)]))
def test_a_relaxation_proves_the_optimum_with_any_weights(relaxed_search, graph):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(semidefinite, "_ENUMERATED", 8)
        found = relaxed_search(graph, Incumbent(graph, nothing(graph)), math.inf, ample())
    optimum, error = exact_optimum("maxcut", graph), 1e-12 * np.abs(graph.edges()[2]).sum()
    assert found.bound == found.value and exact_value("maxcut", graph, found.chosen) >= optimum - error


@pytest.mark.parametrize("relaxed_search", SEARCHES)
@pytest.mark.parametrize("kind", ["ones", "signs", "whole, with zeros and negatives", "fractional"])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_cut_just_below_the_optimum_is_not_proved(monkeypatch, relaxed_search, kind, threads):
    """With rounding turned off, the optimum is reached only if no node that holds it is pruned."""
    monkeypatch.setattr(semidefinite, "_ENUMERATED", 14)
    monkeypatch.setattr(semidefinite._Subproblem, "rounded", lambda self: np.ones(self.n))
    heads, tails, _ = random_graph(24, 0.35, 1).edges()
    graph = Graph.from_edges(24, heads, tails, WEIGHTS[kind](np.random.default_rng(0), len(heads)))
    best = enumeration.search_cut(graph, nothing(graph), ample())
    flipped = [Incumbent(graph, best.chosen ^ (np.arange(24) == v)) for v in range(24)]
    second = max((each for each in flipped if each.value < best.value - 1e-9), key=lambda each: each.value)
    found = relaxed_search(graph, second, math.inf, ample(threads))
    assert found.value == found.bound == pytest.approx(best.value)


@pytest.mark.parametrize(("relaxed_search", "p"), [(semidefinite.search_dense, 0.5), (odd_cycles.search_sparse, 0.095)])
def test_the_gap_closes_as_the_effort_grows(relaxed_search, p):
    graph, reports, budget = random_graph(60, p, 3), [], ample()
    optimum = relaxed_search(graph, Incumbent(graph, nothing(graph)), math.inf, budget, reports.append).value
    bounds = [each.bound for each in reports]
    assert bounds == sorted(bounds, reverse=True) and len(set(bounds)) > 3 and bounds[-1] >= optimum
    short = relaxed_search(graph, Incumbent(graph, nothing(graph)), math.inf, Budget(0.008, is_counted=True))
    assert optimum < short.bound < math.inf


def test_every_inequality_holds_for_all_spins_also_after_a_merge():
    rng, rows = np.random.default_rng(0), Inequalities(9)
    vectors = rng.standard_normal((9, 3)).astype(np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    for _ in range(3):
        rows = rows.renewed(vectors @ vectors.T, -1, rng, with_larger=True)
    assert set(rows.sizes) == {3, 5, 7}
    for each in (rows, rows.merged(np.array([0, 1, 2, 3, 1, 4, 5, 6, 7]), np.where(np.arange(9) == 4, -1, 1))):
        spins = np.array(list(product((-1, 1), repeat=each.n)))
        for t in range(len(each.members)):
            matrix, constant = Inequalities(each.n, each.members[t : t + 1], np.ones(1, np.float32)).weighted_sum()
            assert (constant + ((spins @ matrix) * spins).sum(1)).min() == 0


def test_odd_cycles_are_violated_by_the_point_and_by_no_cut():
    cycles = OddCycles(random_graph(10, 0.5, 0))
    rows = cycles.violated(values := np.random.default_rng(0).choice([0.05, 0.95], cycles.m), 100)
    sides = np.array(list(product((0, 1), repeat=10)))
    assert rows.shape[0] > 3 and (rows @ values > limits_of(rows)).all()
    assert ((rows @ (sides[:, cycles.heads] ^ sides[:, cycles.tails]).T).max(1) == limits_of(rows)).all()


@pytest.mark.parametrize(
    ("fixed", "implied"), [([1, 1, FREE], [1, 1, 0]), ([0, 1, FREE], [0, 1, 1]), ([1, 1, 1], None)]
)
def test_two_fixed_edges_of_a_triangle_fix_the_third(fixed, implied):
    found = OddCycles(from_networkx(nx.complete_graph(3))).implied(np.array(fixed, np.int8))
    assert (None if found is None else found.tolist()) == implied


@pytest.mark.parametrize(("shape", "threshold"), [(nx.cycle_graph(5), 2), (nx.path_graph(5), 1)])
def test_cuts_differ_by_two_where_all_degrees_are_even(shape, threshold):
    incumbent = Incumbent(from_networkx(shape), np.zeros(5, np.bool_))
    assert incumbent.threshold == threshold and incumbent.finding(threshold - 0.01).bound == 0
    assert incumbent.finding(threshold + 0.5).bound == incumbent.finding(threshold).bound == threshold


@pytest.mark.parametrize("most_open", [0, 100])
def test_a_node_that_was_cut_off_keeps_its_bound(monkeypatch, most_open):
    class Scripted:
        def explore(self, node, progress):
            return {"root": Explored(9, ["low", "open"]), "low": Explored(0, []), "open": Explored(7, None)}[node]

    monkeypatch.setattr(tree, "_MOST_OPEN_NODES", most_open - 1)
    incumbent = Incumbent(from_networkx(nx.path_graph(3)), np.zeros(3, np.bool_))
    assert Tree("root", math.inf, incumbent, ample()).search(Scripted).bound == (7 if most_open else 9)


@given(graph=graphs("maxcut", [(30, 64), (65, 100)]))
def test_blocks_are_solved_apart_and_joined(graph):
    network = nx.Graph(zip(*graph.edges()[:2], strict=True))
    vertices = np.array(sorted(max(nx.connected_components(network), key=len)))
    part = cut_search.induced(graph, vertices)
    found = cut_search.search_component(part, nothing(part), ample())
    error = 1e-12 * np.abs(part.edges()[2]).sum()
    assert (
        found.bound == found.value
        and exact_value("maxcut", part, found.chosen) >= exact_optimum("maxcut", part) - error
    )


@given(graph=graphs("maxcut"), seconds=st.sampled_from([0.003, 0.01]))
def test_the_low_rank_bound_is_true_however_rough(graph, seconds):
    bound = cut_bounds.low_rank_bound(graph, Budget(seconds, is_counted=True))
    check_claim("maxcut", graph, None, bound + 1e-12 * np.abs(graph.edges()[2]).sum(), is_optimal=False)


@pytest.mark.parametrize(("shape", "bound"), [(nx.cycle_graph(5), 4.5225), (nx.petersen_graph(), 12.5)])
def test_the_low_rank_bound_has_its_known_value(shape, bound):
    assert bound <= cut_bounds.low_rank_bound(from_networkx(shape), ample()) < 1.001 * bound


@pytest.mark.parametrize("top", [0.0, 1e-3, 0.5])
def test_one_eigenvalue_among_thousands_is_not_missed(top):
    matrix = sparse.diags_array(np.append(np.linspace(-1, -1e-3, 5000), top)).tocsr()
    assert top <= cut_bounds.largest_eigenvalue(matrix, 1000, ample(), np.random.default_rng(0)) < 1.1 * top + 1e-3


@pytest.mark.parametrize("has_highs", [True, False])
def test_exact_proves_a_torus_with_or_without_highs(monkeypatch, has_highs):
    monkeypatch.setattr(cut_search, "HIGHS", ("highspy",) * has_highs)
    heads, tails, _ = from_networkx(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8, True))).edges()
    graph = Graph.from_edges(64, heads, tails, np.random.default_rng(0).integers(-99, 99, 128).astype(float))
    assert solved("exact", "maxcut", graph, iterations=5000).is_proved


def test_auto_stops_with_a_proof_where_one_is_within_reach():
    run = solved("auto", "maxcut", random_graph(50, 0.5, 0), iterations=500)
    assert run.is_proved and run.details["optimal"]


def test_the_linear_bound_works_between_two_runs_of_highs():
    graph = random_graph(24, 0.2, 0)
    optimum = solved("highs", "maxcut", graph, time_limit=20.0, threads=3).best
    found = odd_cycles.search_sparse(graph, Incumbent(graph, nothing(graph)), math.inf, Budget(1, is_counted=True))
    assert found.bound == optimum and solved("highs", "maxcut", graph, time_limit=20.0, threads=2).is_proved


def test_a_thread_waits_for_the_children_of_a_node_in_other_hands():
    both_are_exploring = threading.Barrier(2, timeout=20)

    class Meeting:
        def explore(self, node, progress):
            if node == "root":
                time.sleep(0.2)  # meanwhile the other thread finds the heap empty
                return Explored(9, ["left", "right"])
            both_are_exploring.wait()
            return Explored(0, [])

    incumbent = Incumbent(from_networkx(nx.path_graph(3)), np.zeros(3, np.bool_))
    assert Tree("root", math.inf, incumbent, ample(threads=2)).search(Meeting).bound == 0


@pytest.mark.parametrize(("length", "is_found"), [(3, True), (101, False)])
def test_a_cycle_too_long_for_its_room_gives_no_inequality(monkeypatch, length, is_found):
    monkeypatch.setattr("mqo_bench.portfolio.proofs.odd_cycles._MOST_SOURCES", 1)
    monkeypatch.setattr("mqo_bench.portfolio.proofs.odd_cycles._MEAN_LENGTH_ALLOWED", 10)
    rows = OddCycles(from_networkx(nx.cycle_graph(length))).violated(np.ones(length), 100)
    assert rows.toarray().tolist() == [[1] * length] * is_found


def test_a_dive_that_prunes_every_node_is_a_proof(monkeypatch):
    class Scripted:
        def explore(self, node, progress):
            return Explored(9, ["leaf", "leaf"]) if node == "root" else Explored(0, [])

    monkeypatch.setattr(tree, "_MOST_OPEN_NODES", -1)
    incumbent = Incumbent(from_networkx(nx.path_graph(3)), np.zeros(3, np.bool_))
    assert Tree("root", math.inf, incumbent, ample()).search(Scripted).bound == 0


@pytest.mark.parametrize(("largest", "is_searched"), [(60, True), (59, False)])
def test_the_semidefinite_search_takes_no_block_beyond_its_size(monkeypatch, largest, is_searched):
    graph, searched = random_graph(60, 0.5, 0), []
    monkeypatch.setattr(semidefinite, "LARGEST", largest)
    monkeypatch.setattr(semidefinite, "search_dense", lambda block, *others: searched.append(block))
    cut_search._search_block(graph, nothing(graph), ample(), print, prefers_cycles=False)
    assert bool(searched) == is_searched
