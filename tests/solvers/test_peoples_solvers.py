"""Solvers as other libraries have them, and the files that a solver depends on."""

import dimod
import networkx as nx
import pytest
from support import fake_binary

import mqo_bench

GRAPH = nx.petersen_graph()
BEST = {"mis": 4, "maxcut": 12, "vertex-cover": 6, "clique": 2}
RUN = "run --problem mis --n 20 --d 3 --seeds 0 --time-limit 30 --json --solver"


@pytest.fixture
def values(tmp_path):
    def run(solvers, problem, graph=GRAPH, **options):
        runs = mqo_bench.benchmark(solvers, [graph], problem=problem, seeds=1, iterations=1, out=tmp_path, **options)
        assert set(runs.status) == {"ok"}, runs.reason.tolist()
        return runs.value.tolist()

    return run


@pytest.mark.parametrize("problem", BEST)
def test_a_sampler_its_class_and_a_function_of_a_bqm_find_the_optimum(values, problem):
    solvers = [dimod.ExactSolver(), dimod.ExactSolver, lambda bqm: dimod.ExactSolver().sample(bqm)]
    assert values(solvers, problem) == [BEST[problem]] * 3


@pytest.mark.parametrize(("problem", "vartype"), [("qubo", "BINARY"), ("ising", "SPIN")])
def test_a_sampler_gets_a_model_in_its_own_variables(values, problem, vartype):
    model = dimod.generators.gnp_random_bqm(7, 0.6, vartype, random_state=1, bias_generator=lambda n: range(-3, n - 3))
    best = dimod.ExactSolver().sample(model).first.energy
    assert values([dimod.ExactSolver()], problem, model) == [pytest.approx(best)]


def test_a_samplers_settings_make_a_grid_and_its_conflicts_are_dropped(values):
    assert all(1 <= size <= 4 for size in values([dimod.RandomSampler()], "mis", grid={"num_reads": [1, 2]}))


def test_a_sampler_in_a_file_is_a_solver(cli, tmp_path):
    (tmp_path / "mine.py").write_text("import dimod\nsolve = dimod.SimulatedAnnealingSampler()\n")
    [row] = cli(RUN, "mine.py --iterations 2 --set num_sweeps=20 --set num_reads=1").rows
    assert row["value"] > 5 and row["details"]["iterations_done"] == 2


def test_networkxs_own_functions_are_solvers(values):
    solvers = [
        lambda G, seed: nx.approximation.one_exchange(G, seed=seed),
        lambda G: ({0, 2, 8, 9}, set(G) - {0, 2, 8, 9}),
        lambda G: ([0, 2, 8, 9], 99),
    ]
    found, *others = values(solvers, "maxcut")
    assert found >= 10 and others == [12, 12]


def test_a_parameter_called_g_with_a_default_is_still_a_setting(values):
    assert values([lambda graph, G=0: [G]], "mis", params={"G": 3}) == [1]


@pytest.mark.parametrize(
    "code",
    [
        "def solve(graph):\n    return [0]\nsolve.depends_on = ['model/weights.pt']\n",
        "from mqo_bench.solvers import Solver\nclass Mine(Solver):\n    depends_on = ['model']\n"
        "    def solve(self, run):\n        run.offer([0])\n",
        None,
    ],
    ids=["function", "class", "program"],
)
def test_changing_a_file_that_a_solver_depends_on_makes_its_runs_stale(cli, tmp_path, code):
    (weights := tmp_path / "model/weights.pt").parent.mkdir()
    if code:
        (solver := tmp_path / "mine.py").write_text(code)
    else:
        solver = fake_binary(tmp_path, "mine", 'echo 1 > "$2"')
        solver.write_text(f'depends_on = ["model/weights.pt"]\n{solver.read_text()}')
    run_ids = []
    for text in ("old", "old", "new"):
        weights.write_text(text)
        run_ids.append(cli(RUN, solver).rows[0]["run_id"])
    assert run_ids[0] == run_ids[1] != run_ids[2]


def test_a_notebooks_function_can_depend_on_a_file_that_must_exist(values, tmp_path):
    def solve(graph):
        return [0]

    solve.depends_on = [tmp_path / "weights.pt"]
    with pytest.raises(mqo_bench.InputError, match=r"weights\.pt"):
        values([solve], "mis")
