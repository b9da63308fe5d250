"""Each exact search and each bound by itself, against brute force."""

import math

import networkx as nx
import numpy as np
import pytest
from brute_force import exact_optimum, exact_value, graphs, random_solution
from hypothesis import given
from hypothesis import strategies as st
from support import from_networkx, new_run, random_graph

from mqo_bench.model.subgraphs import components_by_size
from mqo_bench.portfolio import tiny
from mqo_bench.portfolio.proofs.branch_and_bound import search_set, set_bound
from mqo_bench.portfolio.proofs.cut_bounds import eigenvalue_bound
from mqo_bench.portfolio.proofs.enumeration import search_cut
from mqo_bench.portfolio.proofs.prover import Bounded, Components, ExactSearch
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers import budget
from mqo_bench.solvers.budget import Budget

EXACT = ("ones", "whole, with zeros and negatives", "signs", "halves")
"""The kinds of weight on which float64 makes no error."""


def ample():
    return Budget(1e3, is_counted=True)


def nothing(graph):
    return np.zeros(graph.n, np.bool_)


def plain_search(graph, known, budget):
    search = tiny._SetSearch(graph, budget)
    return Bounded(search.chosen, search.best_value, search.best_value if search.work_left >= 0 else math.inf)


@pytest.mark.parametrize(
    ("problem", "search", "sizes"),
    [
        ("mwis", search_set, [(2, 30), (65, 70)]),
        ("mwis", plain_search, [(2, 30)]),
        ("maxcut", search_cut, [(2, 12), (18, 20)]),
    ],
)
@given(data=st.data())
def test_a_search_finds_the_optimum_from_any_start(problem, search, sizes, data):
    graph = data.draw(graphs(problem, sizes, EXACT).filter(lambda graph: graph.is_dense or graph.n < 65))
    known = random_solution(problem, graph, 0) if data.draw(st.booleans()) else nothing(graph)
    found = search(graph, known, ample())
    assert exact_value(problem, graph, found.chosen) == found.value == found.bound == exact_optimum(problem, graph)


@pytest.mark.parametrize(("problem", "bound"), [("mwis", set_bound), ("maxcut", eigenvalue_bound)])
@given(data=st.data())
def test_a_bound_is_never_below_the_optimum(problem, bound, data):
    graph = data.draw(graphs(problem, kinds=EXACT))
    assert exact_optimum(problem, graph) <= bound(graph, ample()) < math.inf


def test_the_cover_with_cliques_is_tight_on_cliques():
    graph = from_networkx(nx.disjoint_union_all([nx.complete_graph(4)] * 3)).with_vertex_weights(np.arange(12.0))
    assert set_bound(graph, ample()) == 3 + 7 + 11
    assert set_bound(graph, Budget(0, is_counted=True)) == math.inf


@pytest.mark.parametrize(("shape", "bound"), [(nx.complete_graph(10), 25), (nx.petersen_graph(), 12.5)])
def test_the_eigenvalue_bound_has_its_known_value(shape, bound):
    assert eigenvalue_bound(from_networkx(shape), ample()) == pytest.approx(bound)
    assert eigenvalue_bound(from_networkx(shape), Budget(0, is_counted=True)) == shape.number_of_edges()


def test_without_time_the_bound_on_a_cut_is_the_weight_of_the_positive_edges():
    graph = random_graph(30, 0.5, 0, [2, -3])
    assert eigenvalue_bound(graph, Budget(0, is_counted=True)) == np.count_nonzero(graph.weights > 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_search_that_is_cut_off_gives_a_true_bound(seed):
    graph = random_graph(100, 0.3, seed)
    short = search_set(graph, nothing(graph), Budget(0.00065, is_counted=True))
    assert short.value < short.bound < math.inf and short.bound >= search_set(graph, nothing(graph), ample()).value


def test_a_tiny_search_that_is_cut_short_claims_nothing():
    graph = random_graph(30, 0.3, 0)
    tiny.PlainSearch().run(Subproblem(run := new_run("auto", "mis", graph)), Budget(2e-4, is_counted=False))
    assert run.best == exact_value("mis", graph, run.solution) and run.bound == math.inf


@pytest.mark.parametrize(("problem", "search"), [("mis", search_set), ("maxcut", search_cut)])
def test_a_search_that_cannot_start_returns_what_it_was_given(problem, search):
    graph = random_graph(20, 0.3, 0)
    known = random_solution(problem, graph, 0)
    found = search(graph, known, Budget(1e-5, is_counted=True))
    assert np.array_equal(found.chosen, known) and found[1:] == (exact_value(problem, graph, known), math.inf)


def test_a_counted_budget_is_used_up_by_estimates():
    counted = Budget(1, is_counted=True)
    assert [counted.spend(seconds) for seconds in (0.75, 0.5, 0.25, 0.1)] == [True, False, True, False]


def test_a_timed_budget_is_used_up_by_the_clock(monkeypatch):
    monkeypatch.setattr(budget, "clock", iter([10, 11, 11.5]).__next__)
    timed = Budget(2, is_counted=False)
    assert [timed.spend(0.75), timed.spend(0.75)] == [True, False]


def test_components_come_smallest_first_up_to_the_largest_wanted():
    graph = from_networkx(nx.disjoint_union_all([nx.path_graph(9), nx.path_graph(20), nx.cycle_graph(3)]))
    parts = [(sorted(vertices), part.m) for vertices, part in components_by_size(graph, 9)]
    assert parts == [([29, 30, 31], 3), (list(range(9)), 8)]


@pytest.mark.parametrize(("sizes", "bound"), [([2, 3], 1 + 7), ([2, 3, 4], 1 + 7 + 1)])
def test_an_open_component_bounds_the_whole_with_a_bound_on_those_behind_it(sizes, bound):
    def search(part, known, budget, report):
        return Bounded(np.arange(part.n) == 0, 1, 1 if part.n == 2 else 7)

    sub = Subproblem(new_run("auto", "mis", from_networkx(nx.disjoint_union_all(map(nx.complete_graph, sizes)))))
    solved = Components(sub, ExactSearch(search, set_bound, 9), ample(), sub.prove).solve()
    assert (sub.run.bound, sub.run.best, solved.graph.n, solved.offset) == (bound, 2, sum(sizes) - 2, 1)


@pytest.mark.parametrize(
    ("prove", "seconds"),
    [
        (lambda graph, budget: search_cut(graph, nothing(graph), budget).bound, 2e-4 + 1.5e-9 * 2**19),
        (lambda graph, budget: search_set(graph, nothing(graph), budget).bound, 1e-8 * 20**2 + 5e-6 * 20 + 1 / 3e5),
        (set_bound, 2e-8 * 190 + 3e-7 * 20),
        (eigenvalue_bound, 2e-4 + 2e-10 * 20**3),
    ],
)
def test_each_step_is_charged_its_estimate(prove, seconds):
    counted = Budget(1, is_counted=True)
    assert prove(from_networkx(nx.complete_graph(20)), counted) < 190
    assert counted.spent() == pytest.approx(seconds, rel=0.02)


@pytest.mark.parametrize(("search", "n"), [(search_cut, 20), (search_set, 150)])
def test_a_search_stops_at_its_deadline_without_a_claim(monkeypatch, search, n):
    graph, late, answers = random_graph(n, 0.2, 0), Budget(-1, is_counted=False), iter([True, True])
    monkeypatch.setattr(late, "spend", lambda seconds=0: next(answers, False))
    found = search(graph, nothing(graph), late)
    assert found.bound > found.value


@pytest.mark.parametrize(("most_weight", "most_nodes"), [(1, 170), (30, 120)])
def test_branch_and_bound_prunes_as_well_as_it_did(most_weight, most_nodes):
    """A weaker order or bound still finds the optimum, but needs more nodes than these."""
    graph = random_graph(70, 0.3, 0).with_vertex_weights(np.random.default_rng(0).integers(1, most_weight + 1, 70))
    set_up = 1e-8 * 70**2 + 5e-6 * 70
    found = search_set(graph, nothing(graph), Budget(set_up + most_nodes / 3e5, is_counted=True))
    assert found.bound == found.value
