"""Threads that work on one search, and temperatures that follow the degrees."""

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, new_run, random_graph, solved

from mqo_bench.portfolio.race import entrants
from mqo_bench.portfolio.schedules import CUT_SEARCH
from mqo_bench.portfolio.search.lanes import Bands
from mqo_bench.portfolio.search.population import PopulationSearch
from mqo_bench.portfolio.search.regions import has_locality, split_by_region

TRIANGULAR = from_networkx(nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(110, 200)))
HUBS = from_networkx(nx.barabasi_albert_graph(3000, 4, seed=0))


def test_only_a_lattice_has_locality():
    assert has_locality(TRIANGULAR) and not has_locality(HUBS) and not has_locality(random_graph(3000, 0.002, 0))


@pytest.mark.parametrize(("graph", "favourite"), [(TRIANGULAR, "replicas"), (HUBS, "population")])
def test_a_large_graph_without_locality_is_left_to_one_population(graph, favourite):
    racing = entrants([kind() for kind in CUT_SEARCH], graph, 30e9)
    assert racing[0].name == favourite and ("replicas" in [each.name for each in racing]) == (favourite == "replicas")


@pytest.mark.parametrize("threads", [2, 5])
def test_no_two_threads_touch_the_same_vertex(threads):
    order, ends = split_by_region(TRIANGULAR, np.arange(TRIANGULAR.n), threads)
    *interiors, border = np.split(order, ends[:-1])
    heads, tails, _ = TRIANGULAR.entries(0, TRIANGULAR.n)
    touched = np.concatenate([np.union1d(part, tails[np.isin(heads, part)]) for part in interiors])
    assert len(interiors) == threads and len(set(touched)) == len(touched) and len(border) < 0.15 * TRIANGULAR.n
    assert sorted(order) == list(range(TRIANGULAR.n))


def test_a_set_annealed_by_regions_is_independent_and_repeats():
    first, second, alone = (
        solved("recombine", "mis", TRIANGULAR, iterations=60, threads=threads) for threads in (3, 3, 1)
    )
    heads, tails, _ = TRIANGULAR.edges()
    assert not (first.solution[heads] & first.solution[tails]).any()
    assert np.array_equal(first.solution, second.solution) and first.best > 0.99 * alone.best


@pytest.mark.parametrize("budget", [{"iterations": 1}, {"time_limit": 60}])
def test_the_best_cut_of_any_thread_takes_the_lanes_of_all(monkeypatch, budget):
    graph, params = random_graph(30, 0.3, 0, [1, 7, 20]), {"sweeps": 1000, "selection": 1e4}
    search, seen = PopulationSearch(new_run("population", "maxcut", graph, params, threads=3, **budget)), []

    def no_annealing(cuts, *arguments, **options):
        seen.append(search.lanes.values(cuts))
        yield
        return cuts

    monkeypatch.setattr(search.lanes, "anneal", no_annealing)
    list(search._pass(100))
    assert len({values.max() for values in seen[:3]}) > 1 and set(np.concatenate(seen[3:6])) == {np.max(seen[:3])}


def test_bands_follow_the_degrees_and_leave_out_the_vertex_of_the_linear_terms():
    bands = Bands.by_degree(np.array([4] * 90 + [16] * 9 + [99]))
    assert bands.starts.tolist() == [0, 90, 99, 100]
    assert bands.sizes[1] == pytest.approx(2 * bands.sizes[0]) and bands.sizes[2] == 1


def test_keeping_the_hubs_hotter_gives_better_cuts():
    def total(spread):
        runs = (solved("population", "maxcut", HUBS, {"spread": spread}, iterations=150, seed=k) for k in range(3))
        return sum(run.best for run in runs)

    assert total(1.8) > total(0.0) + 15
