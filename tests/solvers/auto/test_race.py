"""Each decision of the race, with fake methods and a counted budget."""

from itertools import count

import numpy as np
import pytest
from support import from_matrix, new_run, random_graph

from mqo_bench.model.reduction import Reduction
from mqo_bench.portfolio.old import race as race_module
from mqo_bench.portfolio.old.allocation import Entry, entrants, round_ends, shares_of_a_trial, survivors
from mqo_bench.portfolio.old.race import Race
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.portfolio.search.method import Method
from mqo_bench.solvers.base import Parameter

SPARSE, DENSE = random_graph(100, 0.05, 0), random_graph(100, 0.5, 0)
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
    def iterations(self):
        return [turn.iterations for turn in self.turns]


def race_of(*methods, graph=EDGELESS, given=None, **budget):
    run = new_run("auto", "mis", graph, **budget or {"iterations": 1000})
    return Race(Reduced(run), methods, 2.0, given or {})


def names(methods):
    return "".join(method.name for method in methods)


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
    assert names(entrants(methods, DENSE, work=100)) == racing


@pytest.mark.parametrize(("speed", "racing"), [(1e9, 2), (1e8, 1)])
def test_a_slower_core_lets_fewer_methods_in(monkeypatch, speed, racing):
    monkeypatch.setattr(race_module.allocation, "measured_speed", lambda: speed)
    assert len(race_of(Fake("a", work=3e7), Fake("b", work=3e7), time_limit=2).entries) == racing


def test_rounds_grow_threefold_from_the_shortest_that_fits():
    assert round_ends(9, [0.05, 0.01]) == pytest.approx([0.2 / 9, 0.2 / 3, 0.2, 0.45, 1])
    assert round_ends(1, [0.05, 0.01]) == [0.2, 0.45, 1]


@pytest.mark.parametrize(
    ("best", "gain", "rounds_left", "stays"),
    [(100, 0, 1, True), (98, 0, 1, True), (97, 0, 2, False), (90, 5, 2, True), (90, 5, 1, False)],
)
def test_a_rival_stays_while_it_could_catch_up(best, gain, rounds_left, stays):
    rival, leader = Entry([], best=best, gain=gain, found_after=2), Entry([], best=100, gain=0, found_after=1)
    assert survivors([rival, leader], rounds_left, noise=2) == [leader, rival][: 1 + stays]


def test_the_trials_are_even_and_a_clear_winner_gets_the_rest_in_one_piece():
    loser, winner = Fake("loser", [10]), Fake("winner", [50])
    race = race_of(loser, winner)
    race.go()
    assert loser.iterations == [11, 22, 67] and winner.iterations == [11, 22, 67, 800]
    stages = race.run.details["stages"]
    assert stages["winner"] == {"share": pytest.approx(0.9), "best": 50, "heat": 1}
    assert (race.run.best, stages["loser"]["best"]) == (50, 10)


def test_a_method_that_keeps_gaining_stays_in_and_takes_over():
    late, early = Fake("late", [10, 30, 45, 60]), Fake("early", [50])
    race_of(late, early).go()
    assert late.iterations == [11, 22, 67, 83, 550] and early.iterations == [11, 22, 67, 167]


def test_of_two_that_are_level_the_quicker_gets_twice_the_time():
    slow, quick = Fake("slow", [10, 50]), Fake("quick", [50])
    race_of(slow, quick).go()
    assert (quick.iterations[-1], slow.iterations[-1]) == (367, 183)


def test_under_a_clock_the_leader_takes_up_what_is_left_of_a_round(monkeypatch):
    leader, rival = Fake("leader", [50]), Fake("rival", [10])
    race = race_of(leader, rival, time_limit=1000)
    monkeypatch.setattr(race_module, "clock", count(100).__next__)  # each reading takes a second
    race._round(race.entries, np.array([0.75, 0.25]), length=0.5, ends_at=120, is_last=False)
    assert (rival.turns[0].time_limit, leader.turns[0].time_limit) == (5, 17)
    assert leader.iterations == [None] and race.entries[0].found_after == 1


def test_a_lone_method_gets_the_whole_budget_at_once():
    race_of(lone := Fake("lone")).go()
    assert lone.iterations == [1000] and lone.is_racing


def test_methods_are_judged_alone_and_later_start_from_the_best():
    loser, winner = Fake("loser", [10]), Fake("winner", [50])
    race_of(loser, winner).go()
    assert [turn.start is None for turn in winner.turns] == [True, True, True, False]
    assert winner.turns[-1].start.sum() == 50 and all(turn.start is None for turn in loser.turns)


def test_the_users_start_and_parameters_reach_every_turn():
    one, other = Fake("one"), Fake("other")
    race = race_of(one, other, given={"one.heat": 7.0}, iterations=1000, start=np.arange(500) < 20)
    race.go()
    assert all(turn.start.sum() == 20 and turn.params == {"heat": 7} for turn in one.turns)
    assert race.run.params == {"one.heat": 7, "other.heat": 1}


def test_every_turn_on_every_thread_has_a_seed_of_its_own():
    seeds = []
    for seed in (0, 1):
        race_of(method := Fake("a"), iterations=1000, threads=3, seed=seed).go()
        seeds += [turn.seed for turn in method.turns]
    assert len(seeds) == len(set(seeds)) > 20 and {turn.threads for turn in method.turns} == {1}


def test_threads_have_states_of_their_own_and_share_the_best_solution():
    race = race_of(method := Fake("a", [5, 40, 6]), iterations=1000, threads=2)
    race.go()
    assert len({id(copy) for copy in race.entries[0].copies}) == 2
    assert [turn.start.sum() for turn in method.turns[-2:]] == [40, 40]


def test_a_lone_method_on_a_bit_matrix_gets_all_the_threads():
    race_of(method := Fake("a"), graph=DENSE, iterations=1000, threads=4).go()
    assert [turn.threads for turn in method.turns] == [4]


def test_a_proof_after_the_trials_ends_the_race():
    one, other = Fake("one", [50]), Fake("other", [50])
    race, seen = race_of(one, other), []

    def prove():
        seen.append((len(one.turns), one.turns[0].is_called_off()))
        race.run.prove(50)

    race.go(after_trials=prove)
    assert seen == [(3, False)] and len(one.turns) == 3 and one.turns[0].is_called_off()


def test_the_race_ends_when_its_graph_is_replaced():
    race = race_of(one := Fake("one"), Fake("other"))
    race.go(after_trials=lambda: race.reduced.apply(Reduction(from_matrix(np.zeros((500, 500))))))
    assert len(one.turns) == 3


def test_a_race_with_a_part_of_a_counted_budget_takes_only_that_part():
    race_of(only := Fake("a"), iterations=50_000).go()
    assert only.iterations == [1000]


def test_a_part_of_a_counted_budget_that_rounds_to_nothing_still_ends():
    Race(Reduced(new_run("auto", "mis", EDGELESS, iterations=5)), [only := Fake("a")], 1e-4, {}).go()
    assert only.iterations == [1]


def test_a_trial_gives_a_slow_method_the_time_to_start():
    assert shares_of_a_trial([0.7, 0.1], 1.0) == pytest.approx([0.8, 0.2])
    assert shares_of_a_trial([3.0, 1.0], 1.0) == pytest.approx([0.75, 0.25])
