"""A reduction keeps the optimum, and carries solutions to and fro."""

import math

import networkx as nx
import numpy as np
import pytest
from brute_force import exact_optimum, exact_value, graphs, random_solution
from hypothesis import given
from hypothesis import strategies as st
from support import from_networkx, new_run, random_graph

from mqo_bench.model.reduction import Reduction, WithoutSolved
from mqo_bench.portfolio.presolve import low_degrees
from mqo_bench.portfolio.presolve.crown import SetRules, relaxation
from mqo_bench.portfolio.presolve.low_degrees import ReducedCut
from mqo_bench.portfolio.presolve.set_rules import ReducedSet, is_reducible
from mqo_bench.portfolio.presolve.simplicial import without_simplicial
from mqo_bench.portfolio.proofs.branch_and_bound import search_set
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.budget import Budget

EXACT = ("ones", "whole, with zeros and negatives", "signs", "halves")
REDUCTIONS = {
    "struction": ("mwis", lambda graph: ReducedSet(graph, math.inf)),
    "crown": ("mwis", lambda graph: without_crown(graph, ample()) or Reduction(graph)),
    "simplicial": ("mwis", lambda graph: without_simplicial(graph, ample()) or Reduction(graph)),
    "low degrees": ("maxcut", lambda graph: ReducedCut(graph, math.inf)),
}


def without_crown(graph, budget):
    solved = relaxation(graph, budget)
    return solved and solved.reduction(graph)


def ample():
    return Budget(1e3, is_counted=True)


def best_set(graph):
    return search_set(graph, np.zeros(graph.n, np.bool_), ample())


@pytest.mark.parametrize("name", REDUCTIONS)
@given(data=st.data())
def test_the_optimum_is_kept_and_every_solution_lifts(name, data):
    problem, reduce = REDUCTIONS[name]
    graph = data.draw(graphs(problem, sizes=[(2, 25), (65, 70)]))
    reduced, scale = reduce(graph), np.abs(graph.weights).sum() + np.abs(graph.worth).sum() * (problem == "mwis")

    def same(value):
        return pytest.approx(float(value), rel=0, abs=1e-13 * scale)

    assert exact_optimum(problem, reduced.graph) + reduced.offset == same(exact_optimum(problem, graph))
    part = random_solution(problem, reduced.graph, 0)
    worth = exact_value(problem, reduced.graph, part) + reduced.offset
    assert float(exact_value(problem, graph, reduced.lift(part))) == same(worth)
    exact_value(problem, reduced.graph, reduced.project(random_solution(problem, graph, 1)))  # it must be valid


@given(seed=st.integers(0, 2**32), degree=st.floats(3, 7), most_weight=st.sampled_from([1, 3, 20]))
def test_structions_on_sparse_graphs_agree_with_branch_and_bound(seed, degree, most_weight):
    weights = np.random.default_rng(seed).integers(1, most_weight + 1, 45)
    graph = random_graph(45, degree / 45, seed).with_vertex_weights(weights)
    reduced, best = ReducedSet(graph, math.inf), best_set(graph)
    rest = best_set(reduced.graph)
    assert exact_value("mwis", graph, reduced.lift(rest.chosen)) == rest.value + reduced.offset == best.value
    assert most_weight > 1 or not reduced.graph.has_vertex_weights


@pytest.mark.parametrize("name", ["struction", "crown", "low degrees"])
def test_a_lifted_solution_projects_back_to_itself(name):
    problem, reduce = REDUCTIONS[name]
    reduced = reduce(from_networkx(nx.gnm_random_graph(300, 850, 0)))
    part = random_solution(problem, reduced.graph, 0)
    assert 0 < reduced.graph.n < 300 and np.array_equal(reduced.project(reduced.lift(part)), part)


@pytest.mark.parametrize(
    ("name", "shape", "value"),
    [
        ("struction", nx.balanced_tree(2, 6), 85),
        ("struction", nx.cycle_graph(101), 50),
        ("struction", nx.complete_graph(70), 1),
        ("struction", nx.ring_of_cliques(9, 8), 9),
        ("crown", nx.convert_node_labels_to_integers(nx.hypercube_graph(6)), 32),
        ("crown", nx.complete_bipartite_graph(30, 31), 31),
        ("simplicial", nx.interval_graph([(i, i + 99.5) for i in range(1000)]), 10),
        ("low degrees", nx.cycle_graph(101), 100),
        ("low degrees", nx.wheel_graph(21), 30),
        ("low degrees", nx.complete_graph(4), 4),
    ],
)
def test_what_a_reduction_solves_outright(name, shape, value):
    reduced = REDUCTIONS[name][1](from_networkx(shape))
    assert (reduced.graph.n, reduced.offset) == (0, value)


@pytest.mark.parametrize(("most_weight", "most_left"), [(1, 837), (50, 978)])
@pytest.mark.too_slow_uncompiled
def test_the_rules_for_sets_lose_none_of_their_strength(most_weight, most_left):
    """The limits are what they leave today. A rule that has stopped working still keeps the optimum, but shows here."""
    left = 0
    for seed in range(6):
        weights = np.random.default_rng(seed).integers(1, most_weight + 1, 200)
        for shape in (nx.gnm_random_graph(200, 500, seed), nx.random_geometric_graph(200, 0.2, seed=seed)):
            left += ReducedSet(from_networkx(shape).with_vertex_weights(weights), math.inf).graph.n
    assert left <= most_left


@pytest.mark.parametrize(("neighbours", "is_reduced"), [(7, True), (9, False)])
def test_a_struction_is_declined_where_the_neighbours_have_too_many_subsets(neighbours, is_reduced):
    """Each of 70 vertices is outweighed only by all of its neighbours together. There is room to list 256 subsets."""
    weights = np.array([neighbours - 0.5] * 70 + [1] * neighbours)
    graph = from_networkx(nx.complete_bipartite_graph(70, neighbours)).with_vertex_weights(weights)
    assert (ReducedSet(graph, math.inf).graph.n < graph.n) == is_reduced


def test_the_linear_program_decides_nothing_on_an_odd_cycle():
    assert without_crown(from_networkx(nx.cycle_graph(9)), ample()) is None


def test_a_dense_graph_is_not_worth_reducing():
    assert is_reducible(random_graph(300, 0.1, 0)) and is_reducible(random_graph(300, 0.3, 0).as_sparse())
    assert not is_reducible(random_graph(300, 0.3, 0))


def test_nothing_is_reduced_after_the_deadline():
    graph = from_networkx(nx.circular_ladder_graph(40))
    assert ReducedSet(graph, deadline=0).graph.n == ReducedCut(graph, deadline=0).graph.n == 80


def test_a_shrunk_run_lifts_solutions_and_adds_the_offset_to_bounds():
    reduced = Subproblem(new_run("auto", "mis", from_networkx(nx.empty_graph(9))))
    first_three = np.arange(9) < 3
    reduced.reduce(WithoutSolved(reduced.graph, first_three, first_three, 3))
    for count in (2, 1):
        reduced.keep(np.arange(6) < count)
    reduced.prove(6.5)
    assert (reduced.value, reduced.run.best, reduced.run.bound) == (2, 5, 9)
    assert np.flatnonzero(reduced.run.solution).tolist() == [0, 1, 2, 3, 4]


def test_a_shrunk_run_carries_its_start_over_and_uses_the_linear_program():
    graph = from_networkx(nx.disjoint_union(nx.random_regular_graph(9, 100, 0), nx.complete_bipartite_graph(70, 71)))
    start = random_solution("mis", graph, 0)
    reduced = Subproblem(new_run("auto", "mis", graph, start=start))
    SetRules().run(reduced, ample())
    assert reduced.graph.n == 100 and reduced.run.best == start[:100].sum() + 71


def test_weights_that_are_all_1_make_the_problem_unweighted():
    graph = from_networkx(nx.path_graph(3))
    problems = [Subproblem(new_run("auto", "mwis", graph.with_vertex_weights(np.full(3, w)))).problem for w in (1, 2)]
    assert problems == ["mis", "mwis"]


@pytest.mark.parametrize("most_weight", [1, 9])
def test_an_optimum_projects_to_an_optimum(most_weight):
    """Here structions make new vertices, and only such a vertex can carry the sets that it stands for."""
    kept = []
    for seed in range(12):
        weights = np.random.default_rng(seed).integers(1, most_weight + 1, 50)
        graph = from_networkx(nx.gnm_random_graph(50, 135, seed)).with_vertex_weights(weights)
        reduced, best = ReducedSet(graph, math.inf), best_set(graph)
        kept.append(exact_value("mwis", reduced.graph, reduced.project(best.chosen)) + reduced.offset == best.value)
    assert sum(kept) >= 10  # confinement may drop a vertex of this very optimum


def test_no_struction_adds_more_edges_than_it_is_allowed():
    graph = from_networkx(nx.gnm_random_graph(200, 500, 0))
    thrifty, usual = (ReducedSet(graph, math.inf, growth).graph for growth in (0, 2))
    assert usual.n < thrifty.n and thrifty.m < graph.m and thrifty.m < usual.m


@pytest.mark.parametrize("weights", [[0.7, 1.1, 0.7], [2**40, 1, 2**40]])
def test_the_linear_program_takes_fractional_and_large_weights(weights):
    reduced = without_crown(from_networkx(nx.path_graph(3)).with_vertex_weights(np.array(weights)), ample())
    assert (reduced.graph.n, reduced.offset) == (0, 2 * weights[0])


def test_cuts_are_reduced_only_where_that_repays_the_time():
    core = nx.random_regular_graph(4, 100, 0)
    assert ReducedCut(from_networkx(core), math.inf).offset == 0
    assert ReducedCut(from_networkx(nx.disjoint_union(core, nx.path_graph(9))), math.inf).graph.n == 100
    for clique, is_reduced in ((400, True), (500, False)):
        assert (ReducedCut(from_networkx(nx.lollipop_graph(clique, 3)), math.inf).offset > 0) == is_reduced


@pytest.mark.parametrize(("share_of_a_full_pass", "is_worthwhile"), [(0.6, True), (0.4, False)])
def test_a_cut_with_half_its_vertices_to_lose_is_reduced_in_half_the_time(share_of_a_full_pass, is_worthwhile):
    graph = from_networkx(nx.lollipop_graph(10, 10))
    assert (
        low_degrees._is_worthwhile(graph, share_of_a_full_pass * low_degrees._SECONDS_PER_EDGE * graph.m)
        == is_worthwhile
    )
