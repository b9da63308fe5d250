"""A bound that is true but weak breaks no other test. These count the budget of a proof, so that no clock decides."""

import math

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, random_graph

from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.proofs.cut_bounds import low_rank_bound
from mqo_bench.portfolio.proofs.odd_cycles import search_sparse
from mqo_bench.portfolio.proofs.semidefinite import search_dense
from mqo_bench.portfolio.proofs.tree import Incumbent
from mqo_bench.solvers.budget import Budget


def torus(*sides):
    shape = from_networkx(nx.convert_node_labels_to_integers(nx.grid_graph(sides, periodic=True)))
    heads, tails, _ = shape.edges()
    return Graph.from_edges(shape.n, heads, tails, np.random.default_rng(0).integers(-99, 99, shape.m).astype(float))


@pytest.mark.parametrize(
    ("search", "graph", "optimum", "counted_seconds"),
    [
        (search_dense, random_graph(60, 0.5, 0), 530, 0.12),
        (search_dense, random_graph(70, 0.5, 1), 719, 0.16),
        (search_dense, random_graph(80, 0.1, 1, [-1, 1]), 67, 0.11),
        (search_dense, torus(6, 6, 5), 10351, 0.95),
        (search_sparse, torus(12, 12), 6260, 0.08),
        (search_sparse, torus(5, 5, 5), 7269, 0.6),
    ],
)
def test_a_cut_is_proved_with_twice_the_effort_that_it_needs(search, graph, optimum, counted_seconds):
    """The margin is for CPUs that round float32 differently."""
    nothing = Incumbent(graph, np.zeros(graph.n, np.bool_))
    found = search(graph, nothing, math.inf, Budget(counted_seconds, is_counted=True))
    assert found.value == found.bound == optimum


def test_the_low_rank_bound_nears_its_limit_quickly():
    graph = random_graph(500, 0.02, 0)
    rough, fair, limit = (low_rank_bound(graph, Budget(seconds, is_counted=True)) for seconds in (0.01, 0.03, 1))
    assert limit < fair < 1.006 * limit < rough < 1.05 * limit and limit == pytest.approx(1900.3, abs=0.5)
