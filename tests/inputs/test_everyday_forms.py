"""The forms that one weighted graph takes on its way through ordinary Python."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
from scipy import sparse

from mqo_bench.inputs import InputOptions, take_in

NUMBERED = nx.gnm_random_graph(9, 16, seed=1)
nx.set_edge_attributes(NUMBERED, {edge: 2.5 + i for i, edge in enumerate(NUMBERED.edges)}, "weight")
NAMED = nx.relabel_nodes(NUMBERED, dict(enumerate("abcdefghi")))
MATRIX, TABLE = nx.to_pandas_adjacency(NAMED), nx.to_pandas_edgelist(NAMED)

FORMS = {
    "neighbours with weights": lambda: {u: [(v, data["weight"]) for v, data in NAMED[u].items()] for u in NAMED},
    "stacked": lambda: MATRIX[MATRIX > 0].stack().dropna(),
    "stacked and reset": lambda: MATRIX[MATRIX > 0].stack().dropna().reset_index(),
    "ends in the index": lambda: TABLE.set_index(["source", "target"]),
    "pivoted": lambda: TABLE.pivot(index="source", columns="target", values="weight"),
    "crosstab": lambda: pd.crosstab(TABLE.source, TABLE.target, TABLE.weight, aggfunc="sum").fillna(0),
    "matrix of objects": lambda: MATRIX.astype(object),
    "array of objects": lambda: TABLE.to_numpy(),
    "records": lambda: TABLE.to_records(index=False),
    "zip": lambda: zip(TABLE.source, TABLE.target, TABLE.weight, strict=True),
    "dictionary of keys": lambda: sparse.dok_array(MATRIX.to_numpy()),
    "rustworkx's list": lambda: rustworkx.PyGraph.from_adjacency_matrix(MATRIX.to_numpy()).weighted_edge_list(),
}


def edges_of(given):
    loaded = take_in(given, "maxcut", InputOptions())
    names = [label if isinstance(label, str) else "abcdefghi"[label] for label in loaded.labels]
    return {frozenset((names[u], names[v])): weight for u, v, weight in zip(*loaded.graph.edges(), strict=True)}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_same_graph(form):
    assert edges_of(FORMS[form]()) == edges_of(NAMED)


@pytest.mark.parametrize("line_end", ["\n", "  \n"])
def test_a_multi_line_adjacency_list_keeps_its_weights(tmp_path, line_end):
    graph = nx.Graph((u, v, {"weight": np.float64(weight)}) for u, v, weight in NAMED.edges(data="weight"))
    (tmp_path / "graph.adjlist").write_text(line_end.join(nx.generate_multiline_adjlist(graph)))
    assert edges_of(tmp_path / "graph.adjlist") == edges_of(NAMED)


def test_pairs_that_are_labels_are_no_weighted_neighbours():
    assert take_in(nx.to_dict_of_lists(nx.grid_2d_graph(3, 3)), "mis", InputOptions()).graph.n == 9


Q = np.triu(np.random.default_rng(0).integers(-9, 10, (7, 7))).astype(float)
Q_FRAME = pd.DataFrame(Q, list("abcdefg"), list("abcdefg"))
MODEL_FORMS = {
    "dictionary of keys": lambda: sparse.dok_array(Q),
    "fields and a dictionary of keys": lambda: (Q.diagonal(), sparse.dok_matrix(np.triu(Q, 1))),
    "masked": lambda: np.ma.masked_equal(np.where(Q, Q, 100), 100),
    "stacked": Q_FRAME.stack,
    "names in the first column": Q_FRAME.reset_index,
    "iterator": lambda: ((u, v, value) for (u, v), value in np.ndenumerate(Q)),
}


@pytest.mark.parametrize("form", MODEL_FORMS)
def test_each_form_is_the_same_model(form):
    ours, plain = (take_in(given, "qubo", InputOptions()).graph for given in (MODEL_FORMS[form](), Q))
    assert ours.fingerprint == plain.fingerprint
