"""Graphs and vertex weights from Python's objects and from tables, and the problems that are solved as sets."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch

import mqo_bench
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.support.spelling import in_an_experiment, in_python, option, options_spelled

WEIGHTS = pd.DataFrame({"node": [3, 1, 2], "weight": [30.5, 10, 20]})


def edges(given, problem="maxcut", **options):
    loaded = take_in(given, problem, InputOptions(**options))
    heads, tails, weights = loaded.graph.edges()
    found = {(*sorted((loaded.labels[u], loaded.labels[v])), w) for u, v, w in zip(heads, tails, weights, strict=True)}
    return loaded.graph.n, sorted(found), " ".join(loaded.notes)


def worth(given, weights):
    loaded = take_in(given, "mwis", InputOptions(weights=weights))
    return dict(zip(loaded.labels, loaded.graph.worth.tolist(), strict=True)), " ".join(loaded.notes)


class EdgeIndex(torch.Tensor):
    def sparse_size(self):
        return 6, 6


PATH = torch.tensor([[0, 1, 2, 3], [1, 2, 3, 4]])


@pytest.mark.parametrize(
    ("given", "n"),
    [
        (PATH, 5),
        (PATH.numpy(), 5),
        (PATH.T.numpy(), 5),
        (tuple(PATH), 5),
        (list(PATH.T), 5),
        ([tuple(edge) for edge in PATH.T], 5),
        (PATH.as_subclass(EdgeIndex), 6),
        (SimpleNamespace(edge_index=torch.cat([PATH, PATH.flip(0)], 1), num_nodes=7), 7),
    ],
)
def test_every_form_of_an_edge_index_is_the_same_path(given, n):
    assert edges(given) == (n, [(v, v + 1, 1) for v in range(4)], "")


def test_a_data_object_has_its_weights():
    data = SimpleNamespace(edge_index=PATH[:, :2], num_nodes=3, edge_attr=torch.tensor([[2.0], [5]]), x=torch.arange(3))
    assert edges(data)[1] == [(0, 1, 2), (1, 2, 5)] and worth(data, "x")[0] == {0: 0, 1: 1, 2: 2}


def test_a_small_array_that_can_mean_two_things_is_refused():
    index = torch.tensor([[0, 2], [1, 3]])
    with pytest.raises(mqo_bench.InputError, match="for an edge index, pass --format edge-index"):
        edges(index)
    assert edges(index, file_format="edge-index") == (4, [(0, 1, 1), (2, 3, 1)], "")
    assert edges(index, file_format="matrix", adds_parallel=True)[:2] == (2, [(0, 1, 3)])
    assert edges(np.array([[0, 1], [1, 0]])) == (2, [(0, 1, 1)], "")


@pytest.mark.parametrize("first", [0, 1])
def test_an_array_of_weights_goes_by_the_vertices_numbers(first):
    pairs = [(first + 2, first), (first, first + 1)]
    for given in (pairs, nx.Graph(pairs), pd.DataFrame(pairs)):
        assert worth(given, [3, 9, 5]) == ({first: 3, first + 1: 9, first + 2: 5}, "")
    with pytest.raises(mqo_bench.InputError, match="in the graph's order, 30, 10, 20"):
        worth([(30, 10), (10, 20)], [3, 9, 5])


TABLES = {
    "index.csv": lambda path: WEIGHTS.to_csv(path),
    "swapped.tsv": lambda path: WEIGHTS[["weight", "node"]].to_csv(path, sep="\t", index=False),
    "bare-swapped.txt": lambda path: np.savetxt(path, WEIGHTS[["weight", "node"]]),
    "series.csv": lambda path: WEIGHTS.set_index("node").weight.rename(None).rename_axis(None).to_csv(path),
    "unnamed.csv": lambda path: pd.DataFrame(WEIGHTS.to_numpy()).to_csv(path, index=False),
    "declared.csv.gz": lambda path: WEIGHTS.to_csv(path, sep=";", decimal=",", index=False),
    "sheet.xlsx": lambda path: WEIGHTS.to_excel(path, startrow=3, startcol=2),
    "column.txt": lambda path: np.savetxt(path, [10, 20, 30.5]),
    "array.npy": lambda path: np.save(path, [10, 20, 30.5]),
}


@pytest.mark.parametrize("name", TABLES)
def test_every_saving_of_a_weight_table_gives_the_same_weights(tmp_path, name):
    TABLES[name](tmp_path / name)
    assert worth([(2, 1), (2, 3)], tmp_path / name)[0] == worth([(2, 1), (2, 3)], WEIGHTS)[0] == {1: 10, 2: 20, 3: 30.5}


@pytest.mark.parametrize(
    ("problem", "weights", "value", "solution", "wrong", "fault"),
    [
        ("vertex-cover", "", 2, ["b", "d"], "b", "between c and d is not covered"),
        ("vertex-cover", "--weights w.csv", 7, ["a", "c", "d"], "b", "is not covered"),
        ("clique", "", 3, ["b", "c", "d"], "a d", "a and d are not adjacent"),
        ("clique", "--weights w.csv", 14, ["a", "b"], "a d", "not adjacent"),
    ],
)
def test_covers_and_cliques(cli, tmp_path, problem, weights, value, solution, wrong, fault):
    for name, text in {"g.txt": "a b\nb c\nc d\nb d\nd e", "w.csv": "a,5\nb,9\nc,1\nd,1\ne,2", "wrong": wrong}.items():
        (tmp_path / name).write_text(text)
    [row] = cli(f"solve g.txt --problem {problem} {weights} --json -o x").rows
    assert (row["problem"], row["value"], row["solution"], row["bound"]) == (problem, value, solution, value)
    assert cli(f"verify g.txt x --problem {problem} {weights} --json").rows[0]["value"] == value
    assert (
        cli(f"solve g.txt --problem {problem} {weights} --start x --solver greedy --iterations 1 --json").rows[0][
            "value"
        ]
        == value
    )
    assert fault in cli(f"verify g.txt wrong --problem {problem} {weights}").out


def test_on_a_random_family_a_smaller_cover_is_better_and_a_clique_is_one_of_the_graph_itself(cli):
    run = "run --n 30 --p 0.8 --seeds 0 --iterations 99 --solver auto --json --problem"
    values = {problem: cli(run, problem).rows[0]["value"] for problem in ("mis", "vertex-cover", "clique")}
    largest_clique = max(map(len, nx.find_cliques(nx.gnp_random_graph(30, 0.8, 0))))
    assert values["vertex-cover"] == 30 - values["mis"] and values["clique"] == largest_clique


@pytest.mark.parametrize(("problem", "value"), [("vertex-cover", 3), ("clique", 2)])
def test_a_function_gets_and_answers_the_problem_as_it_was_posed(tmp_path, problem, value):
    solvers = [lambda graph: [0, *graph[0]] if problem == "clique" else [0, 1, 2]]
    frame = mqo_bench.benchmark(solvers, [nx.path_graph(4)], problem=problem, seeds=1, out=tmp_path, quiet=True)
    assert frame.value.tolist() == [value]


def test_a_message_names_options_as_its_caller_has_them(cli, tmp_path):
    def named():
        given = [
            ("header", False),
            ("format", "rudy"),
            ("columns", None),
            ("columns", ["2", "3"]),
            ("time_limit", 50.0),
        ]
        return "; ".join(option(name, value) for name, value in given)

    with options_spelled(in_python):
        assert named() == 'header=False; format="rudy"; `columns`; columns=["2", "3"]; time_limit=50'
    with options_spelled(in_an_experiment):
        assert named() == 'header = false; format = "rudy"; `columns`; columns = ["2", "3"]; time_limit = 50'
    assert named() == "--no-header; --format rudy; --columns; --columns 2,3; --time-limit 50"
    with pytest.raises(mqo_bench.InputError, match="graph --old"):  # the user's own words are left as they are
        mqo_bench.solve(tmp_path / "graph --old.txt")
    with pytest.raises(mqo_bench.InputError, match="for their sum, pass add_parallel=True"):
        mqo_bench.solve([(0, 1, 2), (1, 0, 3)], "maxcut", seed=None)
