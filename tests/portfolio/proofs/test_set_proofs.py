"""Branch and reduce, the partition into cliques and the SAT solver, against brute force and the clique search."""

import networkx as nx
import numpy as np
import pytest
from brute_force import exact_optimum, exact_value, graphs, random_solution
from hypothesis import given
from hypothesis import strategies as st
from support import from_networkx, random_graph, solved

from mqo_bench.model.graph import Graph
from mqo_bench.portfolio import tiny
from mqo_bench.portfolio.proofs import branch_and_reduce
from mqo_bench.portfolio.proofs.branch_and_bound import search_set
from mqo_bench.portfolio.proofs.partition import Partition, clique_partition, has_many_triangles, take_cliques
from mqo_bench.portfolio.proofs.satisfiability import search_by_cliques
from mqo_bench.solvers.budget import Budget


def ample():
    return Budget(1e4, is_counted=True)


def nothing(graph):
    return np.zeros(graph.n, np.bool_)


def weighted(graph, most, seed):
    return graph.with_vertex_weights(np.random.default_rng(seed).integers(1, most + 1, graph.n).astype(float))


def formula_graph(variables, clauses, seed):
    """A vertex for each literal and a triangle for each clause, of a formula that all-true satisfies."""
    rng, shape = np.random.default_rng(seed), nx.Graph((2 * i, 2 * i + 1) for i in range(variables))
    for first in range(2 * variables, 2 * variables + 3 * clauses, 3):
        literals = 2 * rng.choice(variables, 3, replace=False) + np.append(0, rng.integers(0, 2, 2))
        shape.add_edges_from((first + i, other) for i in range(3) for other in (first + (i + 1) % 3, literals[i]))
    return from_networkx(nx.relabel_nodes(shape, dict(enumerate(rng.permutation(len(shape)).tolist()))))


@pytest.mark.parametrize("most_weight", [1, 3, 50])
@pytest.mark.parametrize("seed", range(12))
def test_unit_propagation_prunes_no_optimum(most_weight, seed):
    graph = weighted(random_graph(44, 0.12 + 0.03 * (seed % 4), seed), most_weight, seed)
    optimum = tiny._SetSearch(graph, ample()).best_value
    for budget in (ample(), Budget(100, is_counted=False, threads=2)):
        found = search_set(graph, nothing(graph), budget, needed=optimum - 1)
        assert exact_value("mwis", graph, found.chosen) == found.value == found.bound == optimum
    assert search_set(graph, nothing(graph), ample(), needed=optimum + 2).bound == optimum + 2


@pytest.mark.parametrize("most_weight", [1, 20])
@pytest.mark.parametrize("seed", range(6))
def test_branch_and_reduce_agrees_with_the_clique_search(monkeypatch, most_weight, seed):
    monkeypatch.setattr(branch_and_reduce, "SMALL", 20)
    parts = [nx.gnp_random_graph(45, 0.2, seed), nx.gnp_random_graph(30, 0.3, seed)]
    graph = weighted(from_networkx(nx.disjoint_union_all(parts)), most_weight, seed)
    optimum = search_set(graph, nothing(graph), ample()).value
    found = branch_and_reduce.branch_and_reduce(graph, nothing(graph), ample())
    assert exact_value("mwis", graph, found.chosen) == found.value == found.bound == optimum
    short = branch_and_reduce.branch_and_reduce(graph, nothing(graph), Budget(0.006, is_counted=True))
    assert exact_value("mwis", graph, short.chosen) == short.value <= optimum <= short.bound < np.inf


def test_a_mirror_leaves_only_a_clique_of_the_neighbours():
    shape = nx.Graph([(0, 1), (0, 2), (0, 3), (2, 3), (4, 1), (5, 2)])
    assert branch_and_reduce._mirrors(from_networkx(nx.convert_node_labels_to_integers(shape)).as_sparse(), 0) == [4]


@given(graph=graphs("mis"))
def test_a_partition_is_made_of_cliques(graph):
    clique = clique_partition(graph)
    assert (graph.matrix() + np.eye(graph.n))[clique[:, None] == clique].all()
    assert set(clique) == set(range(clique.max() + 1))


@given(graph=graphs("mis", [(2, 12), (13, 40)]), seed=st.integers(0, 9))
def test_the_sat_solver_reaches_the_optimum_from_any_start(graph, seed):
    budget, reports = ample(), []
    found = search_by_cliques(
        graph, clique_partition(graph), random_solution("mis", graph, seed), budget, reports.append
    )
    assert exact_value("mis", graph, found.chosen) == found.value == found.bound == exact_optimum("mis", graph)
    assert all(each.bound >= found.value for each in reports)


@pytest.mark.parametrize("seed", range(4))
def test_many_refutations_lower_a_loose_bound_to_the_optimum(seed):
    graph = random_graph(50, 0.15, seed)
    found = search_by_cliques(graph, np.arange(50), nothing(graph), ample())
    assert found.bound == found.value == search_set(graph, nothing(graph), ample()).value


@pytest.mark.parametrize("name", ["auto", "exact"])
def test_the_graph_of_a_formula_is_proved(name):
    graph = formula_graph(120, 500, 0)
    assert clique_partition(graph).max() + 1 == 620 and has_many_triangles(graph)
    run = solved(name, "mis", graph, iterations=1000)
    assert run.is_proved and exact_value("mis", graph, run.solution) == 620


def test_a_random_graph_has_few_triangles():
    assert not has_many_triangles(random_graph(1000, 0.01, 0))


@pytest.mark.parametrize(("triangles", "has_many"), [(15, False), (60, True)])
def test_a_tenth_of_the_edges_in_triangles_are_many_on_a_sparse_graph(triangles, has_many):
    shape = nx.disjoint_union_all([nx.cycle_graph(900 - 3 * triangles), *[nx.complete_graph(3)] * triangles])
    assert has_many_triangles(from_networkx(shape)) == has_many


def test_a_partition_finds_hidden_cliques_and_matches_a_tree_perfectly():
    hidden = nx.compose(nx.disjoint_union_all([nx.complete_graph(6)] * 20), nx.gnm_random_graph(120, 400, 0))
    tree = nx.random_labeled_tree(200, seed=0)
    assert clique_partition(from_networkx(hidden)).max() + 1 == 20
    assert clique_partition(from_networkx(tree)).max() + 1 == 200 - len(nx.max_weight_matching(tree))


def test_refutations_end_with_the_effort_and_keep_the_bound_that_they_reached(monkeypatch):
    graph, budget = random_graph(50, 0.15, 0), ample()
    bounds, refusals = [], []

    def spend(seconds):
        assert not refusals, "the search went on without any budget left"
        if bounds and bounds[-1] <= 45:
            refusals.append(seconds)
        return not refusals

    monkeypatch.setattr(budget, "spend", spend)
    assert (
        search_by_cliques(graph, np.arange(50), nothing(graph), budget, lambda found: bounds.append(found.bound)).bound
        == 45
    )


def test_a_pair_is_followed_by_every_pair_that_it_forces():
    """Taking 0 and 1 leaves 2, 3 and 4 with one neighbour each. 3 is matched with 4 before its own turn comes."""
    rows = from_networkx(nx.Graph([(0, 1), (1, 2), (1, 3), (1, 4), (3, 4), (2, 5)])).as_sparse()
    members, candidates, pending, sizes = np.zeros((4, 7), np.int64)
    is_candidate, is_near = np.zeros((2, 6), np.bool_)
    partition = Partition(
        np.full(6, -1), rows.degrees.astype(np.int64), members, candidates, is_candidate, is_near, pending
    )
    take_cliques(rows.indptr, rows.indices, partition, np.array([0]), 2, sizes)
    assert partition.clique.tolist() == [0, 0, 2, 4, 4, 2]


def test_a_node_is_not_begun_on_a_graph_with_more_edges_than_the_effort_allows():
    path, seconds = Graph.from_edges(20_000, np.arange(19_999), np.arange(1, 20_000)), 0.01
    assert branch_and_reduce.branch_and_reduce(path, nothing(path), Budget(seconds, is_counted=True)).bound == np.inf
    assert (
        branch_and_reduce.branch_and_reduce(path, nothing(path), Budget(10 * seconds, is_counted=True)).bound == 10_000
    )
