"""`include`, `exclude`, `solutions` and `min_distance`, for every problem."""

from itertools import combinations

import dimod
import networkx as nx
import numpy as np
import pytest
from programs import random_program

import mqo_bench
from mqo_bench import InputError, SolveError
from mqo_bench.dimod_sampler import AutoSampler

PROBLEMS = ["mis", "mwis", "maxcut", "qubo", "ising", "vertex-cover", "clique", "binary"]


class Case:
    """An input, and the value of each of its points by brute force. An infeasible one is worth NaN."""

    def __init__(self, problem, n):
        rng, graph = np.random.default_rng(n), nx.gnp_random_graph(n, 0.6 if problem == "clique" else 0.25, n)
        self.problem, self.sense = problem, -1 if problem in ("qubo", "ising", "vertex-cover", "binary") else 1
        x = self.points = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)
        a, worth, self.given = nx.to_numpy_array(graph), np.ones(n), graph
        if problem == "mwis":
            nx.set_node_attributes(graph, dict(enumerate(worth := rng.integers(1, 9, n))), "weight")
        if problem in ("qubo", "ising"):
            self.given, s = np.triu(rng.integers(-9, 10, (n, n)), 1), 2 * x - 1 if problem == "ising" else x
            self.values = (s @ self.given * s).sum(1)
        elif problem == "binary":
            plain = random_program(3, n)._replace(a=np.ones((1, n)), lowest=np.array([4]), highest=np.array([5]))
            plain = plain._replace(q=np.diag(rng.integers(-9, 10, n)))
            self.given, self.values = plain.cqm(), np.where(plain.is_feasible(x), plain.value(x), np.nan)
        elif problem == "maxcut":
            self.values = (x @ a * (1 - x)).sum(1)
        else:
            inside = 1 - x if problem == "vertex-cover" else x
            conflicts = 1 - np.eye(n) - a if problem == "clique" else a
            self.values = np.where((inside @ conflicts * inside).sum(1) == 0, x @ worth, np.nan)

    def value(self, solution):
        return self.values[sum(1 << v for v in solution)]

    def best(self, where):
        return self.sense * np.nanmax(self.sense * self.values[where])

    def apart(self, solution, distance):
        differences = (self.points != np.isin(np.arange(self.points.shape[1]), solution)).sum(1)
        mirrored = self.points.shape[1] - differences if self.problem == "maxcut" else differences
        return np.minimum(differences, mirrored) >= distance


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_best_with_fixed_vertices_is_found_and_proved(problem):
    case = Case(problem, 12)
    free = mqo_bench.solve(case.given, problem, iterations=20)
    exclude, include = free.solution[:1], [v for v in range(12) if v not in free.solution][:1]
    result = mqo_bench.solve(case.given, problem, iterations=20, include=include, exclude=exclude)
    assert include[0] in result.solution and exclude[0] not in result.solution and result.optimal
    allowed = (case.points[:, include[0]] == 1) & (case.points[:, exclude[0]] == 0)
    assert result.value == result.bound == case.value(result.solution) == case.best(allowed)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_everything_can_be_fixed(problem):
    case = Case(problem, 8)
    best = mqo_bench.solve(case.given, problem, iterations=20)
    result = mqo_bench.solve(case.given, problem, include=best.solution, exclude=set(range(8)) - set(best.solution))
    assert (result.value, result.solution, result.optimal) == (best.value, best.solution, True)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("n", "distance"), [(10, 1), (18, 4)])
def test_each_alternative_is_the_best_that_is_far_from_those_before(problem, n, distance):
    case = Case(problem, n)
    result = mqo_bench.solve(case.given, problem, iterations=400, solutions=4, min_distance=distance)
    assert len(result.alternatives) == 4 and result.alternatives[0].solution == result.solution
    allowed = np.ones(2**n, np.bool_)
    for each in result.alternatives:
        assert allowed[sum(1 << v for v in each.solution)]
        assert each.value == case.value(each.solution) == case.best(allowed)
        allowed &= case.apart(each.solution, distance)


@pytest.mark.parametrize(
    ("problem", "choices", "cause"),
    [
        ("mis", {"include": ["a", "b"]}, "a and b are adjacent"),
        ("clique", {"include": ["a", "c"]}, "a and c are not adjacent"),
        ("vertex-cover", {"exclude": ["b", "c"]}, "the edge between b and c is not covered"),
        ("maxcut", {"include": ["a"], "exclude": "a"}, "a is both included and excluded"),
        ("mis", {"exclude": ["z"]}, "exclude names 'z'"),
        ("mis", {"include": ["a"], "start": ["c"]}, "a is to be included"),
        ("mis", {"solutions": 0}, "whole number from 1"),
        ("mis", {"solutions": 2, "solver": "greedy"}, "take the solver auto or exact"),
    ],
)
def test_a_contradiction_is_refused_with_its_cause(problem, choices, cause):
    with pytest.raises(InputError, match=cause):
        mqo_bench.solve(nx.path_graph("abc"), problem, **choices)


def test_a_contradiction_in_a_program_names_its_constraint():
    (x, y, z), model = dimod.Binaries("xyz"), dimod.CQM()
    model.add_constraint(x - y <= 0, label="x needs y")
    model.add_constraint(y + z <= 1, label="y or z")
    with pytest.raises(InputError, match=r"it would break 1 constraint: '(x needs y|y or z)'"):
        mqo_bench.solve(model, "binary", include=["x", "z"])
    model.add_constraint(x + y + z >= 4, label="too many")
    with pytest.raises(SolveError, match=r"infeasible.*too many"):
        mqo_bench.solve(model, "binary", include=["x"])


@pytest.mark.filterwarnings("ignore:a loop puts")
def test_a_loop_stays_in_every_cover():
    graph = nx.Graph([(0, 0), (1, 2)])
    with pytest.warns(RuntimeWarning, match="found only 3 of 5"):
        result = mqo_bench.solve(graph, "vertex-cover", solutions=5)
    assert sorted(each.solution for each in result.alternatives) == [[0, 1], [0, 1, 2], [0, 2]]
    with pytest.raises(InputError, match="the loop at 0"):
        mqo_bench.solve(graph, "vertex-cover", exclude=[0])


def test_any_solver_heeds_them_and_a_clique_needs_no_complement():
    assert mqo_bench.solve(nx.star_graph(5), solver="greedy", iterations=3, include=[0]).solution == [0]
    graph = nx.disjoint_union_all([nx.complete_graph(6), nx.complete_graph(4), nx.cycle_graph(12_000)])
    assert mqo_bench.solve(graph, "clique", iterations=20, include=[6]).solution == [6, 7, 8, 9]
    assert mqo_bench.solve(graph, "clique", iterations=20, exclude=[0]).value == 5


def test_the_command_writes_each_solution(cli, tmp_path):
    (tmp_path / "g.csv").write_text('from,to\n"x[1,2]",b\nb,c\nc,d\nd,e\n')
    (tmp_path / "out.txt").write_text("e\n")
    solve = "solve g.csv --problem mis --exclude x[1,2] --exclude @out.txt --solutions 2 --min-distance 3"
    assert cli(solve, "--json").rows[0]["alternatives"] == [
        {"value": 2, "solution": ["b", "d"]},
        {"value": 1, "solution": ["c"]},
    ]
    assert cli(solve).out == "# solution 1: 2\nb\nd\n# solution 2: 1\nc\n"
    cli(solve, "-o set.txt")
    assert (tmp_path / "set.txt").read_text() == cli(solve).out


def test_reads_differ_in_more_than_their_slack_bits():
    rng, model = np.random.default_rng(0), dimod.CQM()
    items = list(dimod.Binaries(range(30)))
    model.set_objective(-dimod.quicksum(int(rng.integers(1, 30)) * item for item in items))
    model.add_constraint(dimod.quicksum(int(rng.integers(2, 30)) * item for item in items) <= 100)
    bqm, _ = dimod.cqm_to_bqm(model)
    samples = AutoSampler().sample(bqm, time_limit=1, num_reads=10)
    choices = [{v: sample[v] for v in range(30)} for sample in samples.samples()]
    assert all(map(model.check_feasible, choices)) and all(one != other for one, other in combinations(choices, 2))


def test_distant_sets_of_a_hard_graph_are_nearly_as_large():
    graph, short_rounds = nx.gnp_random_graph(800, 0.1, 0), {"tabu.steps": 5000}
    result = mqo_bench.solve(graph, iterations=500, params=short_rounds, solutions=3, min_distance=40)
    assert len(result.alternatives) == 3 and result.alternatives[-1].value >= result.value - 2


def test_an_empty_solution_file_is_read_without_a_murmur(cli, tmp_path, caplog):
    (tmp_path / "g.edges").write_text("a b\n")
    (tmp_path / "none.txt").touch()
    assert cli("verify g.edges none.txt --problem mis").code == 0 and not caplog.records
