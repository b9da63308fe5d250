"""Claims in an experiment's file, and the verdicts on them."""

import re

import pytest

EXPERIMENT = """
name = "mine"
problem = "mis"
time_limit = 5
solvers = ["new", "old"]
[source]
name = "paper"
{source}
[[claims]]
better = "new"
than = "old"
{claim}
[[graphs]]
n = 1000
d = 100
published = {{ new = 110, old = 100 }}
[[graphs]]
n = 2000
d = 100
published = {{ new = 110, old = 100 }}
"""
NOISE = (0, 1, -1, 0, 1, -1, 0, 0)


@pytest.fixture
def verdict(cli, store, tmp_path):
    def judged(leads, claim="", source="", noise=NOISE, **changes):
        for n, lead in zip((1000, 2000), leads, strict=False):
            row = {"experiment": "mine", "instance": f"er-n{n}-d100", "graph": {"family": "er", "n": n, "d": 100}}
            for seed, error in enumerate(noise):
                store("old", seed, 100 + 7 * seed, **row)
                store("new", seed, None if lead is None else 100 + 7 * seed + lead + error, **row | changes)
        (tmp_path / "results/runs/mis.experiment.toml").write_text(EXPERIMENT.format(claim=claim, source=source))
        answer = cli("report")
        found = re.search(r"new beats old +(\w+)", answer.out)
        return found and found[1], answer.out + answer.err

    return judged


@pytest.mark.parametrize(
    ("leads", "options", "expected", "reason"),
    [
        ((10, 10), {}, "holds", "The paper's claims: 1 holds, 0 fail, 0 undecided"),
        ((0, 0), {}, "fails", ""),
        ((2, 2), {}, "fails", "a far smaller one"),
        ((2, 2), {"claim": "by = 2"}, "holds", ""),
        ((5, 5), {}, "undecided", ""),
        ((10, 10), {"noise": (30, -30, 0)}, "undecided", ""),
        ((30, -3), {}, "undecided", "loses on a graph"),
        ((10,), {}, "undecided", "not run on all its graphs"),
        ((10,), {"claim": 'graphs = ["*(1000,*"]'}, "holds", ""),
        ((10, None), {"status": "no_solution"}, "undecided", "new gave no answer"),
        ((10, 10), {"source": 'on_a_gpu = ["old"]'}, "undecided", "old had a CPU here"),
        ((10, 10), {"source": 'on_a_gpu = ["new"]'}, "holds", ""),
        ((0, 0), {"source": 'on_a_gpu = ["new"]'}, "undecided", "new had a CPU here"),
        ((0, 0), {"source": 'on_a_gpu = ["new"]', "device": "cuda"}, "fails", ""),
        ((10, 10), {"time_limit": 50}, None, ""),
        ((10, 10), {"overrides": {"steps": 9}}, None, ""),
        ((10, 10), {"starved": True}, None, ""),
        ((10, 10), {"claim": 'graphs = ["nothing"]'}, None, "no row fits"),
    ],
)
def test_verdicts(verdict, leads, options, expected, reason):
    found, text = verdict(leads, **options)
    assert found == expected and reason in text


def test_p_values_are_corrected_for_the_number_of_claims(verdict):
    noisy = {"leads": (7, 7), "noise": (3, -3) * 4}
    assert verdict(**noisy)[0] == "holds"
    assert verdict(**noisy, claim='[[claims]]\nbetter = "new"\nthan = "old"\nby = 14\n' * 3)[0] == "undecided"


def test_the_claims_come_first_in_every_format_with_their_plots(cli, verdict):
    assert verdict((10, 10))[1].startswith("The paper's claims")
    page = cli("report --format html").out
    assert page.index("claims: 1 holds") < page.index("<svg") < page.index("Of 4 cells")
    assert r"\begin{picture}" in cli("report --format latex").out and "◉" in cli("report --format markdown").out
