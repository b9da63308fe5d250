"""The findings and the verdicts keep their error rates, on made-up runs whose truth is known."""

import runpy

import pytest
from support import ROOT

SIMULATION = runpy.run_path(ROOT / "scripts/simulate_verdicts.py")
at_our_seeds = pytest.mark.parametrize("seeds", SIMULATION["SEEDS"])


@at_our_seeds
@pytest.mark.parametrize(("level", "noise"), [(3500, 60), (66, 0.7), (18, 0.5)])
def test_a_solver_that_is_worse_by_the_margin_seldom_passes_even_if_its_budget_is_raised(level, noise, seeds):
    assert SIMULATION["false_ticks"](level, noise, seeds, budgets=4, draws=200) <= 0.05


@pytest.mark.parametrize("case", SIMULATION["CASES"])
def test_a_verdict_is_seldom_wrong(case):
    assert SIMULATION["false_verdicts"](SIMULATION["CASES"][case], 66, 0.7, 8, draws=40) <= 0.05
