"""Inputs like those of public bug reports. Each is read rightly, or refused."""

import csv
import re
import runpy
import unicodedata

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import ROOT

import mqo_bench
from mqo_bench.errors import InputError
from mqo_bench.inputs import InputOptions, format_table, take_in

pytestmark = pytest.mark.filterwarnings("ignore::mqo_bench.InputWarning", "ignore:left out")
FOLDERS = [ROOT / "tests/inputs" / name for name in ("saved", "defaults")]
FILES = [(each, case) for each in FOLDERS for case in csv.DictReader((each / "expected.csv").read_text().splitlines())]
CALLS = {
    name: call
    for folder in FOLDERS
    for name, call in runpy.run_path(str(folder / "calls.py")).items()
    if name.startswith("case_")
}
ALIKE = pd.DataFrame([[1, 0.9, 0], [0.9, 1, -0.5], [0, -0.5, 1]], list("abc"), list("abc"))


def taken(given, problem="maxcut", **options):
    return take_in(given, problem, InputOptions(**options))


@pytest.mark.parametrize(("folder", "case"), FILES, ids=[case["file"] for _, case in FILES])
def test_a_saved_file_is_right_without_a_word_or_refused(cli, monkeypatch, folder, case):
    monkeypatch.chdir(folder)
    answer = cli(f"solve {case['file']} --problem {case['problem']} --json {case['args']}")
    if answer.code:
        assert case["outcome"] == "tell" and re.search(case["cause"], answer.err.replace(case["file"], ""))
    else:
        assert [(row["n"], row["value"]) for row in answer.rows] == [
            (int(case["n"]), pytest.approx(float(case["value"]), abs=1e-6))
        ]
        assert not re.search("note|warning", answer.err)


@pytest.mark.parametrize("name", CALLS)
def test_a_call(name):
    CALLS[name]()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.lp", "max\n x + bin\nbounds\n bin <= 0\nbinary\n x\n bin\nend", "bin = 0"),
        ("a.lp", "max\n x\nbin\n x\nsemi-continuous\n x\nend", "semi-continuous section"),
        (
            "a.lp",
            "max\n x\nbin\n x\nGeneral Constraints\n c: x = MIN ( y )\nend",
            "General Constraints section, with 'c'",
        ),
        ("a.lp", "max\n x + y\nbin\n x\nend", "'y' is continuous"),
        ("a.lp", "max\n x y\nbin\n x y\nend", "expected . or -"),
        ("a.mps", "NAME\nROWS\n N c\n L cap\nENDATA", "constraints, such as 'cap'"),
        ("a.mps", "ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n BV b x\nSOS\n S1 s\nENDATA", "section SOS"),
    ],
)
def test_what_could_change_the_answer_is_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        taken(tmp_path / name, "qubo")


def test_qplib_halves_its_products(tmp_path):
    (tmp_path / "a").write_text("a\nQBN\nmaximize\n3 # variables\n2\n2 1 8\n3 2 -6\n1\n1\n1 -2\n10 # constant\n1e30\n")
    assert mqo_bench.solve(tmp_path / "a", "qubo").value == 13
    with pytest.raises(InputError, match=r"qplib.*--problem qubo"):
        taken(tmp_path / "a")


@pytest.mark.parametrize(("threshold", "edges"), [(0.8, 1), (-0.2, 2), (0.95, 0)])
def test_a_threshold_keeps_the_entries_above_it(cli, tmp_path, threshold, edges):
    ALIKE.to_csv(tmp_path / "alike.csv")
    loaded = taken(ALIKE, "vertex-cover", threshold=threshold)
    assert (loaded.graph.m, loaded.notes) == (edges, [])
    assert cli(f"solve alike.csv --problem mis --json --threshold {threshold}").rows[0]["m"] == edges
    with pytest.raises(InputError, match="needs a weight"):
        taken(nx.path_graph(3), threshold=threshold)


def test_a_loop_is_covered_only_by_its_vertex(cli, tmp_path):
    result = mqo_bench.solve([(0, 0), (0, 1), (1, 2)], "vertex-cover", weights=[5, 1, 3])
    assert (result.solution, result.value, result.optimal) == ([0, 1], 6, True)
    (tmp_path / "g.edges").write_text("0 0\n0 1\n1 2\n")
    (tmp_path / "cover").write_text("1\n")
    assert "loop at 0" in cli("verify g.edges cover --problem vertex-cover").out


def test_one_name_in_two_unicode_forms(tmp_path):
    pairs = [("José", "b"), (unicodedata.normalize("NFD", "José"), "c")]
    (tmp_path / "g.edges").write_text("".join(f"{u} {v}\n" for u, v in pairs), encoding="utf-8")
    assert taken(tmp_path / "g.edges").graph.n == 3


def test_rows_that_could_be_neighbours_are_refused(tmp_path):
    rows = [[(v - 1) % 7, (v + 1) % 7] for v in range(7)]
    np.savetxt(tmp_path / "g.txt", np.c_[range(7), rows], "%d")
    for given in (rows, np.array(rows), tmp_path / "g.txt"):
        with pytest.raises(InputError, match="--format adjlist"):
            taken(given)
        assert taken(given, file_format="adjlist").graph.fingerprint == taken(nx.cycle_graph(7)).graph.fingerprint


def test_every_function_that_the_table_names_exists():
    paths = {path for each in format_table.FORMATS for path in (each.graph, each.model, each.writer, each.recogniser)}
    assert all(callable(format_table.function(path)) for path in paths - {""})
