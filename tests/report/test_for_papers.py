"""Paired tests on a set, and the table and the plots for a paper."""

import csv
import io
import re
import shutil
import subprocess

import pytest
from matplotlib.figure import Figure
from scipy import stats

import mqo_bench
from mqo_bench.bench.loading import load
from mqo_bench.report.layout import Report
from mqo_bench.report.set_plots import alike_groups
from mqo_bench.report.significance import pairs, ranking

RECIPE = {"instance": "er-n700-nmax800-p0.15", "graph": {"family": "er", "n": 700, "n_max": 800, "p": 0.15}}
VALUES = {
    "best": [45, 50, 41, 47, 52, 44, 49, 46],
    "near": [44, 51, 40, 47, 50, 43, 48, 44],
    "$\\alpha_2$ & co": [30, 31, None, 33, 34, 35, 36, 37],
}


@pytest.fixture
def graphs(store, tmp_path):
    for solver, values in VALUES.items():
        for seed, value in enumerate(values):
            store(solver, seed, value, elapsed=1, **RECIPE)
    return Report(*load([tmp_path / "results/runs"], pytest.fail)).sections[0].sets[0]


def test_pairs_get_their_interval_and_a_corrected_p(cli, graphs):
    tested = {(pair.first.title, pair.second.title): pair for pair in pairs(graphs, None)}
    pair, plain = tested["best", "near"], stats.ttest_rel(VALUES["best"], VALUES["near"])
    assert pair.difference.mean + pair.difference.margin == pytest.approx(plain.confidence_interval().high)
    assert pair.p_value == pytest.approx(plain.pvalue), "Holm leaves the largest of three as it is"
    smallest = min(tested.values(), key=lambda pair: pair.p_value)
    assert smallest.p_value == pytest.approx(3 * smallest.difference.p_value())
    assert re.search(r"\nnear +best +-0.875 ", cli("report --against best").out)


def test_mean_ranks_and_their_critical_difference(graphs):
    ranked = ranking(graphs)
    assert sorted(ranked.mean_ranks.values()) == [1.1875, 1.8125, 3]
    assert ranked.critical_difference == pytest.approx(2.343 * (12 / 48) ** 0.5, abs=1e-3)  # from Demšar's table
    assert alike_groups(ranked) == [(0, 1)] and alike_groups(ranked._replace(p_value=0.2)) == [(0, 2)]


def test_a_report_can_select_solvers_and_seeds(cli, graphs):
    text = cli("report --solver best,near --seeds 0-1").out
    assert "2 graphs" in text and "47.50" in text and "alpha" not in text
    assert "did you mean 'best'" in cli("report --solver bets").err and cli("report --seeds 99").code == 2


def test_the_graphs_of_a_recipe_get_their_rows(cli, graphs):
    assert re.search(r", graph 1 +1 +31 +50 +\*51\n", cli("report").out)
    rows = csv.DictReader(io.StringIO(cli("report --format csv").out))
    assert [row["mean"] for row in rows if row["graph"].endswith("graph 1")] == ["31.0", "50.0", "51.0"]


def test_the_frame_counts_a_failed_run_as_the_report_does(cli, graphs, store):
    store("best", 0, 60)
    frame = mqo_bench.results_table()
    assert frame.shape == (3, 2) and frame.iloc[0, 0] == 236 / 8 and "29.50" in cli("report").out
    assert frame.attrs["solved"][frame.columns[0]][frame.index[0]] == 7 and frame.loc["best"].iloc[1] == 60


def test_a_label_holds_mathematics_only_if_that_is_asked_for(cli, graphs):
    assert "$\\alpha_2$ \\& co & 29.50" in cli("report --format booktabs --math").out
    assert "$\\alpha" not in (text := cli("report --format booktabs").out) and "{[}7/8{]}" in text
    assert "\\textbf{46.75}" in text and "document" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("options", ["", "--math"])
def test_the_table_compiles_inside_a_paper(cli, graphs, tmp_path, options):
    assert cli("report --format booktabs -o table.tex", options).code == 0
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, stdin=subprocess.DEVNULL, check=True)


def test_a_pdf_has_a_columns_width_and_every_axis_has_ticks(cli, graphs, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, *a, **k: figures.append(figure) or save(figure, *a, **k))
    assert cli("report --plots plots --plot-format pdf").code == 0 and len(figures) == 5
    for figure in figures:
        low, high = figure.axes[0].get_xlim()
        assert figure.get_figwidth() == 3.25 and sum(low <= x <= high for x in figure.axes[0].get_xticks()) >= 2
