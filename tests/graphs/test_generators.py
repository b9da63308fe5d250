import networkx as nx
import numpy as np
import pytest
from support import from_networkx, matrix_of, random_graph

from mqo_bench.errors import InputError
from mqo_bench.model.families import settle


def edges_of(graph):
    return set(zip(*(part.tolist() for part in graph.edges()[:2]), strict=True))


def same(ours, theirs):
    return ours.n == len(theirs) and edges_of(ours) == {tuple(sorted(edge)) for edge in theirs.edges}


@pytest.mark.parametrize(
    ("n", "d", "seed"), [(1, 0, 0), (100, 50, 0), (513, 3, 7), (700, 350.5, 2**32 - 1), (64, 0, 1)]
)
def test_er_is_gnp_random_graph(n, d, seed):
    assert same(settle("er", {"n": n, "d": d}).generate(seed), nx.gnp_random_graph(n, d / n, seed))


def test_large_er_is_fast_gnp_random_graph():
    assert same(settle("er", {"n": 50_001, "d": 2}).generate(3), nx.fast_gnp_random_graph(50_001, 2 / 50_001, 3))


@pytest.mark.parametrize(("n", "m", "seed"), [(2, 1, 0), (300, 1, 1), (500, 4, 2), (300, 150, 0), (1200, 37, 5)])
def test_ba_is_networkxs(n, m, seed):
    assert same(settle("ba", {"n": n, "m": m}).generate(seed), nx.barabasi_albert_graph(n, m, seed))


@pytest.mark.parametrize(("p_in", "p_out"), [(0.1, 0.05), (0.9, 0.05), (1, 0), (0, 1)])
def test_sbm_is_networkxs(p_in, p_out):
    theirs = nx.stochastic_block_model([150, 150], [[p_in, p_out], [p_out, p_in]], seed=4)
    assert same(settle("sbm", {"n": 300, "p_in": p_in, "p_out": p_out}).generate(4), theirs)


@pytest.mark.parametrize("option", [{"d": 150}, {"tightness": 0.4}])
def test_rb_holds_its_cliques(option):
    family = settle("rb", {"cliques": 15, "clique_size": 20, **option})
    matrix = matrix_of(family.generate(0)) + np.eye(300)
    assert all(matrix[i : i + 20, i : i + 20].all() for i in range(0, 300, 20))
    assert matrix.sum() > 15 * 400
    assert family.generate(0).fingerprint == family.generate(0).fingerprint != family.generate(1).fingerprint
    if "d" in option:
        assert matrix.sum() / 300 - 1 == pytest.approx(150, rel=0.02)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("er", {"n": 10, "d": 10}),
        ("er", {"n": 10, "d": float("nan")}),
        ("er", {"n": -1, "d": 1}),
        ("er", {"n": 10**10, "d": 1}),
        ("er", {"n": 10, "d": 1, "p_in": 0.5}),
        ("ba", {"n": 10, "m": 10}),
        ("sbm", {"n": 10, "p_in": 1.5}),
        ("rb", {"cliques": 3, "clique_size": 10, "d": 5}),
    ],
)
def test_impossible_families_are_refused(family, options):
    with pytest.raises(InputError):
        settle(family, options)


@pytest.mark.parametrize("n", [1, 63, 64, 65, 513])
def test_both_forms_hold_the_same_graph(n):
    graph = random_graph(n, 0.1, n)
    dense, sparse = graph.as_dense(), graph.as_sparse()
    assert edges_of(dense) == edges_of(sparse) and dense.fingerprint == sparse.fingerprint
    assert np.array_equal(matrix_of(sparse.complement()), 1 - np.eye(n) - matrix_of(dense))


def test_components_are_networkxs():
    theirs = nx.gnp_random_graph(200, 0.007, 1)
    for graph in (from_networkx(theirs).as_dense(), from_networkx(theirs).as_sparse()):
        labels, sizes = graph.components()
        ours = {frozenset(np.flatnonzero(labels == c).tolist()) for c in range(len(sizes))}
        assert ours == set(map(frozenset, nx.connected_components(theirs)))
