"""Whatever a solver claims is held against brute force. A false claim is the worst fault that the suite can have."""

from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from brute_force import WEIGHTS, check_claim, exact_value, graphs, random_solution, tolerance
from hypothesis import given
from hypothesis import strategies as st
from support import from_networkx, random_graph, solved

import mqo_bench
from mqo_bench.model.problems import problem_named

pytestmark = pytest.mark.filterwarnings("ignore::mqo_bench.InputWarning")
PROBLEMS = ["mis", "mwis", "maxcut"]
ORDINARY = ("ones", "whole, with zeros and negatives", "signs", "halves", "fractional", "tiny")


@pytest.mark.parametrize("problem", PROBLEMS)
@given(data=st.data(), name=st.sampled_from(["auto", "exact"]), iterations=st.sampled_from([1, 8, 40]))
def test_no_claim_is_false_at_any_budget_or_start(problem, data, name, iterations):
    graph, seed = data.draw(graphs(problem)), data.draw(st.integers(0, 99))
    start = random_solution(problem, graph, seed) if data.draw(st.booleans()) else None
    run = solved(name, problem, graph, iterations=iterations, seed=seed, start=start)
    check_claim(problem, graph, run.solution, run.bound, run.is_proved)


@pytest.mark.parametrize("problem", PROBLEMS)
@given(data=st.data())
def test_a_small_graph_with_ordinary_weights_is_proved(problem, data):
    graph = data.draw(graphs(problem, sizes=[(2, 12)] if problem == "maxcut" else [(2, 30), (65, 90)], kinds=ORDINARY))
    run = solved("exact", problem, graph, iterations=2000)
    assert run.is_proved and run.bound == run.best and run.details["optimal"]
    check_claim(problem, graph, run.solution, run.bound, run.is_proved)


@pytest.mark.parametrize("problem", ["mwis", "maxcut"])
@given(data=st.data())
def test_no_claim_of_an_integer_program_is_false(problem, data):
    pytest.importorskip("highspy")
    graph = data.draw(graphs(problem, sizes=[(2, 8)]))
    run = solved("highs", problem, graph, time_limit=20)
    if run.solution is not None:
        check_claim(problem, graph, run.solution, run.bound, run.is_proved)


@pytest.mark.parametrize("problem", ["qubo", "ising"])
@given(seed=st.integers(0, 2**32), n=st.integers(1, 7), kind=st.sampled_from(list(WEIGHTS)))
def test_a_model_keeps_its_optimum_as_a_cut(problem, seed, n, kind):
    """This goes through the harness, which turns the cut and its bound back into the model's terms."""
    rng = np.random.default_rng(seed)
    matrix = np.triu(WEIGHTS[kind](rng, (n, n)))
    if "huge" in kind:  # a variable's coefficients add up to an edge, which has the same limit as any other
        matrix = np.where(abs(matrix) > 1e14, matrix - np.sign(matrix) * 8e14, matrix)

    def objective(x):
        pairs = sum(Fraction(matrix[i, j]) * x[i] * x[j] for i, j in combinations(range(n), 2))
        return pairs + sum(Fraction(matrix[i, i]) * x[i] for i in range(n))

    off = 0 if problem == "qubo" else -1
    least = min(map(objective, product([off, 1], repeat=n)))
    result = mqo_bench.solve(matrix, problem, iterations=20)
    found = objective([1 if i in result.solution else off for i in range(n)])
    assert result.value == float(found)
    if result.optimal:
        assert found <= least + tolerance(matrix, np.abs(matrix).sum())
    else:
        assert kind not in ORDINARY and Fraction(result.bound) <= least


@pytest.mark.parametrize("size", [20, 70])
def test_a_start_with_a_vertex_of_negative_weight_is_not_called_optimal(size):
    graph = from_networkx(nx.disjoint_union(nx.gnp_random_graph(size, 0.7, 0), nx.empty_graph(1)))
    graph = graph.with_vertex_weights(np.append(np.arange(1, size + 1), -40))
    run = solved("auto", "mwis", graph, iterations=500, start=np.arange(size + 1) == size)
    assert run.is_proved and run.best == check_claim("mwis", graph, run.solution, run.bound, True)


def test_whole_weights_beyond_exact_sums_get_a_bound_and_no_proof():
    pairs = combinations(range(12), 2)
    edges = [(u, v, -(10**15) if u % 3 == v % 3 else (2 * u + u * v + v) % 5 - 2) for u, v in pairs]
    result = mqo_bench.solve([edge for edge in edges if edge[2]], "maxcut", iterations=50)
    assert not result.optimal and result.bound > result.value


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("count", [5, 8])
def test_components_are_proved_one_by_one_and_the_run_stops(problem, count):
    graph = from_networkx(nx.disjoint_union_all([nx.gnp_random_graph(12, 0.5, seed) for seed in range(count)]))
    run = solved("auto", problem, graph, iterations=10**9)
    assert run.best == run.bound == check_claim(problem, graph, run.solution, run.bound, True)
    assert run.details["optimal"]


@pytest.mark.parametrize("problem", ["mis", "maxcut"])
def test_a_bound_counts_what_the_reductions_set_aside(problem):
    """The tree is reduced away and is worth far more than the rest, which is too hard to prove."""
    graph = from_networkx(nx.disjoint_union(nx.random_regular_graph(12, 300, seed=0), nx.path_graph(4000)))
    run = solved("auto", problem, graph, iterations=10)
    in_the_path, most_in_the_rest = (2000, 200) if problem == "mis" else (3999, 1800)
    assert in_the_path < run.best < run.bound <= in_the_path + most_in_the_rest


@pytest.mark.parametrize("problem", ["mwis", "maxcut"])
@given(data=st.data())
def test_a_solution_is_scored_to_the_last_digits(problem, data):
    graph = data.draw(graphs(problem))
    chosen = random_solution(problem, graph, 0)
    value = problem_named(problem).score(graph, chosen)
    assert value == pytest.approx(float(exact_value(problem, graph, chosen)), rel=1e-12, abs=0)


def test_exact_searches_on_where_no_proof_can_come():
    run = solved("exact", "maxcut", random_graph(3000, 0.004, 0), iterations=40)
    short = solved("auto", "maxcut", random_graph(3000, 0.004, 0), iterations=1)
    assert run.best > short.best and run.details["optimal"] is False
