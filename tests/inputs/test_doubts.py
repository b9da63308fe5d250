"""What a file settles is read without a word. What it leaves open is refused, and each option named settles it."""

import subprocess
import sys

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import ROOT

import mqo_bench
from mqo_bench.errors import InputError
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.inputs.solution_files import read_solution


@pytest.fixture
def saved(tmp_path):
    def save(text, name="g.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def edges(given, problem="maxcut", options=None):
    loaded = take_in(given, problem, options or InputOptions())
    assert not loaded.notes
    ends = zip(*loaded.graph.edges(), strict=True)
    return {"-".join(sorted((str(loaded.labels[u]), str(loaded.labels[v])))): weight for u, v, weight in ends}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1;2;1.250\n2;3;7,5\n", {"1-2": 1250, "2-3": 7.5}),
        ("1;2;1.250\n2;3;7.5\n", {"1-2": 1.25, "2-3": 7.5}),
        ("1;2;1,250\n2;3;7\n", {"1-2": 1.25, "2-3": 7}),
        ("1,2,1.250\n2,3,7\n", {"1-2": 1.25, "2-3": 7}),
        ("1\t2\t1,250\n2\t3\t1,000,000\n", {"1-2": 1250, "2-3": 1e6}),
        ("a;b;1.234,5\nb;c;1 250\n", {"a-b": 1234.5, "b-c": 1250}),
        ("v1 v2 5\nv3 v4 6\n", {"v1-v2": 5, "v3-v4": 6}),
        ("n1,n2\nn3,n4\n", {"n1-n2": 1, "n3-n4": 1}),
        ("gene1,gene2\nTP53,EGFR\n", {"EGFR-TP53": 1}),
        ("A title\nsource,target\na,b\nsource,target\nb,a\n", {"a-b": 1}),
        ("source,target,id,type\na,b,7,x\n", {"a-b": 1}),
        ("source,target\n#1,5\n#2,5\n", {"#1-5": 1, "#2-5": 1}),
        ("source,target\n1,2\n#1,3\n2,3\n", {"1-2": 1, "2-3": 1}),
        ("a #x\n#x b # a remark\n", {"#x-a": 1, "#x-b": 1}),
        ('from,to\n"NA",ZA\n', {"NA-ZA": 1}),
        ("1 2 5 1600000000\n2 3 6 1600000001\n", {"1-2": 5, "2-3": 6}),
    ],
)
def test_what_the_file_settles(saved, text, expected):
    assert edges(saved(text)) == expected


LENGTHS = nx.Graph([("a", "b", {"length": 7})])


@pytest.mark.parametrize(
    "given",
    [
        'a,b,"1,250"\nb,c,7\n',
        "a;b;1.250\nb;c;7\n",
        "left,right\nann,bob\nbob,cy\n",
        "a,b,1\nb,a,2\n",
        "from,to,value,cost\na,b,2,3\n",
        "0,5,7\n1,7,9\n2,9,5\n3,9,6\n",
        "edge,left,right\n1,a,b\n2,b,c\n",
        "4 3\n1 2\n2 3\n3 1\n",
        LENGTHS,
        nx.to_pandas_edgelist(LENGTHS),
        list(LENGTHS.edges(data=True)),
        np.array([[0, 1, 5], [1, 2, 6]]),
    ],
    ids=lambda given: given if isinstance(given, str) else type(given).__name__,
)
def test_each_option_that_a_refusal_names_gives_a_reading_of_its_own(saved, given):
    given = saved(given) if isinstance(given, str) else given
    with pytest.raises(InputError) as refusal:
        edges(given)
    first, second = (edges(given, options=InputOptions.from_names(each)) for each in refusal.value.readings[:2])
    assert first != second


@pytest.mark.parametrize("text", ["a,b,1\nb,a,2\n", "from,to,km\na,b,2\n", "a b 1600000000\n", 'a,b,"1,250"\n'])
def test_weights_that_the_problem_ignores_are_no_cause_for_doubt(saved, text):
    assert edges(saved(text), "mis") == {"a-b": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source,target,weight\na,b,1\nb,c,2\nTotal,,3\n", "missing"),
        ("source,target\n1,2\n2,3\nExported on Monday,\n", "footer"),
        (",a,b,All\na,0,1,1\nb,1,0,1\nAll,1,1,2\n", "sums"),
        ("# Nodes: 9 Edges: 1\n100 200\n", "counts 9 vertices"),
    ],
)
def test_what_is_no_part_of_the_graph_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        edges(saved(text))


def test_a_workbook_with_two_tables_must_name_one(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["a", 5])
    book.create_sheet("other").append(["a", "b"])
    book.save(tmp_path / "g.xlsx")
    with pytest.raises(InputError, match="call the right one 'edges'"):
        edges(tmp_path / "g.xlsx")
    book["other"].title = "Edges"
    book.save(tmp_path / "g.xlsx")
    assert edges(tmp_path / "g.xlsx") == {"a-b": 1}


def test_an_array_of_edges_has_only_the_vertices_that_it_names():
    assert take_in(np.array([[1, 2], [2, 3], [3, 4], [4, 1]]), "mis", InputOptions()).graph.n == 4


def test_a_row_of_sums_among_the_weights_is_no_vertex(saved):
    with pytest.raises(InputError, match="'Total' is not a vertex"):
        take_in([("a", "b")], "mwis", InputOptions(weights=saved("a,1\nb,2\nTotal,3\n")))


@pytest.mark.parametrize(("problem", "weighted", "plain"), [("vertex-cover", 2, 1), ("clique", 11, 2)])
def test_a_cover_and_a_clique_have_the_files_weights_in_every_command(cli, problem, weighted, plain):
    file = ROOT / "tests/inputs/defaults/weighted.dimacs"
    for option, value in (("", weighted), ("--weights none", plain)):
        assert cli("solve", file, f"--problem {problem} {option} -o x --json").rows[0]["value"] == value
        assert cli("verify", file, f"x --problem {problem} {option} --json").rows[0]["value"] == value
        assert (
            cli("run --file", file, f"--problem {problem} {option} --solver auto --seeds 0 --json").rows[0]["value"]
            == value
        )
    assert cli("audit").code == 0


CHOSEN = pd.Series([1, 0, 1, 0], list("abcd"))


@pytest.mark.parametrize(
    "text",
    [
        CHOSEN.to_csv(),
        CHOSEN.astype(bool).to_csv(sep=";"),
        CHOSEN.astype(float).rename_axis("node").rename("x").reset_index().to_csv(),
        CHOSEN.reset_index(drop=True).to_csv(),
        pd.Series(["a", "c"], name="node").to_csv(),
        pd.Series(["a", "c"], name="node").to_csv(index=False),
        "1\n0\n1\n0\n",
        "# solution 1: 2\na\nc\n# solution 2: 2\nb\nd\n",
        "c by a solver\ns vc 4 2\na\nc\n",
        "Optimal - objective value 2\n 0 row 1 0\n 1 more 1 0\n 0 a 1 1\n** 2 c 0.9999999 1\n",
    ],
)
def test_a_solution_as_others_write_it(saved, text):
    loaded = take_in(nx.path_graph("abcd"), "mis", InputOptions())
    assert read_solution(str(saved(text)), loaded).tolist() == [True, False, True, False]


def test_a_label_with_a_line_break_survives(tmp_path):
    graph = nx.path_graph(["a\nb", "a", "b"])
    mqo_bench.benchmark(["greedy"], [graph], seeds=1, iterations=1, out=tmp_path, quiet=True)
    [solution] = tmp_path.rglob("*.solution")
    assert read_solution(str(solution), take_in(graph, "mis", InputOptions())).tolist() == [True, False, True]


def test_files_that_announce_more_than_they_hold_are_refused(tmp_path):
    subprocess.run([sys.executable, ROOT / "tests/inputs/oversized.py"], cwd=tmp_path, check=True)
    assert take_in(tmp_path / "blank-lines.lp", "binary", InputOptions()).labels == ["a"]
    for path in (path for path in tmp_path.iterdir() if path.name != "blank-lines.lp"):
        with pytest.raises(InputError, match=r"announces|bracket|place 2,000|last row|unpacks"):
            take_in(path, "mis" if path.suffix == ".xlsx" else "binary", InputOptions())


def test_a_table_that_is_pasted_with_its_fence_has_no_more_vertices(tmp_path):
    (tmp_path / "g.csv").write_text("```csv\nsource,target\nann,bob\nbob,cy\n```\n")
    assert take_in(tmp_path / "g.csv", "mis", InputOptions()).labels == ["ann", "bob", "cy"]
