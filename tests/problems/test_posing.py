"""What each problem makes of a graph, and how it names and compares values."""

import numpy as np
import pytest
from support import from_matrix, random_graph

from mqo_bench.errors import InputError
from mqo_bench.model.labelled import MAXIMISE, MINIMISE, LabelledGraph, Model
from mqo_bench.model.problems import InvalidSolution, Terms, agrees, plain, problem_named, reaches

PATH = from_matrix(np.diag([2.0, 3.0], k=1))


@pytest.mark.parametrize(
    ("problem", "complement", "edges", "vertices"),
    [
        ("maxcut", False, [2, 3], [1, 1, 1]),
        ("maxcut", True, [1], [1, 1, 1]),
        ("mis", False, [1, 1], [1, 1, 1]),
        ("mwis", False, [1, 1], [4, 5, 6]),
    ],
)
def test_a_problem_keeps_the_weights_that_it_uses(problem, complement, edges, vertices):
    loaded = LabelledGraph(PATH, "abc", vertex_weights={0: 4, 1: 5, 2: 6})
    posed = problem_named(problem).pose(loaded, complement=complement)
    assert (posed.graph.edges()[2].tolist(), posed.graph.worth.tolist(), posed.notes) == (edges, vertices, [])


@pytest.mark.parametrize("form", ["as_dense", "as_sparse"])
def test_a_set_that_is_not_independent_is_refused_with_an_edge_inside_it(form):
    with pytest.raises(InvalidSolution, match="b and c are adjacent"):
        problem_named("mis").score(getattr(PATH.unweighted(), form)(), np.array([False, True, True]), "abc".__getitem__)
    with pytest.raises(InvalidSolution, match="2 entries for 3"):
        problem_named("maxcut").score(PATH, np.ones(2, bool))


def test_without_edges_the_best_set_has_the_positive_vertices():
    graph = from_matrix(np.zeros((3, 3))).with_vertex_weights(np.array([0.5, 0, -1]))
    assert problem_named("mwis").without_edges(graph).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("problem", "complement", "words"),
    [
        ("mis", False, "independent set of 3"),
        ("mis", True, "clique of 3"),
        ("mwis", False, "independent set of weight 3"),
        ("mwis", True, "clique of weight 3"),
        ("maxcut", False, "cut of 3"),
        ("qubo", False, "objective of 3"),
        ("ising", False, "energy of 3"),
    ],
)
def test_a_value_is_named_in_its_problems_words(problem, complement, words):
    assert problem_named(problem).describe(3, complement=complement) == words


def test_values_agree_up_to_the_order_of_a_sum():
    weighted, unweighted = PATH.with_vertex_weights(np.full(3, 30.0)), random_graph(5, 0.5, 0)
    assert [agrees(5 + more, 5, weighted) for more in (0, 9e-10, -9e-10, 2e-9)] == [True, True, True, False]
    assert [reaches(value, 5, PATH) for value in (6, 5, 5 - 1e-12, 4.99)] == [True, True, True, False]
    assert not reaches(5 - 1e-12, 5, unweighted) and [repr(plain(value)) for value in (2.0, 2.5)] == ["2", "2.5"]


@pytest.mark.parametrize("name", ["qubo", "ising"])
@pytest.mark.parametrize("sense", [MINIMISE, MAXIMISE])
def test_every_cut_of_a_models_graph_has_the_models_value(name, sense):
    rng, problem = np.random.default_rng(0), problem_named(name)
    matrix = rng.integers(-5, 6, (6, 6)).astype(float)
    model = Model.summing(6, *np.indices((6, 6)).reshape(2, -1), matrix.ravel(), name == "ising", sense, offset=2.5)
    graph, terms = problem.pose(LabelledGraph(PATH, range(6), model=model)).graph, Terms(model)
    for side in rng.random((20, 7)) < 0.5:
        at_one, cut = terms.lift(side), problem.score(graph, side)
        x = np.where(at_one, 1, -1 if name == "ising" else 0)
        value = 2.5 + x @ np.diag(matrix) + x @ (matrix - np.diag(np.diag(matrix))) @ x
        assert terms.value(at_one) == terms.own_values([cut])[0] == value and terms.solver_value(value) == cut
        assert np.array_equal(terms.lift(terms.project(at_one)), at_one) and not terms.project(at_one)[-1]
    with pytest.raises(InputError, match="no complement"):
        problem.pose(LabelledGraph(PATH, range(6), model=model), complement=True)
