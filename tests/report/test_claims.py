"""Claims in an experiment's file, and the verdicts on them."""

import html
import re

import pytest

from mqo_bench.report.statistics import Estimate, differences, holm

EXPERIMENT = """
name = "mine"
problem = "mis"
seeds = "0-7"
time_limit = 5
solvers = ["new", "old"]
[source]
name = "paper"
time_limit = 5
{source}
[[claims]]
better = "new"
than = "old"
{claim}
[[graphs]]
n = 1000
d = 100
published = {{ new = 135, old = 125 }}
[[graphs]]
n = 2000
d = 100
published = {{ new = 135, old = 125 }}
"""
NOISE = (0, 1, -1, 0, 1, -1, 0, 0)
SHORT, SILENT = {"time_limit": 1}, {"status": "no_solution", "value": None}


@pytest.fixture
def verdict(cli, store, tmp_path):
    """Without a lead, both solvers have a mean of 124.5, which reaches neither published figure."""

    def judged(leads, claim="", source="", noise=NOISE, new=None, old=None, lift=0):
        for n, lead in zip((1000, 2000), leads, strict=False):
            row = {"experiment": "mine", "instance": f"er-n{n}-d100", "graph": {"family": "er", "n": n, "d": 100}}
            for seed, error in enumerate(noise):
                value = 100 + 7 * seed + lift
                if old != "absent":
                    store("old", seed, **row | {"value": value} | (old or {}))
                store("new", seed, **row | {"value": value + lead + error} | (new or {}))
        (tmp_path / "results/runs/mis.experiment.toml").write_text(EXPERIMENT.format(claim=claim, source=source))
        answer = cli("report --format html --max-plots 0")
        text = html.unescape(re.sub("<[^>]*>", " ", answer.out)) + answer.err
        found = re.search(r"new (?:beats|is on par with) old +(\w+)", text)
        return found and found[1], text

    return judged


@pytest.mark.parametrize(
    ("leads", "options", "expected", "reason"),
    [
        ((10, 10), {}, "holds", "The paper's claims: 1 holds, 0 fail, 0 undecided"),
        ((0, 0), {}, "fails", "both in 5 s"),
        ((2, 2), {}, "smaller", "0 hold, 1 smaller"),
        ((2, 2), {"claim": "by = 2"}, "holds", ""),
        ((5, 5), {}, "undecided", "there is a lead, but"),
        ((10, 10), {"noise": (30, -30, 0)}, "undecided", "within the noise"),
        ((30, -3), {}, "undecided", "loses on a graph"),
        ((10,), {}, "holds", "on 1 of its 2 graphs"),
        ((10, 10), {"new": {"overrides": {"steps": 9}}, "old": {"starved": True}}, None, ""),
        ((10, 10), {"claim": 'graphs = ["nothing"]'}, None, "no row fits"),
        ((10, 10), {"claim": "within = 1"}, None, "on_par"),
        # A fair try is the published budget and hardware, or a mean that reaches the published figure.
        ((0, 0), {"new": SHORT}, "undecided", "our new had no fair try (a shorter budget)"),
        ((0, 0), {"new": SHORT, "lift": 11}, "fails", "against the published old it holds"),
        ((0, 0), {"source": 'on_a_gpu = ["new"]'}, "undecided", "our new had no fair try (no GPU)"),
        ((0, 0), {"source": 'on_a_gpu = ["new"]', "new": {"device": "cuda"}}, "fails", ""),
        ((10, 10), {"old": SHORT, "lift": -10}, "undecided", "our old had no fair try"),
        ((10, 10), {"old": SHORT, "lift": 1}, "holds", "new in 5 s against old in 1 s"),
        ((10, 10), {"old": SHORT}, "holds", "new in 5 s against the published old"),
        ((40, 40), {"old": "absent"}, "holds", "In 1 verdict one side is its published figure"),
        # No answer loses, but only in the published budget.
        ((0, 0), {"old": SILENT}, "holds", "our old has no answer"),
        ((0, 0), {"new": SILENT}, "fails", "our new has no answer"),
        ((0, 0), {"old": SILENT | SHORT, "new": SHORT}, "undecided", "old gave no answer in 1 s"),
        # Being on par has to be shown, and is not the lack of a significant difference.
        ((0, 0), {"claim": "on_par = true"}, "holds", ""),
        ((0, 0), {"claim": "on_par = true", "noise": (30, -30, 0)}, "undecided", "within the noise"),
        ((-5, -5), {"claim": "on_par = true"}, "fails", ""),
        ((-5, -5), {"claim": "on_par = true\nwithin = 8"}, "holds", ""),
        ((5, 5), {"claim": "on_par = true"}, "holds", "new is even ahead"),
    ],
)
def test_verdicts(verdict, leads, options, expected, reason):
    found, text = verdict(leads, **options)
    assert found == expected and reason in text


def test_runs_without_solutions_decide_nothing(cli, verdict):
    assert verdict((10, 10))[0] == "holds" and cli("pack results/runs --out packed").code == 0
    assert "claims" not in cli("report packed").out


def test_p_values_are_corrected_for_the_number_of_claims(verdict):
    noisy = {"leads": (7, 7), "noise": (3, -3) * 4}
    assert verdict(**noisy)[0] == "holds"
    assert verdict(**noisy, claim='[[claims]]\nbetter = "new"\nthan = "old"\nby = 14\n' * 3)[0] == "undecided"
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_rounding_noise_is_no_evidence():
    assert Estimate.of(differences([45.2, 44.6, 43.8], [45.0, 44.4, 43.6])).p_value() == 0.25


def test_the_claims_come_first_in_every_format_with_their_plots(cli, verdict):
    verdict((10, 10))
    assert cli("report").out.startswith("The paper's claims")
    page = cli("report --format html").out
    assert page.index("claims: 1 holds") < page.index("<svg") < page.index("Of 4 cells")
    assert r"\begin{picture}" in cli("report --format latex").out and "◉" in cli("report --format markdown").out


def test_a_published_lead_in_time_counts_as_a_ratio(cli, store, tmp_path):
    """Both solvers are a hundred times as fast here as they were in the source."""
    text = EXPERIMENT.format(claim='metric = "time_to_first"', source="").replace("= 135,", "= { time_to_first = 1 },")
    for seed, noise in enumerate(NOISE):
        store("new", seed, 100, trace=[(0.01, 100)], experiment="mine")
        store("old", seed, 100, trace=[(0.04 + noise / 1000, 100)], experiment="mine")
    (tmp_path / "results/runs/mis.experiment.toml").write_text(text.replace("= 125", "= { time_to_first = 4 }"))
    assert re.search(r"new beats old +holds", cli("report").out)
