"""The gap against time, the time to solution against size, and the table that goes with them."""

import io
import math
from pathlib import Path

import numpy as np
import pytest

from mqo_bench.bench.loading import load
from mqo_bench.report.figures import Plot
from mqo_bench.report.layout import Report
from mqo_bench.report.plots import choose_plots
from mqo_bench.report.set_plots import interval, quality_at, time_to_solution


def on_a_file(name, **more):
    return {"instance": name, "graph": {"file": name}, "graph_set": "set", "elapsed": 2.0, "reference": 10} | more


def report():
    return Report(*load([Path("results/runs")], pytest.fail))


def test_the_time_to_solution_is_that_of_restarts():
    assert time_to_solution(np.array([[0.5, 2], [math.inf, 2]])) == pytest.approx(2 * math.log(0.01) / math.log(0.5))
    assert time_to_solution(np.array([[0.5, 2], [0.7, 2], [math.nan, math.nan]])) == 0.7
    assert time_to_solution(np.array([[math.inf, 2]])) == math.inf


def test_a_bootstrap_interval_is_near_students():
    figures = np.random.default_rng(0).normal(size=400)
    middle, low, high = interval(figures, np.mean)
    assert (middle - low, high - middle) == pytest.approx([1.96 * figures.std() / 20] * 2, rel=0.15)


def test_the_gap_follows_the_traces(cli, store):
    store("mine", 0, 10, trace=[(0.1, 5), (1, 10)], **on_a_file("a"))
    store("mine", 0, 8, trace=[(0.5, 8)], **on_a_file("b"))
    [graphs] = report().sections[0].sets
    gaps = quality_at(graphs, graphs.entrants[0], np.array([0.2, 0.5, 2])).mean(axis=0)
    assert np.isnan(gaps[0]) and gaps[1:].tolist() == [35, 10]


def test_the_table_keeps_names_marks_and_terms(cli, store):
    for name in "ab":
        store("GNN [12]", 0, 9, **on_a_file(name, details={"timed_by": "author"}))
        store("auto", 0, 10 if name == "a" else None, **on_a_file(name, solver_revision="1"))
    table = cli("report --format booktabs").out
    assert "\nGNN {[}12{]} & \\textbf{9.00} {\\scriptsize$\\pm$\\,0.00} & 10.00 & 4 s$\\dagger$ \\\\" in table
    assert all(part in table for part in ("auto {[}revision 1{]}", "{[}1/2{]} & 50.00", "uparrow$, 5 s", "its author"))
    page = cli("report --format html --max-plots 0").out
    assert page.index("<h2>Overview") == page.index("<h2") and page.count("Solved elsewhere and timed") == 1


def test_several_sizes_give_rows_and_plots_against_the_size(cli):
    command = "--solver greedy,tabu --iterations 2 --seeds 0-1 --json"
    assert {row["n"] for row in cli("run --problem mis --n 20,40,80 --d 4", command).rows} == {20, 40, 80}
    [(plots, _)] = choose_plots(report().sections, 2)
    assert [plot.title.rpartition(": ")[2] for plot in plots] == [
        "quality against size",
        "time to solution against size",
    ]
    assert cli("run --problem mis --n 1,000 --d 4").code == 2


def test_an_experiment_sweeps_the_size(cli):
    rows = "[[graphs]]\nn = 20\nd = 4\n[[graphs]]\nn = 40\nd = 8\n"
    Path("e.toml").write_text(f'problem = "mis"\niterations = 2\nsweep = "n"\nsolvers = ["greedy"]\n{rows}')
    cli("reproduce e.toml")
    [([plot], _)] = choose_plots(report().sections, 1)
    assert plot.title.endswith("quality against size") and plot.image("svg")


def test_a_title_stays_inside_its_picture():
    from matplotlib.image import imread

    def draw(axes):
        axes.xaxis.set_ticks_position("top")

    picture = imread(io.BytesIO(Plot("Maximum independent set on a folder with a long name " * 2, draw).image("png")))
    assert picture[0].min() == picture[:, 0].min() == picture[:, -1].min() == 1 > picture[:30].min()
