"""What each search kernel must keep true, whatever its random choices."""

import math

import networkx as nx
import numpy as np
import pytest
from brute_force import exact_optimum, exact_value
from support import from_networkx, new_run, random_graph

from mqo_bench.kernels.arrays import bitmap, unpack, vector
from mqo_bench.kernels.rng import NOISE_SPAN, new_state
from mqo_bench.portfolio.search import flip_tabu, lattice_gas, penalties, recombine, tabu, weighted_gas, weighting
from mqo_bench.portfolio.search import spins as spin_kernels
from mqo_bench.portfolio.search.lanes import Chance, Lanes
from mqo_bench.portfolio.search.lattice_gas import DenseGas, SparseGas
from mqo_bench.portfolio.search.method import between, passes
from mqo_bench.portfolio.search.population import PopulationSearch, survivors
from mqo_bench.portfolio.search.regions import Couplings
from mqo_bench.portfolio.search.replicas import breed
from mqo_bench.portfolio.search.spins import SpinSearch
from mqo_bench.solvers.baselines import greedy
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.cuts import Cuts


def rng_state(seed=0):
    return new_state(np.random.default_rng(seed))


def finish(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def weighted_set_graph():
    return random_graph(24, 0.3, 0).with_vertex_weights(np.random.default_rng(0).integers(1, 20, 24))


def test_selection_gives_lanes_to_the_better_cuts_in_proportion():
    values = np.array([0.0] * 24 + [math.log(9)] * 8)
    counts = np.bincount(survivors(values, 1.0, np.random.default_rng(0)), minlength=32)
    assert counts[24:].tolist() == [3] * 8 and counts[:24].sum() == 8
    assert survivors(values, 0.0, np.random.default_rng(0)).tolist() == list(range(32))


def test_a_pass_of_population_annealing_selects_by_value_and_returns_its_best(monkeypatch):
    """Without annealing, and under great pressure, the best of the random cuts takes every lane."""
    run = new_run("population", "maxcut", random_graph(30, 0.3, 0, [1, 7, 20]), {"sweeps": 1000, "selection": 1e4})
    search, populations = PopulationSearch(run), []

    def no_annealing(cuts, *arguments, **options):
        populations.append(search.lanes.values(cuts))
        yield
        return cuts

    monkeypatch.setattr(search.lanes, "anneal", no_annealing)
    winner = finish(search._pass(100))
    assert set(populations[1]) == {populations[0].max()}
    assert search.lanes.values(winner[None])[0] == search.value == run.best >= populations[0].max()


def test_a_cut_absorbs_the_regions_that_gain_and_no_others():
    lanes = Lanes(Couplings.of(from_networkx(nx.path_graph(12))))
    best = np.array([1, -1] * 6, np.int8)
    cut, other = best.copy(), best.copy()
    cut[2] *= -1
    other[8] *= -1
    assert lanes.absorb(cut, other[None]) == 2 and cut.tolist() == best.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_a_child_is_no_worse_than_its_first_parent(seed):
    lanes, chance = Lanes(Couplings.of(random_graph(16, 0.2, seed, [1, -2, 3]))), Chance(np.random.default_rng(seed))
    parents = lanes.random_cuts(chance)[:2]
    child = finish(breed(lanes, parents, 1.0, 0.1, 0, chance))
    assert lanes.values(child[None])[0] > lanes.values(parents)[0]


def test_every_lane_holds_an_independent_set_and_the_best_absorbs_them():
    graph = weighted_set_graph()
    sets = recombine._Sets(run := new_run("recombine", "mwis", graph))
    sets.sweep(np.linspace(0.3, 0, 20))
    values = []
    for lane in sets.each_lane():
        values.append(exact_value("mwis", graph, lane[np.argsort(sets.order)]))
        sets.absorb(lane)
    sets.offer(run)
    assert len(set(values)) > 1 and max(values) <= run.best == exact_optimum("mwis", graph)


def test_the_weight_of_a_conflict_rises_with_each_step_until_all_are_scaled_down():
    """A triangle has no independent set of two, so from the third step on there is always one conflict."""
    run = new_run("weighting", "mis", from_networkx(nx.complete_graph(3)))
    state = weighting._begin(run)
    weighting.search(state, 1e4, 32)
    assert state.weight.sum() // 4 == state.counts[weighting.TOTAL] == 3 + 30
    weighting.search(state, 5.0, 1)
    assert state.weight.sum() // 4 == state.counts[weighting.TOTAL] < 15


def test_edge_weighting_finds_the_largest_set():
    graph = random_graph(30, 0.2, 1)
    weighting.search(state := weighting._begin(new_run("weighting", "mis", graph)), 15.0, 200)
    assert exact_value("mis", graph, state.best) == exact_optimum("mis", graph)


def test_phased_search_knows_the_weight_of_its_best_set_and_penalises_members():
    graph = weighted_set_graph()
    gas, phases = penalties._begin(new_run("penalties", "mwis", graph))
    penalties.search(gas.adj, gas.state, phases, 900)
    assert phases.best[0] == exact_value("mwis", graph, unpack(gas.state.best, 24)) == exact_optimum("mwis", graph)
    assert phases.marks[penalties.MEMBERS] == unpack(gas.state.chosen, 24).sum()
    assert phases.marks[penalties.ROUND] > 50 and phases.penalty.min() >= 0 < phases.penalty.max()


def test_the_weighted_gas_knows_the_weight_of_its_best_set():
    graph, best = weighted_set_graph(), np.zeros(1)
    gas, noise = DenseGas(graph, rng_state()), np.random.default_rng(0).standard_exponential(NOISE_SPAN)
    weighted_gas.anneal(gas.adj, gas.state, graph.worth, best, vector(25, np.int32), noise, 4.0, 1500)
    assert best[0] == exact_value("mwis", graph, unpack(gas.state.best, 24)) == exact_optimum("mwis", graph)


@pytest.mark.parametrize(("kind", "steps"), [(DenseGas, 500), (SparseGas, 100)])
def test_a_lattice_gas_finds_the_largest_set_and_knows_its_size(kind, steps):
    gas = kind(graph := random_graph(30, 0.2, 1), rng_state())
    gas.steps_per_slice = steps
    gas.advance(1.0, 5.0, 0.5)
    counts = gas.state.counts
    assert (
        counts[lattice_gas.BEST] == exact_value("mis", graph, unpack(gas.state.best, 30)) == exact_optimum("mis", graph)
    )
    assert counts[lattice_gas.SIZE] == exact_value("mis", graph, unpack(gas.state.chosen, 30))


def test_tabu_search_at_a_fixed_size_finds_the_largest_set_and_nothing_larger():
    graph = random_graph(30, 0.2, 1)
    lists = (np.zeros(31, np.int64) for _ in range(5))
    work = tabu.Work(vector(30, np.int16), *lists, bitmap(30), bitmap(30), rng_state())
    size = tabu.search(graph.adjacency(), work, 1, 100, 300, math.inf)
    assert size == exact_value("mis", graph, unpack(work.found, 30)) == exact_optimum("mis", graph)
    assert tabu.search(graph.adjacency(), work, size + 1, 100, 200, math.inf) == 0


@pytest.mark.parametrize("dtype", [np.int16, np.float64])
def test_one_flip_tabu_knows_its_field_and_finds_the_largest_cut(dtype):
    graph = random_graph(12, 0.6, 0, [1, -2, 3.5])
    matrix = flip_tabu.dense_matrix(graph, dtype)
    walk = flip_tabu.begin_walk(new_run("flip-tabu", "maxcut", graph), matrix)
    flip_tabu.take_steps(12, matrix, walk, 20, 150)
    assert np.array_equal(walk.field, walk.spins[:12] @ matrix)
    assert walk.figures[flip_tabu.VALUE] / 2 == exact_value("maxcut", graph, walk.spins > 0)
    assert exact_value("maxcut", graph, walk.best > 0) == exact_optimum("maxcut", graph)


@pytest.mark.parametrize("form", ["as_dense", "as_sparse"])
def test_a_cold_sweep_over_one_cut_flips_what_gains(form):
    graph = getattr(random_graph(40, 0.3, 0), form)()
    search = SpinSearch(run := new_run("anneal", "maxcut", graph))
    search.begin(search.cuts.random_spins(run.rng))
    spins, matrix = search.state.spins[:40].copy(), graph.matrix()
    spin_kernels.anneal(search.cuts.adj, search.state, vector(2 * NOISE_SPAN), vector(512), 0.0, 0.0, 1)
    for v in range(40):
        spins[v] *= -1 if spins[v] * (matrix[v] @ spins) > 0 else 1
    assert np.array_equal(search.state.best[:40], spins) and np.array_equal(search.state.field[:40], matrix @ spins)
    assert search.state.energy[0] == spins @ matrix @ spins


def test_bifurcation_follows_its_equations():
    graph = random_graph(40, 0.3, 0)
    search, matrix = SpinSearch(new_run("bifurcation", "maxcut", graph)), graph.matrix()
    x, speed = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 40))
    system = spin_kernels.Oscillators(vector(40), vector(40), 0.1, 0.5, 0.25)
    system.position[:40], system.speed[:40] = x, speed
    search.begin(search.cuts.spins(x > 0))
    spin_kernels.bifurcate(search.cuts.adj, search.state, system, 0.0, 1.0, 5)
    for step in range(1, 6):
        speed -= 0.5 * (x * (1 - step / 5) + 0.1 * (matrix - 0.25 * (1 - np.eye(40))) @ np.sign(x))
        x += 0.5 * speed
        speed[abs(x) > 1], x = 0, np.clip(x, -1, 1)
    assert system.position[:40] == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize("form", ["as_dense", "as_sparse"])
def test_greedy_takes_the_lowest_degree_first(form):
    """On a tree that is optimal."""
    graph = getattr(from_networkx(nx.balanced_tree(3, 3)), form)()
    assert exact_value("mis", graph, greedy_set(graph, rng_state())) == 30


def test_greedy_puts_each_vertex_on_the_better_side():
    graph, order, spins = random_graph(30, 0.3, 0, [1, -2, 3]), np.arange(30, dtype=np.int32), vector(30)
    greedy.place_in_turn(Cuts(graph).adj, rng_state(), order, spins, vector(30))
    earlier = np.tril(graph.matrix()[np.ix_(order, order)])
    assert sorted(order) == list(range(30)) and (spins[order] * (earlier @ spins[order]) <= 0).all()


def test_passes_grow_and_the_last_ends_with_the_budget():
    spans = list(passes(new_run("anneal", "mis", random_graph(9, 0.5, 0), iterations=200), longest=16))
    lengths = np.diff([-1, *(i for i, (_, end) in enumerate(spans) if end == 1)]).tolist()
    assert lengths[:4] == [1, 4, 16, 16] and sum(lengths) == 200 and between(10, 20, spans[2]) == (12.5, 15)
