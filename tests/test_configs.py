"""The bundled experiments, and their transcription from the paper's source."""

import re

import pytest
from support import SHARED

from mqo_bench.bench.catalogue import experiment_files, find_experiments
from mqo_bench.bench.experiments import format_seeds, parse_seeds

needs_paper = pytest.mark.skipif(not (SHARED / "paper.tex").exists(), reason="the paper's source is not here")
NAMES = {"greedy-mis": "greedy", **{f"{m}-{p}": m for m in ("mqo", "pmqo") for p in ("mis", "maxcut")}}


def table(label):
    """Return a table's header and its rows as plain text."""
    text = (SHARED / "paper.tex").read_text().partition(f"\\label{{{label}}}")[2]
    text = text.partition(r"\toprule")[2].partition(r"\bottomrule")[0].replace(r"5\times10^{-5}", "0.00005")
    text = re.sub(
        r"\\colorbox\{.*?\}|\\eqref\{.*?\}|\\[a-zA-Z]+|[{}$]|\((Ours|GPU only)\)", " ", text.replace(r"\\", "|")
    )
    header, *rows = [[cell.strip() for cell in row.split("&")] for row in text.split("|") if row.strip()]
    return header, rows


def numbers(*cells):
    return [float(number) for cell in cells for number in re.findall(r"(?<![\w.-])\d[\d.]*", cell)]


def key(name):
    return NAMES.get(name.lower(), name.lower())


def shape(row):
    """Return the numbers by which the paper names a graph."""
    options = (row.nominal or row.family).options
    if row.family.family == "rb":
        return [row.family.n, *options.values()]
    return [options["p_in"], options["p_out"]] if row.family.family == "sbm" else list(options.values())


def rows_of(name):
    return [row for experiment in find_experiments(name) for row in experiment.rows]


@needs_paper
@pytest.mark.parametrize(
    ("name", "label", "settings"),
    [
        ("er-mis", "tab:er_comparison mis", "tab:er_mis_hyperparameters"),
        ("er-maxcut", "tab:er_comparison cut", "tab:er_maxcut_hyperparameters"),
        ("sbm-mis", "tab:sbm_mis", "tab:sbm_mis_para"),
        ("sbm-maxcut", "tab:sbm_maxcut", None),
        ("rb-mis", "tab:rb_mis", "tab:rb_mis_para"),
        ("ba-maxcut", "tab:ba_maxcut", "tab:ba_maxcut_para"),
        ("dimacs-mis", "tab:dimacs_mis", "tab:dimacs_mis_para"),
        ("optimizer", "tab:ablation_optimizer", None),
    ],
)
def test_tables_with_a_row_per_graph(name, label, settings):
    (header, lines), first = table(label), 4 if name == "dimacs-mis" else 1
    for index, (row, line) in enumerate(zip(rows_of(name), lines, strict=True)):
        assert [row.title, *map(str, row.size)] == line[:3] if row.file else shape(row) == numbers(line[0])
        cells = zip(header[first:], line[first:], strict=True)
        assert {k.lower(): v["value"] for k, v in row.published.items()} == {
            key(k): float(v) for k, v in cells if v != "--"
        }
        own = table(settings)[1][index] if settings else line[:1]
        assert own[0] == line[0]
        assert row.hyperparameters == dict(zip(("alpha", "momentum", "rho", "t_gs"), numbers(*own[1:]), strict=False))


@needs_paper
@pytest.mark.parametrize(
    ("name", "label", "metrics"),
    [
        ("first-mis", "tab:first_mis", ["time_to_first", "first_value"]),
        ("first-maxcut", "tab:first_maxcut", ["time_to_first", "first_value"]),
        ("escape-stationary", "tab: stationary points escape", ["at_start", "value"]),
        ("escape-flip", "tab: flip escape", ["at_start", "value", "increase"]),
    ],
)
def test_tables_with_a_row_per_method(name, label, metrics):
    def method(cell):
        return f"f_{match[1]}" if (match := re.search(r"f_\s*([A-Z])", cell)) else key(cell)

    lines = table(label)[1]
    assert rows_of(name)[-1].published == {method(a): dict(zip(metrics, numbers(*b), strict=True)) for a, *b in lines}


@needs_paper
@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("rho-mis", "tab:ablation_global_mis"),
        ("rho-maxcut", "tab:ablation_global_maxcut"),
        ("formulations", "tab: cut formualtions comparison"),
    ],
)
def test_tables_with_a_column_per_graph(name, label):
    (header, lines), [experiment] = table(label), find_experiments(name)
    assert [shape(row) for row in experiment.rows] == [numbers(cell) for cell in header[1:]]
    for column, (setting, *cells) in zip(experiment.columns, lines, strict=True):
        assert column.params["rho"] == float(setting) if experiment.sweep else column.label in setting.replace(" ", "")
        assert [list(row.published[column.published].values()) for row in experiment.rows] == list(map(numbers, cells))


@needs_paper
def test_local_search_and_gains():
    ours = [[*shape(row), *(each["value"] for each in row.published.values())] for row in rows_of("local-search")]
    assert sorted(ours) == sorted(numbers(*line[-3:]) for line in table("tab:ablation_local")[1])
    for problem in ("mis", "maxcut"):
        final, ascent, _, reset, _, local = numbers(*table(f"tab:{problem}_progress")[1][0])
        expected = {"value": final, "after_ascent": ascent, "reset_gain": reset, "local_search_gain": local}
        assert rows_of(f"gains-{problem}")[0].published == {"mqo": expected}


@pytest.mark.parametrize("name", experiment_files())
def test_every_experiment_can_be_planned(cli, name):
    answer = cli(f"reproduce {name} --dry-run")
    assert answer.code == 0 and "core-hours" in answer.out and name in cli("reproduce --list").out


def test_seeds():
    assert format_seeds(parse_seeds("7, 0-2,3,9-10")) == "0-3,7,9-10"


@pytest.mark.parametrize("name", experiment_files())
def test_no_graph_is_listed_twice(name):
    for experiment in find_experiments(name):
        assert len({row.title for row in experiment.rows}) == len(experiment.rows)
