"""Random graphs and models, in every form that other libraries give them, are the same graph or model here."""

import itertools
import json
import shutil

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.model.labelled import MAXIMISE, MINIMISE
from mqo_bench.model.problems import Terms

SEEDS = range(8)
GRAPH_FILES = {
    "g.graphml": nx.write_graphml,
    "g.gexf": nx.write_gexf,
    "g.gml": nx.write_gml,
    "g.net": nx.write_pajek,
    "g.edgelist": nx.write_edgelist,
    "g.txt": nx.write_weighted_edgelist,
    "links.json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
    "adjacency.json": lambda graph, path: path.write_text(json.dumps(nx.adjacency_data(graph))),
    "edges.csv": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "edges.xlsx": lambda graph, path: nx.to_pandas_edgelist(graph).to_excel(path),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "sorted.csv": lambda graph, path: (
        nx.to_pandas_adjacency(graph, nonedge=np.nan).sort_index().to_csv(path, na_rep="NA")
    ),
}


def named_edges(given):
    loaded = take_in(given, "maxcut", InputOptions())
    return {
        (*sorted(str(loaded.labels[end]) for end in ends), w) for *ends, w in zip(*loaded.graph.edges(), strict=True)
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_a_graph_in_every_form(tmp_path, seed):
    rng = np.random.default_rng(seed)
    shape = nx.connected_watts_strogatz_graph(int(rng.integers(6, 14)), 4, 0.5, seed=seed)
    graph = nx.relabel_nodes(
        shape, {v: f"v{name}" if seed % 2 else int(name) for v, name in enumerate(rng.permutation(20))}
    )
    nx.set_edge_attributes(graph, {edge: float(rng.choice([-3, 0.25, 1e-5, 40])) for edge in graph.edges}, "weight")
    forms = [graph, graph.edges, graph.edges(data=True), graph.edges(data="weight"), list(graph.edges(data=True))]
    forms += [graph.adj, nx.to_dict_of_dicts(graph), nx.to_pandas_edgelist(graph), nx.to_pandas_adjacency(graph)]
    for name, write in GRAPH_FILES.items():
        write(graph, tmp_path / name)
        forms.append(tmp_path / name)
    forms += [
        pd.read_csv(tmp_path / name, index_col=index) for name in ("matrix.csv", "sorted.csv") for index in (None, 0)
    ]
    right = {(*sorted(map(str, (u, v))), weight) for u, v, weight in graph.edges(data="weight")}
    for form in forms:
        assert named_edges(form) == right, form


def check_model(given, bqm, sense=MINIMISE, problem="qubo"):
    loaded = take_in(given, problem, InputOptions())
    names = {str(name): name for name in bqm.variables}
    assert loaded.model.sense == sense
    for bits in itertools.product((False, True), repeat=len(names)):
        values = np.where(bits, 1, -1 if problem == "ising" else 0)
        sample = {names[str(label)]: value for label, value in zip(loaded.labels, values, strict=True)}
        assert Terms(loaded.model).value(np.array(bits)) == pytest.approx(bqm.energy(sample)), given


def random_model(seed, kind="BINARY"):
    rng, names = np.random.default_rng(seed), ["gen0", "bin_a", "x", "y_1", "stop"]
    pairs = {
        pair: rng.integers(1, 40) / rng.choice([-4, 1])
        for pair in itertools.combinations(names, 2)
        if rng.random() < 0.7
    }
    return dimod.BQM(
        {name: rng.integers(1, 20) / rng.choice([-2, 1]) for name in names}, pairs, rng.integers(-9, 9), kind
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_in_every_form_of_dimods(tmp_path, seed):
    bqm, spins = random_model(seed), random_model(seed, "SPIN")
    (tmp_path / "a.json").write_text(json.dumps(bqm.to_serializable()))
    (tmp_path / "a.lp").write_text(dimod.lp.dumps(cqm := dimod.CQM.from_bqm(bqm)))
    with (tmp_path / "a.bqm").open("wb") as file:
        shutil.copyfileobj(bqm.to_file(), file)
    short_keys = {(): bqm.offset} | {(v,): bias for v, bias in bqm.linear.items()} | dict(bqm.quadratic)
    for form in (bqm, cqm, bqm.to_qubo(), short_keys, *tmp_path.iterdir()):
        check_model(form, bqm)
    check_model(spins.to_ising(), spins, problem="ising")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_as_highs_writes_it(tmp_path, seed, suffix):
    highspy = pytest.importorskip("highspy")
    bqm, highs, sense = random_model(seed), highspy.Highs(), MAXIMISE if seed % 2 else MINIMISE
    highs.silent()
    for name, bias in bqm.linear.items():
        highs.addBinary(bias, name)
    rows, columns, values = bqm.to_numpy_vectors(list(bqm.variables)).quadratic
    lower = sparse.csc_array((values, (np.maximum(rows, columns), np.minimum(rows, columns))), (5, 5))
    highs.passHessian(5, lower.nnz, highspy.HessianFormat.kTriangular, lower.indptr, lower.indices, lower.data)
    highs.changeObjectiveOffset(bqm.offset)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if sense == MAXIMISE else highspy.ObjSense.kMinimize)
    highs.writeModel(str(tmp_path / f"a.{suffix}"))
    check_model((tmp_path / f"a.{suffix}").rename(tmp_path / "no-suffix"), bqm, sense)
