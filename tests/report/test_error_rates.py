"""The findings and the verdicts keep their error rates, on made-up runs whose truth is known."""

import runpy

import pytest
from support import ROOT

SIMULATION = runpy.run_path(ROOT / "scripts/simulate_verdicts.py")
at_our_seeds = pytest.mark.parametrize("seeds", SIMULATION["SEEDS"])


@at_our_seeds
@pytest.mark.parametrize(("level", "noise"), [(3500, 10), (3500, 60), (66, 0.7)])
def test_a_solver_that_is_worse_by_the_margin_seldom_passes_even_if_its_budget_is_raised(level, noise, seeds):
    by_interval, _ = SIMULATION["false_ticks"](level, noise, seeds, budgets=4, draws=400)
    assert by_interval <= 0.05


@at_our_seeds
@pytest.mark.parametrize(("level", "noise"), [(3500, 10), (18, 0.5)])
def test_a_claim_seldom_holds_in_a_table_without_any_effect(level, noise, seeds):
    assert SIMULATION["false_claims"](level, noise, seeds, draws=300) <= 0.05
