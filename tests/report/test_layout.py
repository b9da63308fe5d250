"""A report opens with its summary, and then has one table for each of the paper's."""

import csv
import io
import itertools
import re

from support import THE_PAPERS_GRAPHS


def squeezed(answer):
    return re.sub(r" +", " ", answer.out)


def test_the_best_is_marked_at_the_rows_budget_and_the_csv_keeps_all(cli, store):
    for solver, value, seconds in (("mqo", 60, 1), ("mqo", 66, 30), ("greedy", 58, 1), ("rlsa", 70, 9)):
        store(solver, 0, value, time_limit=seconds, **THE_PAPERS_GRAPHS)
    text = squeezed(cli("report"))
    assert "ER (1000, 100) 0 1 s 58 (55) ?° 70 (65.25) ? in 9 s *60 (66.38) ? with 66 in 30 s" in text
    rows = [row for row in csv.DictReader(io.StringIO(cli("report --format csv").out)) if row["solver"] == "mqo"]
    assert [(row["time_limit"], row["mean"]) for row in rows if row["mean"]] == [("1", "60.0"), ("30", "66.0")]


def test_the_papers_columns_come_first_in_its_order(cli, store):
    for solver in ("auto", "highs", "pmqo", "mqo", "redumis", "greedy"):
        store(solver, 0, 60, **THE_PAPERS_GRAPHS)
    assert "graph seeds greedy redumis mqo pmqo highs auto" in squeezed(cli("report"))


def test_three_kinds_of_gap_have_three_marks_and_empty_ones_fold(cli, store):
    store("gurobi", 0, None, status="unavailable", **THE_PAPERS_GRAPHS)
    store("redumis", 0, None, status="no_solution", **THE_PAPERS_GRAPHS)
    other_row = {"instance": "er-n1000-p0.3003", "graph": {"family": "er", "n": 1000, "p": 0.3003}}
    store("mqo", 0, 25, **THE_PAPERS_GRAPHS | other_row)
    text = squeezed(cli("report"))
    assert "ER (1000, 100) 0 n/a (59.5) no answer (67) ? not run (66.38)" in text
    assert "Not run: the columns greedy, cqo, pcqo, rlsa, pmqo; the rows ER (1000, 500), " in text
    assert text.count("ER (1000, 500)") == 1


def test_the_summary_counts_each_published_cell_once(cli, store):
    for seed in range(8):
        for solver, seconds in (("mqo", 1), ("mqo", 300), ("mqo-printed", 300), ("auto", 300), ("greedy", 1)):
            store(solver, seed, 60, time_limit=seconds, **THE_PAPERS_GRAPHS)
    text = squeezed(cli("report"))
    assert "The paper's figures. Of 67 cells: 0 reproduced, 1 exceeded, 0 consistent, 1 short, 0 undecided, 65" in text
    assert "\nmqo 9 0 0 0 1 0 8\n" in text


def test_tables_come_in_the_papers_order_and_the_summary_links_to_them(cli, store):
    for experiment in ("rho-mis", "dimacs-mis", "er-mis", "first-mis"):
        store("mqo", 0, 60, experiment=experiment)
    anchors = ["er-mis-mis", "first-mis-mis", "dimacs-mis-mis", "rho-mis-mis"]
    page, markdown = cli("report --format html --max-plots 0").out, cli("report --format markdown").out
    assert re.findall(r'<h3 id="(.*?)"', page) == re.findall(r'<td class="name"><a href="#(.*?)"', page) == anchors
    assert re.findall(r'<a id="(.*?)"', markdown) == re.findall(r"\]\(#(.*?)\)", markdown) == anchors


def test_only_the_terminal_leaves_the_details_out(cli, store):
    store("mqo", 0, 60)
    assert "ours ± sd" not in cli("report").out
    assert all("ours ± sd" in cli("report", more).out for more in ("--details", "--format markdown", "--format html"))


def test_the_summary_names_what_was_not_run_and_why(cli, store):
    store("redumis", 0, None, status="too_large", reason="it needs 56 GB", **THE_PAPERS_GRAPHS)
    text = squeezed(cli("report"))
    assert "Not run: 1 cell of redumis, on ER (1000, 100), because it needs 56 GB." in text
    assert "Not run: 9 cells of gurobi, on 9 graphs." in text


def test_the_summary_gives_a_cause_only_for_a_file_that_no_solver_ran_on(cli, tmp_path):
    pairs = itertools.islice(itertools.combinations(range(1, 46), 2), 918)
    (tmp_path / "MANN_a9.clq").write_text("p edge 45 918\n" + "".join(f"e {u} {v}\n" for u, v in pairs))
    cli("reproduce dimacs-mis --solver greedy --iterations 1 --data-dir .")
    text = squeezed(cli("report"))
    assert "Not run: 60 cells of mqo, on 60 graphs, because the graph file was missing or the row was left out." in text
    assert "Not run: 1 cell of mqo, on MANN-a9." in text
