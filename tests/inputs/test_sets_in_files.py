"""The files of the learning literature: ML4CO-Kit's lines, NetworkX's pickles and PyTorch Geometric's tensors."""

import os
import pickle
import shutil
import sys
from pathlib import Path
from types import ModuleType

import networkx as nx
import numpy as np
import pytest
import torch

import mqo_bench
from mqo_bench.bench.instances import from_files
from mqo_bench.errors import InputError
from mqo_bench.inputs import InputOptions, take_in

# A path, a star with a vertex apart, and a triangle with the kit's loops. The first reference is not the best.
LINES = "0 1 1 0 1 2 2 1 label 0 1 0\n0 1 0 2 0 3 label 0 1 1 1 1\n0 1 1 2 0 2 0 0 1 1 2 2 label 1 0 0\n"
RUN = "run --problem mis --solver greedy --seeds 0 --iterations 5"


def sizes(name, problem="mis"):
    return [(each.n, each.m) for each in from_files([Path(name)], problem, InputOptions(), pytest.fail)]


def gaps():
    return [own["greedy"] for own in mqo_bench.results_table().attrs["gap"].values()]


def test_each_line_is_a_graph_whose_reference_gives_the_gap(cli):
    Path("set.txt").write_bytes(LINES.replace("\n", "\r\n").encode("utf-8-sig"))
    rows = cli(RUN, "--file set.txt --json").rows
    assert [(row["instance"], row["n"], row["value"], row["reference"]) for row in rows] == [
        ("set-000", 3, 2, 1),
        ("set-001", 5, 4, 4),
        ("set-002", 3, 1, 1),
    ]
    assert gaps() == [pytest.approx(-100 / 3)] and cli("audit").code == 0
    assert "--member 0" in cli("solve set.txt --problem mis").err
    assert cli("solve set.txt --problem mis --member 1 --solver greedy --iterations 1 --json").rows[0]["value"] == 4


@pytest.mark.parametrize(
    ("line", "problem", "reference"),
    [
        ("0 1 1 0 1 2 2 1 weights 2 2 0.5 0.5 label 0 1 0", "maxcut", 2.5),
        ("0 1 1 0 1 2 2 1 weights 1 5 1 label 0 1 0", "mwis", 5),
        ("0 1 1 0 1 2 2 1 weights 1 5 1 label 0 1 0", "mis", None),
        ("0 1 1 2 label 0 1 0", "vertex-cover", 1),
        ("0 1 1 2 label 1 1 0", "clique", 2),
    ],
)
def test_a_reference_counts_for_the_problem_that_it_solves(cli, line, problem, reference):
    Path("one.txt").write_text(line)
    assert cli(RUN, f"--file one.txt --problem {problem} --json").rows[0]["reference"] == reference


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 1 2 label 1 1 0", "its reference is no solution of mis"),
        (LINES + "0 1 1", "line 4: it has no label"),
        (LINES + "0 1 1 2 label 1 0", "line 4: its edges must be pairs of the 2 vertices"),
        ("0 1 1 2 weights 1 label 1 0 1", "1 weights for 3 vertices and 2 edges"),
    ],
)
def test_a_broken_set_is_refused(cli, text, cause):
    Path("set.txt").write_text(text)
    answer = cli(RUN, "--file set.txt")
    assert answer.code == 2 and cause in answer.err


def test_without_a_reference_there_is_no_gap_and_one_can_be_given_later(cli):
    for folder in ("graphs", "best"):
        Path(folder).mkdir()
    for n in (8, 10):
        nx.write_edgelist(nx.path_graph(n), f"graphs/path{n}.edges", data=False)
        Path(f"best/path{n}.sol").write_text("0\n2\n")
    table = cli(RUN, "--file graphs").out
    assert "gap" not in table and "at best" not in table and np.isnan(gaps()).all()
    assert "-125.00" in cli("report --reference best").out
    Path("values.csv").write_text("graph,optimum\npath8,5\npath10.edges,10\n")
    assert "already done" in cli(RUN, "--file graphs --reference values.csv").err and gaps() == [35]
    Path("best/path8.sol").write_text("0\n1\n")
    assert "the reference is not valid" in cli(RUN, "--file graphs --reference best").err


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_a_pickle_gives_the_graph_that_was_pickled(cli, protocol):
    graph = nx.MultiGraph([("a", "b", {"weight": np.float32(1.5)}), ("a", "b", {"weight": 2}), ("b", np.int64(3))])
    graph.add_node("apart", features=np.ones(3))
    assert graph.degree and graph.edges and graph.adj  # NetworkX pickles the views that have been used
    Path("g.gpickle").write_bytes(pickle.dumps(graph, protocol))
    read, own = (take_in(each, "maxcut", InputOptions()) for each in ("g.gpickle", graph))
    assert (read.labels, read.graph.fingerprint) == (own.labels, own.graph.fingerprint)
    Path("set.pkl").write_bytes(pickle.dumps([nx.path_graph(3), nx.DiGraph([(0, 1)])], protocol))
    assert sizes("set.pkl") == [(3, 2), (2, 1)]


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("ran",)


def test_neither_a_pickle_nor_a_tensor_file_runs_code(cli):
    Path("g.gpickle").write_bytes(pickle.dumps(nx.Graph(name=MakesAFolder())))
    torch.save({"edge_index": MakesAFolder()}, "g.pt")
    for name in ("g.gpickle", "g.pt"):
        with pytest.raises(InputError, match="could run code"):
            sizes(name)
    assert not Path("ran").exists()


def test_geometric_data_is_read_without_its_library(cli, monkeypatch):
    def make(module, name, **state):
        """Return an object that pickles as one of PyTorch Geometric's does."""
        path = f"torch_geometric.data.{module}"
        for each in ("torch_geometric", "torch_geometric.data", path):
            monkeypatch.setitem(sys.modules, each, sys.modules.get(each) or ModuleType(each))
        thing = vars(sys.modules[path]).setdefault(name, type(name, (), {"__module__": path}))()
        vars(thing).update(state)
        return thing

    def data(**tensors):
        return make("data", "Data", _store=make("storage", "GlobalStorage", _mapping=tensors))

    path = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]])
    torch.save([data(edge_index=path, x=torch.ones(5, 1)), data(edge_index=path)], "list.pt")
    joined = {"edge_index": torch.cat([path, path[:, :2]], 1), "x": torch.ones(7, 1)}
    torch.save((joined, {"edge_index": torch.tensor([0, 4, 6]), "x": torch.tensor([0, 3, 7])}), "dataset.pt")
    assert sizes("list.pt") == [(5, 2), (3, 2)] and sizes("dataset.pt") == [(3, 2), (4, 1)]


def test_a_stranger_can_audit_a_pack_of_own_graphs(cli):
    Path("private").mkdir()
    Path("private/town.csv").write_text("source,target,remark\nÅ,b,a secret\nb,c,another\n")
    Path("private/plan.lp").write_text("Maximize\n a + 2 b + 3\nSubject To\n a + b <= 1\nBinary\n a b\nEnd\n")
    cli(RUN, "--file private/town.csv --problem clique")
    cli("run --problem binary --file private/plan.lp --solver chains --seeds 0 --iterations 2")
    mqo_bench.benchmark("greedy", [np.array([[1, -3], [0, 1]])], problem="qubo", iterations=2, seeds=1, quiet=True)
    assert "Took along 3 graphs" in cli("pack --out packed").err
    cli("pack --out bare --max-graph-mb 0")
    for folder in ("private", "results"):
        shutil.rmtree(folder)
    assert "3 checked" in cli("audit packed").out and cli("audit bare").code == 3
    first, second, _ = Path("packed/own-graphs").iterdir()
    assert not any(b"secret" in np.load(each)["facts"].tobytes() for each in Path("packed/own-graphs").iterdir())
    shutil.copy(first, second)
    assert cli("audit packed").code == 1
