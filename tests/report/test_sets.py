"""One summary for a set of graphs."""

import math
import re

import pytest

from mqo_bench.bench.loading import load
from mqo_bench.report.layout import Report
from mqo_bench.report.set_plots import time_ratios


@pytest.fixture
def store_set(store):
    def write(solver, values, seconds=0.1, references=(), **changes):
        for index, value in enumerate(values):
            graph = {"file": f"g{index}"} | changes.get("graph", {})
            fields = {"instance": f"g{index}", "elapsed": 2, "graph_set": "mine"} | changes | {"graph": graph}
            reference = references[index] if references else None
            store(solver, 0, value, trace=[(seconds, value)], reference=reference, **fields)

    return write


def lines(answer):
    return [re.sub(" +", " ", line) for line in answer.out.splitlines()]


def test_a_solvers_line(cli, store_set):
    store_set("a", [10, 20, 30, 40], references=[10, 25, 30, 40])
    store_set("b", [10, 25, 24, None])
    text = lines(cli("report"))
    assert text[0] == "MIS on mine: 4 graphs"
    assert text[3:5] == ["a 5 s *25.00 ± 20.54 5.00 2 1 1 4/4 3/4 8", "b 5 s 14.75 ± 19.07 30.00 1 1 2 3/4 2/4 8"]


def test_a_smaller_value_is_better_where_the_model_says_so(cli, store_set):
    model = {"problem": "qubo", "graph": {"direction": "minimise"}}
    for solver, values in (("a", [-10, -20]), ("b", [-8, -20]), ("c", [-10, None])):
        store_set(solver, values, references=[-10, -20], **model)
    a, b, c = lines(cli("report"))[3:6]
    assert a.startswith("a 5 s *-15.00 ± 63.53 0.00 1 1 0") and " 10.00 0 1 1 " in b and c.startswith("c 5 s – – ")


def test_budgets_and_folders_are_kept_apart(cli, store_set):
    store_set("a", [1, 3])
    store_set("b", [1, 1])
    store_set("a", [9, 9], time_limit=9)
    store_set("a", [5, 5], graph_set="other", graph={"fingerprint": "x"})
    text = "\n".join(lines(cli("report")))
    assert "\na 5 s *2.00 " in text and "\na 9 s 9.00 " in text and "MIS on other: 2 graphs" in text


def test_solvers_are_compared_on_the_graphs_that_all_of_them_had(cli, store_set):
    store_set("weak", [1, 2, 3, 100])
    store_set("strong", [2, 3, 4])
    text = "\n".join(lines(cli("report")))
    assert "\nstrong 5 s *3.00 " in text and "\nweak 5 s 2.00 " in text
    assert "Left out, as not every line was run on them: 1 graph." in text


def test_against_names_the_one_rival(cli, store_set):
    for solver, value in (("a", 1), ("b", 2), ("c", 3)):
        store_set(solver, [value, value])
    assert " 0.00 2 0 0 " in lines(cli("report --against a"))[4]


@pytest.mark.parametrize("file_format", ["terminal", "markdown", "latex", "html"])
def test_a_large_set_gets_no_rows_unless_they_are_asked_for(cli, store_set, file_format):
    store_set("a", range(1, 22))
    report = f"report --max-plots 0 --format {file_format}"
    assert "g20" not in cli(report).out and "g20" in cli(report, "--details").out


def test_the_performance_profile_holds_each_time_against_the_quickest(store_set, tmp_path):
    store_set("slow", [5, 6, 7], seconds=0.4)
    store_set("quick", [5, 5, 7], seconds=0.1)
    [graphs] = Report(*load([tmp_path / "results/runs"], pytest.fail)).sections[0].sets
    assert time_ratios(graphs) == {"slow": [4, 1, 4], "quick": [1, math.inf, 1]}


def test_runs_of_edited_code_are_left_out(cli, store_set):
    for day, value in ((1, 5), (2, 6)):
        store_set("mine", [value] * 2, solver_revision=f"code {day}", finished_at=f"2026-01-0{day}")
    answer = cli("report")
    assert lines(answer)[3].startswith("mine 5 s *6.00") and "2 runs of an earlier version of mine" in answer.err


def test_an_experiments_file_is_one_graph_whether_it_was_compressed_or_not(store, tmp_path):
    for solver, name in (("a", "g.clq"), ("b", "g.clq.xz")):
        store(solver, 0, 5, experiment="mine", instance=name, graph={"file": name, "sha256": "0"})
    [section] = Report(*load([tmp_path / "results/runs"], pytest.fail)).sections
    assert len(section.whole.subjects) == 1
