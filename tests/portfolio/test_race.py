"""Each decision of the race, with fake steps and a counted budget."""

import threading

import numpy as np
import pytest
from support import from_matrix, new_run, random_graph

from mqo_bench.portfolio import race as race_module
from mqo_bench.portfolio.proofs.prover import Progress, Prover
from mqo_bench.portfolio.race import Race, entrants
from mqo_bench.portfolio.search.method import Method
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.base import Parameter

DENSE = random_graph(100, 0.5, 0)
EDGELESS = from_matrix(np.zeros((500, 500)))
"""Any number of its vertices is an independent set, so a fake method can offer whatever value it likes."""


class Fake(Method):
    """Offers a set of the next size in each turn, and keeps the runs that it was given."""

    def __init__(self, name, sizes=(1,), work=1e6, suits=True):
        self.name, self.sizes, self.work, self.turns = name, sizes, work, []
        self.suits = lambda graph: suits

    def work_to_start(self, graph):
        return self.work

    def parameters(self, problem):
        return {"heat": Parameter(float, "", 1.0)}

    def solve(self, run):
        run.offer(np.arange(self.sizes[min(len(self.turns), len(self.sizes) - 1)]))
        self.turns.append(run)

    @property
    def share(self):
        return sum(turn.iterations for turn in self.turns) / 1000


class FakeProver(Prover):
    """Its bound is a function of the seconds that it has had since it began."""

    name = "prover"

    def __init__(self, bound_after, finds=0):
        super().__init__()
        self.bound_after, self.finds, self.began_with = bound_after, finds, []

    def work_to_start(self, graph):
        return 1e7

    def prove(self, sub, budget, prove):
        self.began_with.append(sub.value)
        sub.keep(np.arange(500) < self.finds)
        while budget.spend(0.002):
            prove(max(self.bound_after(budget.spent()), sub.value))


def raced(*steps, graph=EDGELESS, given=None, is_for_proof=False, **budget):
    run = new_run("auto", "mis", graph, **budget or {"iterations": 1000})
    run.params = given or {}
    Race(steps, Subproblem(run, is_for_proof=is_for_proof), 2.0).run()
    return run


@pytest.mark.parametrize(
    ("works", "unsuited", "racing"),
    [
        ((5, 5, 5), "", "abc"),
        ((5, 5, 5), "b", "ac"),
        ((15, 10, 5), "", "ac"),
        ((30, 10, 5), "", "bc"),
        ((90, 30, 50), "", "b"),
        ((90, 30, 50), "b", "c"),
    ],
)
def test_methods_enter_in_their_order_while_the_trials_hold_their_starts(works, unsuited, racing):
    methods = [Fake(name, work=work, suits=name not in unsuited) for name, work in zip("abc", works, strict=True)]
    assert "".join(method.name for method in entrants(methods, DENSE, work=100)) == racing


@pytest.mark.parametrize(("speed", "racing"), [(1e9, 2), (1e8, 1)])
def test_a_slower_core_lets_fewer_methods_in(monkeypatch, speed, racing):
    monkeypatch.setattr(race_module, "measured_speed", lambda: speed)
    assert len(raced(Fake("a", work=3e7), Fake("b", work=3e7), time_limit=2).details["steps"]) == racing


def test_a_clear_winner_gets_all_but_the_trials_of_the_other_and_its_rest_in_one_piece():
    run = raced(loser := Fake("loser", [10]), winner := Fake("winner", [50]))
    assert loser.share == pytest.approx(0.1, abs=0.01) and winner.turns[-1].iterations >= 790
    assert (run.best, run.details["steps"]["loser"]["best"]) == (50, 10)


def test_a_method_that_keeps_gaining_stays_in_and_takes_over():
    raced(late := Fake("late", [10, 30, 45, 60]), early := Fake("early", [50]))
    assert late.share > 2 * early.share and late.share + early.share == pytest.approx(1, abs=0.01)


def test_of_two_that_are_level_the_quicker_gets_more():
    raced(slow := Fake("slow", [10, 50]), quick := Fake("quick", [50]))
    assert 0.3 < slow.share < 0.4 and quick.share > 0.6


def test_a_method_that_is_slow_to_start_gets_the_time_for_it():
    raced(slow := Fake("slow", work=3e8), quick := Fake("quick"))
    assert slow.turns[0].iterations > 150 > quick.turns[0].iterations


def test_a_lone_method_gets_the_whole_budget_at_once_and_only_the_races_part_of_it():
    raced(lone := Fake("lone"), iterations=50_000)
    assert [turn.iterations for turn in lone.turns] == [1000]


def test_methods_are_judged_alone_and_later_start_from_the_best():
    raced(loser := Fake("loser", [10]), winner := Fake("winner", [50]))
    assert winner.turns[-1].start.sum() == 50 and all(turn.start is None for turn in loser.turns + winner.turns[:-1])


def test_the_users_start_and_parameters_reach_every_turn():
    run = raced(one := Fake("one"), Fake("other"), given={"one.heat": 7.0}, iterations=1000, start=np.arange(500) < 20)
    assert all(turn.start.sum() == 20 and turn.params == {"heat": 7} for turn in one.turns)
    assert run.params == {"one.heat": 7, "other.heat": 1}


def test_every_turn_on_every_thread_has_a_seed_of_its_own():
    seeds = []
    for seed in (0, 1):
        raced(method := Fake("a"), iterations=1000, threads=3, seed=seed)
        seeds += [turn.seed for turn in method.turns]
    assert len(seeds) == len(set(seeds)) > 20 and {turn.threads for turn in method.turns} == {1}


def test_threads_have_states_of_their_own_and_share_the_best_solution():
    raced(method := Fake("a", [5, 40, 6]), iterations=1000, threads=2)
    assert len(set(map(id, method.copies))) == 2 and [turn.start.sum() for turn in method.turns[-2:]] == [40, 40]


def test_a_lone_method_on_a_bit_matrix_gets_all_the_threads():
    raced(method := Fake("a"), graph=DENSE, iterations=1000, threads=4)
    assert [turn.threads for turn in method.turns] == [4]


def test_a_prover_whose_bound_falls_goes_on_from_turn_to_turn_and_ends_the_race():
    threads, prover = threading.active_count(), FakeProver(lambda seconds: 50 - 20 * np.log2(seconds))
    run = raced(Fake("a", [50]), prover)
    assert run.is_proved and prover.seconds == pytest.approx(1, abs=0.05) and prover.began_with == [50]
    assert threading.active_count() == threads


@pytest.mark.parametrize(("sizes", "is_for_proof", "least", "most"), [([50], False, 0.1, 0.16), ([50], True, 0.9, 1)])
def test_a_prover_whose_bound_stands_still_gets_little_unless_a_proof_is_wanted(sizes, is_for_proof, least, most):
    raced(Fake("a", sizes), prover := FakeProver(lambda _: 90), is_for_proof=is_for_proof)
    assert least < prover.seconds / 2 < most


def test_a_prover_starts_anew_with_a_better_incumbent_and_hands_its_own_to_the_leader():
    raced(Fake("a", [10, 50]), prover := FakeProver(lambda _: 90))
    assert prover.began_with == [10, 50]
    raced(method := Fake("a", [10]), FakeProver(lambda _: 90, finds=60))
    assert method.turns[1].start.sum() == 60


def test_an_error_of_a_prover_is_not_lost():
    with pytest.raises(ZeroDivisionError):
        raced(Fake("a"), FakeProver(lambda _: 1 // 0))


@pytest.mark.parametrize(("most_seconds", "may_reach"), [(4, False), (7, False), (8, True)])
def test_progress_is_repeated_in_each_doubling_of_the_time(most_seconds, may_reach):
    progress = Progress()
    for seconds, bound in ((1, 130), (2, 120)):
        progress.note(seconds, bound)
    assert progress.may_reach(100, 2, most_seconds) == may_reach
