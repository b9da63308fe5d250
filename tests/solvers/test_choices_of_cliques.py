"""The walk over one vertex of each clique."""

import itertools

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, matrix_of, new_run, random_graph, solved

from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.proofs.partition import clique_partition, has_large_cliques
from mqo_bench.portfolio.search import choices
from mqo_bench.portfolio.search.choices import ChoiceSearch


def planted_choices(count, size, seed):
    """Return a shuffled graph of cliques, with edges between them that spare one vertex of each."""
    rng = np.random.default_rng(seed)
    matrix = np.kron(np.eye(count), np.ones((size, size))) > 0
    for first, second in itertools.combinations(range(count), 2):
        if rng.random() < 0.45:
            block = rng.random((size, size)) < 0.25
            block[0, 0] = False
            matrix[first * size : (first + 1) * size, second * size : (second + 1) * size] = block
    order = rng.permutation(count * size)
    heads, tails = np.nonzero(np.triu(matrix, 1))
    return Graph.from_edges(count * size, order[heads], order[tails])


@pytest.mark.parametrize("graph", [planted_choices(12, 5, 0), random_graph(150, 0.3, 0), random_graph(200, 0.01, 0)])
def test_the_list_of_conflicts_stays_true_and_the_best_set_independent(graph):
    search = ChoiceSearch(graph, clique_partition(graph), np.random.default_rng(0))
    matrix, run = matrix_of(graph), new_run("choices", "mis", graph)
    for _ in range(30):
        choices.take_steps(search.cliques, search.walk, 7)
        chosen = search._order[search._firsts + search.walk.choice]
        listed = search.walk.ends[: search.walk.counters[choices.CONFLICTS]]
        assert sorted(map(sorted, listed.tolist())) == np.argwhere(np.triu(matrix[np.ix_(chosen, chosen)])).tolist()
        search.offer(run)
        assert not matrix[np.ix_(run.solution, run.solution)].any()


def test_a_clique_that_does_not_fit_in_a_word_is_split():
    run = solved("choices", "mis", from_networkx(nx.disjoint_union_all([nx.complete_graph(150)] * 3)), iterations=5)
    assert run.best == 3 <= run.bound


@pytest.mark.parametrize(("name", "threads"), [("choices", 1), ("auto", 1), ("exact", 1), ("auto", 2)])
def test_a_planted_choice_is_found_and_proved(name, threads):
    budget = {"iterations": 3000} if threads == 1 else {"time_limit": 20}
    run = solved(name, "mis", planted_choices(35, 17, 1), threads=threads, **budget)
    assert run.best == run.bound == 35


def test_only_a_graph_made_of_cliques_is_taken_for_one():
    assert has_large_cliques(planted_choices(35, 17, 1)) and not has_large_cliques(random_graph(595, 0.14, 0))
