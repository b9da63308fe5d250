"""Calls from Python, each with its right answer. Run this file to try them all, or name some to try only those."""

import contextlib
import io
import re
import sys
import tempfile
import warnings
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pandas as pd

import mqo_bench
from mqo_bench.cli.main import invoke

SECONDS = 0.3
HERE = Path(__file__).parent


def _solve(given, problem, seconds=SECONDS, **options):
    return mqo_bench.solve(given, problem, seconds, **options)


def _expect(found, right):
    assert found == right, f"got {found}, and the right answer is {right}"


def _right_or_told(given, problem, right, cause):
    """An ambiguous input must give the right value, or else a warning or a refusal that matches `cause`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found, said = _solve(given, problem).value, []
        except mqo_bench.InputError as error:
            found, said = None, [str(error)]
    said += [str(each.message) for each in caught]
    is_told = any(re.search(cause, text, re.IGNORECASE) for text in said)
    assert found == right or is_told, f"got {found}, the right answer is {right}, and all that was said is {said}"


def _verified(graph, solution, problem, right):
    """`verify` must accept the solution and print its value."""
    with contextlib.chdir(HERE), contextlib.redirect_stdout(io.StringIO()) as printed:
        assert invoke(["verify", graph, solution, "--problem", problem]) == 0
    assert re.search(rf"\b{right}\b", printed.getvalue())


def _benchmarked(solver, given, problem):
    with tempfile.TemporaryDirectory() as folder:
        runs = mqo_bench.benchmark([solver], [given], problem=problem, time_limit=2, seeds=1, out=folder, quiet=True)
    assert runs["status"].iloc[0] == "ok", runs["reason"].iloc[0]
    return runs["value"].iloc[0]


def case_matrix_frame_with_a_label_column():
    """read_csv without index_col leaves the row names in the first column. As a file, the same text is read rightly."""
    text = ",oak,elm,ash,fir,yew,box\noak,0,0,0,0,1,0\nelm,0,0,0,0,1,1\nash,0,0,0,0,0,1\nfir,0,0,0,0,1,1\nyew,1,1,0,1,0,1\nbox,0,1,1,1,1,0"
    _right_or_told(pd.read_csv(io.StringIO(text)), "mis", 4, r"index_col|set_index|adjacency matrix")


def case_matrix_frame_with_numbered_vertices():
    """After read_csv(index_col=0) the rows are named by numbers, and the columns by the same numbers as text."""
    text = ",0,1,2,3,4,5\n0,0,0,4,9,0,0\n1,0,0,0,0,3,4\n2,4,0,0,8,2,0\n3,9,0,8,0,6,0\n4,0,3,2,6,0,9\n5,0,4,0,0,9,0"
    _expect(_solve(pd.read_csv(io.StringIO(text), index_col=0), "maxcut").value, 36)


def case_matrix_frame_with_columns_in_another_order():
    """Rows and columns are matched by name, as in networkx.from_pandas_adjacency (NetworkX 3105)."""
    names = ["oak", "elm", "ash", "fir", "yew", "box"]
    frame = pd.DataFrame(
        [
            [0, 1, 1, 0, 1, 0],
            [1, 0, 0, 0, 0, 1],
            [1, 0, 0, 1, 1, 0],
            [0, 0, 1, 0, 0, 1],
            [1, 0, 1, 0, 0, 0],
            [0, 1, 0, 1, 0, 0],
        ],
        names,
        names,
    )
    _expect(_solve(frame.sort_index(axis=1), "mis").value, 3)


def case_nan_for_no_edge():
    """A mask leaves NaN where there is no edge (NetworkX 4876, igraph 2413). As empty cells in a CSV file they are read rightly."""
    names = ["oak", "elm", "ash", "fir", "yew", "box"]
    alike = pd.DataFrame(
        [
            [1, 0.92, 0.92, 0.2, 0.96, 0.98],
            [0.92, 1, 0.93, 0.2, 0.2, 0.98],
            [0.92, 0.93, 1, 0.2, 0.2, 0.93],
            [0.2, 0.2, 0.2, 1, 0.2, 0.93],
            [0.96, 0.2, 0.2, 0.2, 1, 0.2],
            [0.98, 0.98, 0.93, 0.93, 0.2, 1],
        ],
        names,
        names,
    )
    _right_or_told(alike[alike > 0.8], "mis", 3, r"\bNaN\b|missing|not a number")


def case_frame_of_relatives():
    """The people are in the second and fourth columns, and the others are families. A doubt must name `columns`."""
    rows = [
        ["fam2", "S15", "fam1", "S40"],
        ["fam1", "S12", "fam2", "S16"],
        ["fam1", "S12", "fam1", "S40"],
        ["fam1", "S40", "fam2", "S16"],
        ["fam1", "S20", "fam1", "S40"],
        ["fam3", "S10", "fam2", "S16"],
        ["fam3", "S53", "fam2", "S16"],
        ["fam2", "S41", "fam2", "S16"],
        ["fam3", "S10", "fam3", "S53"],
        ["fam1", "S12", "fam1", "S20"],
        ["fam3", "S10", "fam1", "S20"],
        ["fam1", "S12", "fam3", "S10"],
    ]
    _right_or_told(pd.DataFrame(rows, columns=["FID1", "IID1", "FID2", "IID2"]), "mis", 4, r"columns")


def case_neighbour_lists_of_a_regular_graph():
    """Row v lists the neighbours of v, as igraph's get_adjlist() does (python-igraph 433). Another reading must be named."""
    rows = [
        [1, 4, 5],
        [0, 2, 6],
        [1, 3, 7],
        [2, 4, 8],
        [0, 3, 9],
        [0, 6, 9],
        [1, 5, 7],
        [2, 6, 8],
        [3, 7, 9],
        [4, 5, 8],
    ]
    _right_or_told(rows, "maxcut", 13, r"neighbou?r|adjacency list|adjlist")


def case_dictionary_of_neighbours():
    """Each vertex maps to its neighbours, as networkx.Graph takes it (python-igraph 433)."""
    graph = {
        "oak": ["ash", "box", "elm", "yew"],
        "elm": ["box", "fir", "oak"],
        "ash": ["fir", "oak", "yew"],
        "fir": ["ash", "elm"],
        "yew": ["ash", "box", "oak"],
        "box": ["elm", "oak", "yew"],
    }
    _expect(_solve(graph, "mis").value, 2)


def case_verify_a_bit_string():
    """QOBLIB's checker takes one digit for each vertex, without blanks."""
    _verified("stable.gph", "bits.sol", "mis", 4)


def case_verify_named_values():
    """QOBLIB's checker takes a line 'x#v value' for each vertex v, as MIP solvers write them."""
    _verified("stable.gph", "named.sol", "mis", 4)


def case_dictionary_with_short_keys():
    """As in qubovert, () is the constant and (v,) a linear term (qubo-solver PR 20). Minimise."""
    terms = {
        (): 3,
        ("oak",): -7,
        ("elm",): -7,
        ("ash",): 4,
        ("fir",): -7,
        ("oak", "fir"): 3,
        ("elm", "ash"): 3,
        ("ash", "fir"): 5,
        ("oak", "ash"): -6,
        ("elm", "fir"): 5,
    }
    _expect(_solve(terms, "qubo").value, -11)


def case_couplings_before_fields():
    """The matrix comes first, as in mindquantum 28. Minimise h.s + s'Js; a refusal must name the order (h, J)."""
    j = np.array([[0, 3, 0, -1], [0, 0, 5, 3], [0, 0, 0, 8], [0, 0, 0, 0]])
    h = np.array([2, -7, -3, 2])
    _right_or_told((j, h), "ising", -24, r"\(h, J")


def case_rustworkx_graph():
    """Qiskit's graph type (qiskit-optimization 147). An edge's payload is its weight."""
    import rustworkx

    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(6))
    graph.add_edges_from([(4, 5, 7), (0, 1, 9), (1, 2, 9), (0, 5, 5), (0, 3, 7), (2, 3, 8), (0, 4, 6), (2, 4, 5)])
    _expect(_solve(graph, "maxcut").value, 51)


def case_model_as_a_networkx_graph():
    """dimod keeps the terms in the attribute 'bias' of nodes and edges, and the offset on the graph (dimod 447)."""
    linear = {"oak": 4, "elm": -3, "ash": 4, "fir": 2, "yew": -2}
    quadratic = {
        ("elm", "ash"): 8,
        ("elm", "fir"): -4,
        ("fir", "yew"): 3,
        ("ash", "yew"): 3,
        ("ash", "fir"): -4,
        ("oak", "elm"): -6,
    }
    graph = dimod.to_networkx_graph(dimod.BQM(linear, quadratic, 0, "SPIN"))
    _expect(_solve(graph, "ising").value, -27)


def case_solver_returns_both_sides():
    """NetworkX's MaxCut functions return (value, (side, other side)) (NetworkX PR 4138)."""
    graph = nx.empty_graph(6)
    graph.add_weighted_edges_from(
        [(3, 4, 7), (3, 5, 3), (0, 5, 5), (0, 4, 5), (0, 3, 9), (0, 1, 6), (0, 2, 4), (1, 4, 2), (2, 3, 9)]
    )

    def mine(graph):
        return nx.approximation.one_exchange(graph, {0, 3}, seed=0, weight="weight")

    _expect(_benchmarked(mine, graph, "maxcut"), 39)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cases = {name: f for name, f in globals().items() if name.startswith("case_") and name in (sys.argv[1:] or [name])}
    wrong = 0
    for name, case in cases.items():
        try:
            case()
        except Exception as error:
            wrong += 1
            print(f"{name}: {type(error).__name__}: {' '.join(str(error).split())[:260]}", flush=True)
    print(f"{wrong} of {len(cases)} wrong")
    sys.exit(1 if wrong else 0)
