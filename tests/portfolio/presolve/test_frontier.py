"""The sweep over the states of a frontier, against brute force in exact arithmetic."""

import runpy

import networkx as nx
import numpy as np
import pytest
from brute_force import exact_optimum, exact_value, graphs
from hypothesis import assume, given
from support import ROOT, from_networkx, random_graph

from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MWIS
from mqo_bench.portfolio.presolve import frontier
from mqo_bench.portfolio.presolve.frontier import line_through, relaxed_optima
from mqo_bench.solvers.budget import Budget

intervals = runpy.run_path(str(ROOT / "scripts/structured_families.py"))["intervals"]


def ample():
    return Budget(1e3, is_counted=True)


def bookings(n, disturbed):
    _, matrix, weights = intervals(np.random.default_rng(0), n, disturbed)
    return Graph.from_edges(n, *matrix.nonzero()).with_vertex_weights(weights)


@given(graph=graphs("mwis"))
def test_the_first_set_is_a_bound_and_the_last_is_independent(graph):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frontier, "_LENGTH_PER_WIDTH", 1)
        sets = list(relaxed_optima(graph, ample(), ample()))
    assume(sets)
    bound = graph.worth @ sets[0] + MWIS.rounding(graph).error
    assert exact_value("mwis", graph, sets[-1]) <= exact_optimum("mwis", graph) <= bound


def test_cliques_in_a_row_that_lack_some_edges_are_solved_exactly():
    rng = np.random.default_rng(0)
    pairs = [(u, v) for u in range(90) for v in range(u + 1, min(90, u + 12)) if rng.random() > 0.05]
    in_order = Graph.from_edges(90, *np.array(pairs).T).with_vertex_weights(rng.uniform(1, 9, 90))
    names = rng.permutation(90)
    shuffled = Graph.from_edges(90, *names[pairs].T).with_vertex_weights(in_order.worth[np.argsort(names)])
    (chosen,) = relaxed_optima(shuffled, ample(), ample())
    assert exact_value("mwis", shuffled, chosen) == exact_optimum("mwis", in_order)


def test_the_walk_starts_at_an_end_so_that_the_frontier_is_one_clique():
    names = np.random.default_rng(0).permutation(500)
    pairs = [(u, v) for u in range(500) for v in range(u + 1, min(500, u + 10))]
    rows = Graph.from_edges(500, *names[pairs].T).as_sparse()
    assert line_through(rows, 10, ample(), ample()) and not line_through(rows, 9, ample(), ample())


def test_stray_edges_are_left_out_and_then_mended():
    graph = bookings(8000, 0.05)
    first, *_, last = relaxed_optima(graph, ample(), ample())
    assert exact_value("mwis", graph, last) < graph.worth @ first < 1.02 * (graph.worth @ last)


@pytest.mark.parametrize(
    "graph",
    [
        random_graph(2000, 0.01, 0),
        random_graph(600, 0.3, 0),
        from_networkx(nx.random_geometric_graph(3000, 0.04, seed=0)),
    ],
    ids=["without triangles", "dense", "in a plane"],
)
def test_a_graph_that_lies_along_no_line_is_declined(graph):
    assert line_through(graph.as_sparse(), 64, ample(), ample()) is None


def test_a_sweep_that_falls_behind_its_pace_gives_up():
    def is_solved_in(seconds):
        budgets = Budget(seconds / 30, is_counted=True), Budget(seconds, is_counted=True)
        return bool(list(relaxed_optima(bookings(4000, 0.01), *budgets)))

    assert is_solved_in(1) and not is_solved_in(0.003)
