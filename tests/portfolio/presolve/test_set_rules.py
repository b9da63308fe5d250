"""The kernels that reduce a graph for sets: confinement against a plain statement, and what happens out of room."""

import math

import networkx as nx
import numpy as np
import pytest
from support import from_networkx

from mqo_bench.portfolio.presolve import set_rules
from mqo_bench.portfolio.presolve.set_rules import LOG_END, POOL_END, READS_LEFT, VERTICES


def editable(shape):
    return set_rules._editable(from_networkx(shape).as_sparse())


def is_unconfined(shape, v):
    """Xiao and Nagamochi's test, without weights."""
    inside = {v}
    while True:
        around = set().union(*(shape[u] for u in inside))
        beyond = [set(shape[u]) - around - inside for u in around if len(inside & set(shape[u])) == 1]
        fewest = min(beyond, key=len, default={0, 1})
        if len(fewest) != 1:
            return not fewest
        inside |= fewest


@pytest.mark.parametrize("seed", range(4))
def test_a_vertex_is_removed_if_and_only_if_it_is_unconfined(seed):
    shape, verdicts = nx.random_geometric_graph(60, 0.25, seed=seed), set()
    for v in shape:
        g = editable(shape)
        g.counters[LOG_END] = g.log.size  # so that no struction follows
        set_rules.sweep(g, v, v + 1, 0, 2.0, True, math.inf)
        assert (g.degree[v] < 0) == is_unconfined(shape, v) and not g.touches.any()
        verdicts.add(g.degree[v] < 0)
    assert verdicts == {True, False}


@pytest.mark.parametrize("spare", range(0, 1200, 40))
def test_structions_stay_inside_the_room_for_edges(spare):
    """The pool is the start of a longer array, so that a write beyond it does no harm."""
    g = editable(nx.gnm_random_graph(60, 170, spare))
    g = g._replace(pool=g.pool[: g.counters[POOL_END] + spare])
    set_rules._apply_rules(g, 2.0, is_unweighted=True, deadline=math.inf)
    assert g.counters[POOL_END] <= g.pool.size


@pytest.mark.parametrize(("short_by", "is_folded"), [(1, False), (0, True)])
def test_a_fold_reserves_room_for_every_list_that_may_have_to_move(short_by, is_folded):
    """Vertex 0 and its neighbours 1 and 2 fold into one, with two edges. All lists are full at the start."""
    shape = nx.complete_graph(range(3, 7))
    shape.add_edges_from([(0, 1), (0, 2), (1, 3), (2, 4)])
    g = editable(shape)
    for_the_new_vertex, for_moves = 2 * 2 + 1, sum(4 * (shape.degree[v] + 1 + 4) for v in (1, 0, 3, 2, 0, 4))
    g = g._replace(pool=g.pool[: g.counters[POOL_END] + for_the_new_vertex + for_moves - short_by])
    set_rules.sweep(g, 0, 1, 2, 2.0, True, math.inf)
    assert (g.degree[0] < 0) == is_folded


def test_no_vertex_is_made_beyond_the_room_for_vertices():
    g = editable(nx.cycle_graph(50))
    g = g._replace(degree=g.degree[:53])
    set_rules.sweep(g, 0, 50, 2, 2.0, True, math.inf)
    assert g.counters[VERTICES] == 53


def test_the_rules_stop_when_their_reads_are_used_up():
    g = editable(nx.cycle_graph(500))
    g.counters[READS_LEFT] = 100
    set_rules._apply_rules(g, 2.0, is_unweighted=True, deadline=math.inf)
    assert 400 < (g.degree[: g.counters[VERTICES]] >= 0).sum() < 500


@pytest.mark.parametrize(("before", "after"), [([0], []), ([1, 2], [3])])
def test_a_fold_carries_a_set_forward_and_leaves_none_of_its_vertices(before, after):
    """Vertex 0 and its neighbours 1 and 2 fold into vertex 3."""
    g = editable(nx.star_graph(2))
    set_rules.sweep(g, 0, 1, 2, 2.0, True, math.inf)
    chosen = np.isin(np.arange(4), before)
    set_rules.project(g.log[: g.log[0]].copy(), chosen)
    assert np.flatnonzero(chosen).tolist() == after
