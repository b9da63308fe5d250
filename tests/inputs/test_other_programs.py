"""Graphs as other programs save or hold them."""

import csv
import json
import random
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch
from support import ROOT, matrix_of, optimum

import mqo_bench
from mqo_bench.bench import machine
from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.reading import read_graph

pytestmark = pytest.mark.filterwarnings("ignore::mqo_bench.InputWarning")
FOLDER = ROOT / "tests/inputs/cases"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
CAUSES = {
    "snap": "Unix",
    "socio": "--columns",
    "hash": "comments",
    "na-": "'NA'",
    "gephi": "adjlist",
    "edge": "edge index",
}
RING = nx.Graph(
    [
        ("a", "b", {"weight": 2}),
        ("b", "c", {"weight": 3}),
        ("c", "d", {"weight": 4}),
        ("d", "e", {"weight": 5}),
        ("e", "a", {"weight": 6}),
    ]
)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("readme.txt", "x")
        archive.writestr("g/ring.csv", nx.to_pandas_edgelist(RING).to_csv())


WRITERS = {
    "g.gexf": lambda path: nx.write_gexf(RING, path),
    "g.gml": lambda path: nx.write_gml(RING, path),
    "g.net": lambda path: nx.write_pajek(RING, path),
    "g.graphml": lambda path: nx.write_graphml(RING, path),
    "g.json": lambda path: path.write_text(json.dumps(nx.node_link_data(RING, edges="links"))),
    "g.npy": lambda path: np.save(path, nx.to_numpy_array(RING)),
    "g.npz": lambda path: np.savez(path, nx.to_numpy_array(RING)),
    "g.txt": lambda path: np.savetxt(path, nx.to_numpy_array(RING)),
    "matrix.csv": lambda path: nx.to_pandas_adjacency(RING).to_csv(path),
    "top.csv": lambda path: nx.to_pandas_adjacency(RING).to_csv(path, index=False),
    "numbered.csv": lambda path: pd.DataFrame(nx.to_numpy_array(RING)).to_csv(path),
    "g.xlsx": lambda path: nx.to_pandas_edgelist(RING).to_excel(path),
    "g.zip": zipped,
    "g.adjlist": lambda path: nx.write_adjlist(RING, path),
    "g.g6": lambda path: nx.write_graph6(RING, path),
    "g.s6": lambda path: nx.write_sparse6(RING, path),
    "g.sif": lambda path: path.write_text("".join(f"{u} pp {v}\n" for u, v in RING.edges)),
    "g.cnf": lambda path: path.write_text("p cnf 2 3\n1 2 0\n-1 -2 0\n2 0\n"),
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_small_graphs_as_other_programs_save_them(cli, case):
    answer = cli("solve", FOLDER / case["file"], f"--problem {case['problem']} --json")
    found = [(row["n"], row["value"]) for row in answer.rows]
    cause = next((cause for start, cause in CAUSES.items() if case["file"].startswith(start)), None)
    if case["outcome"] == "tell" and cause:
        assert answer.code == 2 and cause in answer.err
    else:
        assert found == [(int(case["n"]), int(case["value"]))], answer.err


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_read_and_survives_damage(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    graph, whole, rng = read_graph(path).graph, path.read_bytes(), random.Random(0)
    has_weights = not name.endswith(("adjlist", "6", "sif", "cnf"))
    assert (graph.n, optimum("maxcut", matrix_of(graph))) == (5, 18 if has_weights else 5 if name == "g.cnf" else 4)
    for _ in range(120):
        at, data = rng.randrange(len(whole)), bytearray(whole)
        data[at : at + rng.choice([0, 1, 1, 4, 10**6])] = rng.choice(
            [b"", b"\n", b"9", b",", b'"', b"-", rng.randbytes(1)]
        )
        path.write_bytes(data)
        try:
            read_graph(path)
        except InputError as error:
            assert "\n" not in str(error)


def test_an_array_of_objects_is_never_loaded(tmp_path):
    np.save(tmp_path / "g.npy", np.array([RING, None], object))
    with pytest.raises(InputError, match="run any code"):
        read_graph(tmp_path / "g.npy")


def test_pythons_other_graphs():
    matrix = torch.tensor(nx.to_numpy_array(RING))
    for graph in (
        nx.to_pandas_edgelist(RING),
        nx.to_pandas_adjacency(RING),
        matrix,
        matrix.to_sparse(),
        list(RING.edges(data="weight")),
    ):
        assert mqo_bench.solve(graph, "maxcut").value == 18
    assert mqo_bench.solve(matrix.nonzero().T, "maxcut").value == mqo_bench.solve(list(RING.edges), "maxcut").value == 4
    assert mqo_bench.solve(nx.MultiGraph([(0, 1, {"Weight": 2}), (1, 0, {"Weight": 3})]), "maxcut").value == 5
    assert mqo_bench.solve(np.array([[0, np.inf], [np.inf, 0]]), "mis").value == 1


def test_columns_parallel_edges_and_ignored_weights(cli, tmp_path):
    (tmp_path / "g.csv").write_text("when,x,y,km\n1,a,b,2\n2,b,a,3\n")
    (tmp_path / "nan.txt").write_text("1 2 nan\n2 3 1\n")
    for columns in ("x,y,km", "2,3,4 --header"):
        assert cli(f"solve g.csv --problem maxcut --json --add-parallel --columns {columns}").rows[0]["value"] == 5
    assert cli("solve nan.txt --problem mis").code == 0 and cli("solve nan.txt --problem maxcut").code == 2


def test_graphml_names_and_groups(tmp_path):
    nodes = "".join(f'<node id="n{i}"><data key="k">{name}</data></node>' for i, name in enumerate("xy"))
    (path := tmp_path / "g.graphml").write_text(
        '<graphml><key id="k" for="node" attr.name="name"/><graph>'
        f'<node id="g"><graph>{nodes}</graph></node><edge source="n0" target="n1"/></graph></graphml>'
    )
    assert read_graph(path).labels == ["x", "y"]


def test_the_limits_of_cgroup_version_1(tmp_path, monkeypatch):
    files = {"own": "4:memory:/job\n3:cpu,cpuacct:/job\n", "memory/job/memory.limit_in_bytes": "1000"}
    for name, text in (files | {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    assert (machine.cores(), machine.memory()) == (1, 1000)


def test_a_cache_without_flock(cli, monkeypatch):
    def refuse(*_):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert cli("run --problem mis --n 77 --d 7 --solver greedy --seeds 0 --iterations 1").code == 0
