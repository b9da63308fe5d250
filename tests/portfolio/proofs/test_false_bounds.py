"""A bound that a solution beats is a bug. The run keeps its solution, drops the claim, and says so."""

import math

import numpy as np
import pytest
from support import blank_record, from_matrix, random_graph

from mqo_bench.bench.judge import judge
from mqo_bench.bench.process.journal import Journal, read_journal
from mqo_bench.model.labelled import MAXIMISE, ListedPairs, Model
from mqo_bench.model.problems import MAXCUT, MWIS, Terms
from mqo_bench.model.rounding import Rounding, accurate_sum
from mqo_bench.solvers.run import Run

EDGELESS = from_matrix(np.zeros((5, 5)))


@pytest.mark.parametrize("order", ["bound first", "solution first"])
def test_a_run_drops_a_bound_that_its_solution_beats(order):
    run = Run("mis", EDGELESS)
    steps = [lambda: run.prove(2), lambda: run.offer([0, 1, 2])]
    for step in steps if order == "bound first" else reversed(steps):
        step()
    assert (run.best, run.bound, run.is_proved, run.details) == (3, math.inf, False, {"false_bound": 2})
    run.prove(3)
    assert not run.is_proved


def test_a_run_keeps_its_lowest_bound_and_is_proved_when_a_solution_meets_it():
    run = Run("mis", EDGELESS)
    for bound in (4, 2.9999999, 5, math.nan):
        run.prove(bound)
    assert run.bound == 2.9999999 and not run.is_proved
    run.offer([0, 1, 2])
    assert run.is_proved and run.bound == 3 and run.spent() == 1


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({"bound": 2}, (None, False)),
        ({"bound": 3}, (3, True)),
        ({"bound": 4}, (4, False)),
        ({"bound": 3, "details": {"false_bound": 3}}, (None, False)),
        ({}, (None, False)),
    ],
)
def test_the_harness_holds_any_solvers_bound_against_the_checked_value(tmp_path, facts, expected):
    journal = Journal(tmp_path)
    journal.write_solution(0.1, 3, np.packbits([1, 1, 1, 0, 0]).tobytes())
    journal.write(**{"started": 0, "ending": "exited", "details": {"optimal": True}} | facts)
    outcome = judge(record := blank_record("mis", n=5), EDGELESS, read_journal(tmp_path), tmp_path)
    assert (record.status, record.value, outcome.solution.sum()) == ("ok", 3, 3)
    assert (record.bound, record.optimal) == expected and record.details.get("optimal", False) == record.optimal
    assert ("claim was dropped" in record.reason) == (bool(facts) and record.bound is None)


@pytest.mark.parametrize(
    ("weights", "unit"),
    [
        ([], 1),
        ([0, 0], 1),
        ([6, -9, 0], 3),
        ([1.5, 2], 0.5),
        ([1e15, 2e15], 1e15),
        ([2.0**49, 1], 1),
        ([2.0**51, 1], 0),
        ([0.1, 1], 0),
    ],
)
def test_sums_are_exact_where_the_weights_share_a_unit(weights, unit):
    rounding = Rounding.of(np.array(weights, float))
    assert rounding.unit == unit and (rounding.error == 0) == (unit > 0)


def test_only_an_exact_bound_is_rounded_down():
    assert [Rounding(unit=3).rounded_down(bound) for bound in (8.9, 9, -0.5, math.inf)] == [6, 9, -3, math.inf]
    assert Rounding(unit=0, error=1e-9).rounded_down(8.9) == 8.9


@pytest.mark.parametrize(
    ("error", "light_weight", "value", "is_proof"),
    [(1e-8, 1, 0, True), (1e-5, 1, 0, False), (1e-5, 1, -1e5, True), (0.4, 1, 1e15, True), (0.6, 1, 1e15, False)],
)
def test_an_inexact_proof_counts_only_if_its_error_is_negligible(error, light_weight, value, is_proof):
    rounding = Rounding(0, error, light_weight)
    assert rounding.safe_bound(value, value) == (value if is_proof else value + 2 * error)
    assert rounding.safe_bound(value + 5, value) == value + 5 + 2 * error


def test_what_rounding_explains_is_no_contradiction():
    inexact, whole = Rounding(0, 0.25, 1), Rounding()
    assert [inexact.contradicts(bound, 10) for bound in (10.1, 9.6, 9.4)] == [False, False, True]
    assert [whole.contradicts(bound, 10) for bound in (10, 9.999999, 9.99)] == [False, False, True]
    assert [whole.contradicts(1e9 - less, 1e9) for less in (0.4, 1)] == [False, True]


def test_a_sets_negative_weights_cost_it_no_exactness_but_a_cuts_do():
    assert MWIS.rounding(EDGELESS.with_vertex_weights(np.array([-1e15, -1e15, 1, 2, 3]))).unit == 1
    assert MAXCUT.rounding(random_graph(9, 1, 0, [-1e15, 1])).unit == 0


def test_light_terms_survive_where_heavy_ones_cancel():
    assert accurate_sum(np.array([1e17, 1, -1e17, 2])) == 3


def test_a_sum_beyond_the_whole_numbers_of_float64_is_rounded_only_once():
    assert accurate_sum(np.array([2.0**53, 1, 1, 1, 1])) == 2**53 + 4


def test_a_bound_on_the_cut_turns_into_one_on_the_model():
    no_pairs = ListedPairs(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    assert Terms(Model(np.ones(2), no_pairs, False)).own_bound(12, 10, value=-3) == -5
    assert Terms(Model(np.ones(2), no_pairs, False, MAXIMISE)).own_bound(12, 10, value=-3) == -1
    assert Terms(Model(np.array([1e15, 1e15, 1]), no_pairs, False)).own_bound(10, 10, value=-3) < -3


def test_a_light_weight_is_at_the_first_percentile_or_1_for_whole_ones():
    assert Rounding.of(np.append(np.arange(201, 0, -1) / 10, 0)).light_weight == 0.3
    assert Rounding.of(np.array([1e15 + 1, 2e15, 7])) == Rounding(0, pytest.approx(3000), 1)
