"""Flows, elimination, cores and the program over cliques, against brute force in exact arithmetic."""

import math

import networkx as nx
import numpy as np
import pytest
from brute_force import exact_optimum, exact_value, graphs, random_solution, weights_of
from hypothesis import given
from hypothesis import strategies as st
from support import from_networkx, random_graph

from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT, problem_named
from mqo_bench.model.reduction import Contracted, Renumbered
from mqo_bench.model.subgraphs import local_order_around
from mqo_bench.portfolio.presolve import crown, elimination, roof, simplicial, tables
from mqo_bench.portfolio.presolve.frustration import has_stray_signs, short_cycles, without_stray_signs
from mqo_bench.portfolio.presolve.orders import terms_of
from mqo_bench.portfolio.proofs import clique_program
from mqo_bench.portfolio.proofs.cores import CliqueSearch, greedy_clique
from mqo_bench.solvers.budget import Budget

SMALL = [(2, 12), (13, 40)]


def ample():
    return Budget(1e3, is_counted=True)


def error(problem, graph):
    return problem_named(problem).rounding(graph).error


def with_edge_weights(shape, weights):
    return Graph.from_edges(len(shape), *np.array(nx.convert_node_labels_to_integers(shape).edges).T, weights)


@given(graph=graphs("maxcut", SMALL), data=st.data())
def test_roof_duality_bounds_the_cut_and_its_decisions_keep_an_optimum(graph, data):
    anchor, optimum = data.draw(st.integers(0, graph.n - 1)), exact_optimum("maxcut", graph)
    dual = roof.roof_dual(graph, anchor, ample())
    assert dual.bound + error("maxcut", graph) >= optimum
    if graph.n <= 12:  # contracting joins the blocks, of which brute force needs small ones
        rest = Contracted(graph, dual.is_decided, dual.sides)
        assert abs(exact_optimum("maxcut", rest.graph) + rest.offset - optimum) <= error("maxcut", graph)
        part = random_solution("maxcut", rest.graph, 0)
        worth = exact_value("maxcut", rest.graph, part) + rest.offset
        assert abs(exact_value("maxcut", graph, rest.lift(part)) - worth) <= error("maxcut", graph)


@pytest.mark.parametrize("seed", range(5))
def test_the_flow_is_the_minimum_cut_that_networkx_finds(seed):
    rng, shape = np.random.default_rng(seed), nx.gnm_random_graph(150, 400, seed)
    nx.set_edge_attributes(shape, {edge: rng.uniform(0, 1) for edge in shape.edges}, "capacity")
    fields, network = rng.normal(0, 2, 150), shape.copy()
    network.add_edges_from(("s" if h < 0 else "t", v, {"capacity": abs(h)}) for v, h in enumerate(fields))
    heads, tails, sizes = np.array(list(shape.edges(data="capacity"))).T
    graph = Graph.from_edges(151, np.r_[heads, range(150)], np.r_[tails, [150] * 150], np.r_[-sizes, fields])
    dual, best = roof.roof_dual(graph, 150, ample()), fields[fields > 0].sum() - nx.minimum_cut_value(network, "s", "t")
    assert dual.is_decided.all() and roof.looks_balanced(graph, ample())
    assert MAXCUT.score(graph, dual.sides) == pytest.approx(best) == dual.bound
    stopped = roof.roof_dual(graph, 150, Budget(1e-6, is_counted=True))
    assert stopped.is_decided.sum() == 1 and stopped.bound > dual.bound
    assert MAXCUT.score(graph, stopped.sides) > best / 2


@given(graph=graphs("maxcut", SMALL))
def test_packed_cycles_tighten_the_bound_and_keep_it_true(graph):
    packing, other = short_cycles(graph), short_cycles(graph, random_solution("maxcut", graph, 0))
    lighter, difference = packing.mixed(other, 0.25) if packing and other else packing or (graph, 0)
    bound = roof.roof_dual(lighter, 0, ample()).bound + difference
    assert bound + error("maxcut", graph) >= exact_optimum("maxcut", graph)


def test_a_triangle_away_from_the_anchor_is_packed():
    lighter, difference = short_cycles(from_networkx(nx.lollipop_graph(3, 2)))
    assert roof.roof_dual(lighter, 4, ample()).bound + difference == 4


def noisy_lattice(side, stray):
    """Return a grid whose signs one cut satisfies, but for that share of them, and that cut."""
    rng, shape = np.random.default_rng(0), nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    hidden, ends = rng.random(side**2) < 0.5, np.array(shape.edges)
    is_positive = (hidden[ends[:, 0]] != hidden[ends[:, 1]]) != (rng.random(len(ends)) < stray)
    return with_edge_weights(shape, np.where(is_positive, 1, -1) * rng.uniform(1, 9, len(ends))), hidden


@pytest.mark.parametrize("stray", [0, 0.01])
def test_without_its_stray_signs_a_lattice_gives_a_cut_as_good_as_the_hidden_one(stray):
    graph, hidden = noisy_lattice(60, stray)
    balanced = without_stray_signs(graph, 0, math.inf)
    assert np.mean(balanced.weights != graph.weights) <= 2 * stray
    assert has_stray_signs(graph, 0) == bool(stray) and not has_stray_signs(balanced, 0)
    dual = roof.roof_dual(balanced, 0, ample())
    assert MAXCUT.score(balanced, dual.sides) == pytest.approx(dual.bound)
    assert MAXCUT.score(graph, dual.sides) >= 0.997 * MAXCUT.score(graph, hidden)


@given(graph=graphs("maxcut", SMALL))
def test_any_graph_is_balanced_without_its_stray_signs(graph):
    balanced = without_stray_signs(graph, 0, math.inf)
    assert roof.roof_dual(balanced, 0, ample()).bound <= exact_optimum("maxcut", balanced) + error("maxcut", graph)


def test_a_renumbered_graph_has_near_neighbours_and_the_same_cuts():
    shape = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    shape.add_edges_from((900, v) for v in range(900))
    names = np.random.default_rng(0).permutation(901)
    graph = Graph.from_edges(901, *names[np.array(shape.edges)].T, np.arange(1.0, shape.number_of_edges() + 1))
    step = Renumbered(graph, local_order_around(graph, names[900]))
    heads, tails, _ = step.graph.edges()
    assert step.graph.degrees[-1] == 900 and (tails - heads)[tails < 900].max() <= 4 * 30
    cut = random_solution("maxcut", graph, 0)
    assert MAXCUT.score(step.graph, step.project(cut)) == MAXCUT.score(graph, cut)
    assert np.array_equal(step.lift(step.project(cut)), cut)


def test_random_signs_do_not_look_balanced():
    assert not roof.looks_balanced(random_graph(300, 0.03, 0, [-1, 1]), ample())


@given(graph=graphs("maxcut", SMALL))
def test_a_fused_cut_is_no_worse_and_takes_each_side_from_a_parent(graph):
    one, other = (random_solution("maxcut", graph, seed) for seed in (0, 1))
    child = roof.fused(graph, one, other, ample())
    assert exact_value("maxcut", graph, child) >= exact_value("maxcut", graph, one) - error("maxcut", graph)
    assert len(set((one != other)[child != one])) <= 1


def test_fusing_mends_the_faults_that_two_cuts_do_not_share():
    graph, best = from_networkx(nx.cycle_graph(40)), np.arange(40) % 2 == 0
    one, other = best ^ (np.arange(40) < 5), best ^ (np.arange(40) > 35)
    assert MAXCUT.score(graph, roof.fused(graph, one, other, ample())) == 40


@pytest.mark.parametrize("problem", ["maxcut", "mwis"])
@pytest.mark.parametrize("quick_plan", [0, math.inf], ids=["minimum degree too", "sweep"])
@given(data=st.data())
def test_elimination_finds_the_optimum(problem, quick_plan, data):
    graph = data.draw(graphs(problem, [(2, 12), (13, 18)]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elimination, "_QUICK_PLAN", quick_plan)
        found = elimination.search(graph, problem_named(problem), ample(), ample())
    assert exact_value(problem, graph, found.chosen) >= exact_optimum(problem, graph) - error(problem, graph)


def test_a_tree_of_cliques_needs_the_order_by_minimum_degree():
    shape = nx.cartesian_product(nx.balanced_tree(3, 5), nx.complete_graph(3))
    graph = from_networkx(nx.convert_node_labels_to_integers(shape))
    assert elimination.search(graph, problem_named("mis"), ample(), ample()).bound == len(shape) / 3


def test_elimination_declines_what_exceeds_its_width_or_its_memory(monkeypatch):
    def seconds(n):
        terms = terms_of(from_networkx(nx.complete_graph(n)), MAXCUT)
        return tables.Plan(terms, np.arange(n), np.zeros(n, np.bool_)).seconds

    assert seconds(tables.WIDEST + 1) < seconds(tables.WIDEST + 2) == math.inf
    monkeypatch.setattr(tables, "_MOST_CHOICES", 2**10)
    assert seconds(10) < seconds(11) == math.inf


def test_a_strip_with_stray_edges_gets_a_close_bound():
    rng, shape = np.random.default_rng(0), nx.convert_node_labels_to_integers(nx.grid_2d_graph(1500, 6))
    shape.add_edges_from(pair for pair in rng.integers(9000, size=(300, 2)).tolist() if pair[0] != pair[1])
    graph = with_edge_weights(shape, rng.normal(size=shape.number_of_edges()))
    found = elimination.search(graph, MAXCUT, ample(), ample())
    better = MAXCUT.score(graph, elimination.improved(graph, MAXCUT, found.chosen, ample(), rng))
    assert found.value < better < found.bound < 1.03 * better


def test_a_band_with_stray_edges_gets_a_close_bound():
    rng, shape = np.random.default_rng(0), nx.power(nx.path_graph(5000), 8)
    shape.add_edges_from(pair for pair in rng.integers(5000, size=(200, 2)).tolist() if pair[0] != pair[1])
    found = elimination.search(with_edge_weights(shape, rng.normal(size=len(shape.edges))), MAXCUT, ample(), ample())
    assert found.value < found.bound < 1.03 * found.value


def test_a_graph_that_is_plainly_like_a_tree_needs_no_effort_for_looking():
    rng, cliques = np.random.default_rng(0), [list(range(v + 1)) for v in range(7)]
    for v in range(7, 3000):
        cliques.append([*rng.permutation(cliques[rng.integers(6, v)])[:6].tolist(), v])
    shape = nx.Graph((u, clique[-1]) for clique in cliques for u in clique[:-1])
    graph = with_edge_weights(shape, rng.normal(size=len(shape.edges)))
    found = elimination.search(graph, MAXCUT, Budget(0, is_counted=True), ample())
    assert found.value == found.bound


@given(graph=graphs("mwis", SMALL))
def test_the_program_over_edges_bounds_the_set(graph):
    if solved := crown.relaxation(graph, ample()):
        assert solved.bound + error("mwis", graph) >= exact_optimum("mwis", graph)


@pytest.mark.parametrize("problem", ["maxcut", "mwis"])
@given(data=st.data())
def test_a_neighbourhood_that_leaves_vertices_out_loses_nothing(problem, data):
    graph = data.draw(graphs(problem, SMALL))
    start = random_solution(problem, graph, 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elimination, "_WIDTH", 2)
        chosen = elimination.improved(graph, problem_named(problem), start, ample(), np.random.default_rng(0))
    slack = 1e-12 * np.abs(weights_of(problem, graph)).sum()
    assert exact_value(problem, graph, chosen) >= exact_value(problem, graph, start) - slack


@given(graph=graphs("mwis"))
def test_the_search_by_cores_finds_the_heaviest_clique(graph):
    search, optimum, slack = CliqueSearch(graph.complement()), exact_optimum("mwis", graph), error("mwis", graph)
    early = search.search(Budget(1e-5, is_counted=True), is_brief=True)
    assert early.bound + slack >= optimum and (early.value + slack >= optimum or len(search.undecided()))
    found = search.search(ample())
    assert found.bound == found.value and abs(exact_value("mwis", graph, found.chosen) - optimum) <= slack


@given(graph=graphs("mwis"))
def test_the_first_clique_is_maximal(graph):
    chosen = greedy_clique(graph)
    misses = (graph.matrix() == 0)[:, chosen].sum(axis=1)
    assert (misses[chosen] == 1).all() and (misses[graph.worth > 0] > 0).all()


@given(graph=graphs("mwis", SMALL))
def test_the_program_over_cliques_bounds_the_set(graph):
    cliques = clique_program.covering_cliques(graph, ample(), must_be_few=False)
    for _, bound in () if cliques is None else clique_program.relaxations(graph, cliques, ample()):
        assert bound >= exact_optimum("mwis", graph)


def test_wrong_prices_weaken_the_bound_and_do_not_falsify_it():
    graph = from_networkx(nx.ring_of_cliques(5, 6))
    cliques = clique_program.covering_cliques(graph, ample(), must_be_few=True)
    for prices in np.random.default_rng(0).normal(0, 1, (50, cliques.shape[0])):
        assert clique_program.verified_bound(cliques, graph.worth, prices) >= 5


def test_a_costly_pass_for_simplicial_vertices_is_spared_without_triangles(monkeypatch):
    monkeypatch.setattr(simplicial, "pass_on_weights", None)
    assert simplicial.without_simplicial(random_graph(3000, 0.005, 0), Budget(0.01, is_counted=True)) is None


def test_a_random_graph_is_not_made_of_a_few_cliques():
    assert clique_program.covering_cliques(random_graph(300, 0.2, 0), ample(), must_be_few=True) is None
