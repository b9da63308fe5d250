import numpy as np
from matplotlib.figure import Figure
from support import THE_PAPERS_GRAPHS

from mqo_bench.bench.catalogue import find_experiments
from mqo_bench.bench.loading import load
from mqo_bench.report.layout import Report
from mqo_bench.report.plots import choose_plots


def test_a_sweep_has_a_line_for_each_budget_with_gaps_where_it_was_not_run(store, tmp_path):
    graph = {"n": 3000, "instance": "er-n3000-p0.03334", "graph": {"family": "er", "n": 3000, "p": 0.03334}}
    fields = THE_PAPERS_GRAPHS | graph | {"experiment": "rho-mis"}
    for rho, seconds, value in ((0.0, 3, 180), (0.1, 3, 181), (0.2, 3, 182), (0.0, 12, 190), (0.2, 12, 192)):
        store("mqo", 0, value, label=f"ρ = {rho}", settings={"rho": rho}, time_limit=seconds, **fields)
    [([plot], _)] = choose_plots(Report(*load([tmp_path], print)).sections, 1)
    plot.draw(axes := Figure().add_subplot())
    short, long, _published = (container.lines[0].get_ydata() for container in axes.containers)
    np.testing.assert_array_equal(np.array([short, long], float), [[180, 181, 182], [190, np.nan, 192]])


SWEEP_OVER_A_SET = """
format_version = 1
problem = "mis"
time_limit = 5
sweep = "rho"
columns = [{ solver = "mqo", params = { rho = 0.5 } }]
source = { name = "a report" }
graphs = [{ family = "er", n = 700, n_max = 800, p = 0.15, published = { mqo = 44 } }]
"""


def test_a_sweep_over_a_set_counts_an_unanswered_graph_as_its_table_does(store, tmp_path):
    (tmp_path / "own.toml").write_text(SWEEP_OVER_A_SET)
    [experiment] = find_experiments(str(tmp_path / "own.toml"))
    fields = {"instance": experiment.rows[0].family.name, "graph": {"family": "er", "n": 700, "n_max": 800, "p": 0.15}}
    for seed, value in enumerate((40, None)):
        store("mqo", seed, value, status="no_solution", n=750, experiment="own", settings={"rho": 0.5}, **fields)
    runs, _ = load([tmp_path / "results"], print)
    [(plots, _)] = choose_plots(Report(runs, [experiment]).sections, 9)
    plots[-1].draw(axes := Figure().add_subplot())
    assert list(axes.containers[0].lines[0].get_ydata()) == [20]
