"""What the judge makes of all that a worker can leave behind."""

import inspect

import numpy as np
import pytest
from support import blank_record, from_matrix

from mqo_bench.bench.judge import in_own_terms, judge
from mqo_bench.bench.process.journal import LOG, Journal, read_journal
from mqo_bench.model.labelled import ListedPairs, Model
from mqo_bench.model.problems import Terms

PATH = from_matrix(np.eye(3, k=1))
ENDED = {"started": 10, "ended": 13, "ending": "exited"}


def judged(folder, facts, offers=(), problem="mis"):
    (folder / LOG).write_text("first words\nlast words\n")
    journal = Journal(folder)
    for seconds, value, chosen in offers:
        journal.write_solution(seconds, value, np.packbits(chosen).tobytes())
    journal.write(**facts)
    return judge(blank_record(problem, n=3), PATH, read_journal(folder), folder)


def test_a_good_run_gets_its_value_times_and_trace(tmp_path):
    facts = ENDED | {"finished": 11.25, "peak": 2_340_000, "params": {"a": 1}, "gpu": "G"}
    outcome = judged(tmp_path, facts, [(0.1234567, 1, [0, 1, 0]), (0.5, 2, [1, 0, 1])])
    record = outcome.record
    assert outcome.trace == [(0.123457, 1), (0.5, 2)] and outcome.solution.tolist() == [True, False, True]
    assert (record.status, record.reason, record.value, record.time_to_first, record.time_to_best) == (
        "ok",
        "",
        2,
        0.123457,
        0.5,
    )
    assert (record.elapsed, record.overrun, record.grace, record.peak_memory_mb) == (1.25, 0.25, 0, 2.3)
    assert (record.params, record.gpu) == ({"a": 1}, "G")


@pytest.mark.parametrize(
    ("facts", "offer", "status", "reason"),
    [
        (ENDED, (2, [1, 1, 0]), "invalid", "the set is not independent: 0 and 1 are adjacent"),
        (ENDED, (2, [1, 0, 0]), "invalid", "the solver claimed 2 for a solution worth 1"),
        (ENDED, None, "no_solution", "no solution in time"),
        (ENDED | {"ending": "killed"}, None, "no_solution", "no solution in time; it was killed"),
        (
            ENDED | {"ending": "killed", "grace": 2},
            None,
            "no_solution",
            "it answers only at its end, and was killed 2 s after the time limit",
        ),
        (ENDED | {"ending": "stopped"}, None, "no_solution", "it was interrupted before its first solution"),
        (ENDED | {"ending": "killed"}, (1, [1, 0, 0]), "ok", "killed after the deadline; this is its best before it"),
        (ENDED | {"code": -11}, None, "crashed", "the worker was ended by SIGSEGV; last on standard error: last words"),
        (ENDED | {"code": 1}, None, "crashed", "the worker exited with code 1; last on standard error: last words"),
        ({"started": 0}, None, "crashed", "the run's supervisor process was lost; last on standard error: last words"),
        (
            {"ending": "killed"},
            None,
            "crashed",
            "the solver never finished preparing; last on standard error: last words",
        ),
        (ENDED | {"status": "too_large", "reason": "a\n b"}, None, "too_large", "a b"),
    ],
)
def test_each_ending_has_its_status_and_reason(tmp_path, facts, offer, status, reason):
    outcome = judged(tmp_path, facts, [(0.5, *offer)] if offer else [])
    assert (outcome.record.status, outcome.record.reason) == (status, reason)
    assert (outcome.solution is not None) == (status == "ok")


def test_a_cut_is_put_in_the_models_own_terms(tmp_path):
    """This path is the graph of 7 − x₀ − 2x₁ + 2x₀x₁ with its sign turned, where vertex 2 stands for 0."""
    model = Model(np.array([-1.0, -2.0]), ListedPairs(np.array([0]), np.array([1]), np.array([2.0])), False, offset=7)
    outcome = judged(tmp_path, ENDED | {"bound": 3}, [(0.1, 1, [1, 0, 0]), (0.2, 2, [1, 0, 1])], "maxcut")
    outcome = in_own_terms(outcome, Terms(model))
    assert outcome.solution.tolist() == [False, True] and outcome.trace == [(0.1, 6), (0.2, 5)]
    assert (outcome.record.value, outcome.record.bound, outcome.record.optimal) == (5, 4, False)


def test_every_improvement_stays_in_the_trace_also_in_a_models_terms(tmp_path):
    model = Model(np.array([-1.0, -2.0]), ListedPairs(np.array([0]), np.array([1]), np.array([2.0])), False, offset=7)
    outcome = judged(tmp_path, ENDED, [(0.1, 0, [0, 0, 0]), (0.2, 1, [1, 0, 0]), (0.3, 2, [1, 0, 1])], "maxcut")
    assert outcome.trace == [(0.1, 0), (0.2, 1), (0.3, 2)] and outcome.record.time_to_best == 0.3
    assert in_own_terms(outcome, Terms(model)).trace == [(0.1, 7), (0.2, 6), (0.3, 5)]


def test_a_fatal_signal_keeps_the_users_part_of_the_stack(tmp_path):
    stack = 'Fatal Python error: Segmentation fault\n  File "mine.py", line 2'
    (tmp_path / LOG).write_text(f'chatter\n{stack}\n  File "{inspect.getfile(judge)}", line 9\n\nExtension modules: x')
    Journal(tmp_path).write(**ENDED, code=-11)
    record = judge(blank_record("mis", n=3), PATH, read_journal(tmp_path), tmp_path).record
    assert record.reason == "the worker was ended by SIGSEGV" and record.details["traceback"] == stack
