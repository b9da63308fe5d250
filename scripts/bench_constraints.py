"""`auto` on QUBOs made of a cost and squared penalties, beside dwave-samplers' tabu search if that is installed."""

import argparse
import importlib.util
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from common import Scorecard, run_groups, share_interval
from constrained_models import FAMILIES, Program, permutation_qubo
from public_data import ASSIGNMENTS, TOURS, add_data_option, distances, flows_and_distances

import mqo_bench
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.portfolio.presolve.penalties import find_structure
from mqo_bench.solvers.budget import Budget

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help="default: all")
parser.add_argument("--seeds", type=int, default=1, help="how many; each draws or shuffles the model anew")
add_data_option(parser)
OPTIONS = parser.parse_args()
_SECONDS = 5
Model = tuple[np.ndarray, float, float]
"""A matrix, the constant that it leaves out, and the reference cost."""
_is_ahead_of_tabu_search: list[bool] = []
"""An entry for each model that both have solved so far."""


def _by_tabu_search(matrix: np.ndarray, seed: int) -> float:
    from dimod import BinaryQuadraticModel
    from dwave.samplers import TabuSampler

    model = BinaryQuadraticModel(matrix, "BINARY")
    return TabuSampler().sample(model, timeout=1000 * _SECONDS, seed=seed).first.energy


def _program(family: Callable[[np.random.Generator], Program], rng: np.random.Generator) -> Model:
    program = family(rng)
    return *program.qubo(rng), program.reference()


def _tour(name: str, rng: np.random.Generator) -> Model:
    lengths = distances(name, OPTIONS.data_dir)
    return *permutation_qubo(np.roll(np.eye(len(lengths)), 1, axis=1), lengths, rng), TOURS[name]


def _assignment(name: str, rng: np.random.Generator) -> Model:
    return *permutation_qubo(*flows_and_distances(name, OPTIONS.data_dir), rng), ASSIGNMENTS[name]


def compare(name: str, draw: Callable[[np.random.Generator], Model], card: Scorecard) -> None:
    for seed in range(OPTIONS.seeds):
        matrix, constant, reference = draw(np.random.default_rng(seed))
        energies = [mqo_bench.solve(matrix, "qubo", _SECONDS, seed=seed).value]
        if importlib.util.find_spec("dwave"):
            energies.append(_by_tabu_search(matrix, seed))
            _is_ahead_of_tabu_search.append(energies[0] < energies[1])
        ours, *theirs = (100 * (energy + constant - reference) / abs(reference) for energy in energies)
        beside = f" (tabu search: {theirs[0]:.1f})" if theirs else ""
        card.at_most(f"{name}, seed {seed}, % above {reference:.0f}{beside}", ours, 2)


def count_the_wins() -> None:
    wins, models = sum(_is_ahead_of_tabu_search), len(_is_ahead_of_tabu_search)
    if models:
        low, high = share_interval(wins, models)
        print(f"      ahead of tabu search on {wins} of {models} models, which is {low:.0%} to {high:.0%} at 95%")


def looking(card: Scorecard) -> None:
    """What the search for constraints costs a model without any. `auto` allows it half of the budget."""
    for n, density in ((200, 1), (1000, 1), (3000, 0.01), (3000, 1), (6000, 0.1)):
        rng = np.random.default_rng(0)
        matrix = rng.integers(-100, 101, (n, n)) * (rng.random((n, n)) < density)
        graph, seconds = take_in(matrix, "qubo", InputOptions()).graph, []
        for _ in range(3):
            started = time.perf_counter()
            find_structure(graph, Budget(_SECONDS / 2, is_counted=False))
            seconds.append(time.perf_counter() - started)
        card.at_most(f"% of {_SECONDS} s on {n} variables of density {density}", 100 * sorted(seconds)[1] / _SECONDS, 2)


draws = {family.__name__: partial(_program, family) for family in FAMILIES}
draws |= {name: partial(_tour, name) for name in TOURS} | {name: partial(_assignment, name) for name in ASSIGNMENTS}
groups = {name: partial(compare, name, draw) for name, draw in draws.items()} | {"looking": looking}
run_groups(groups, OPTIONS.groups, count_the_wins)
