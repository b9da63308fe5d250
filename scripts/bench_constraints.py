"""`auto` on QUBOs made of a cost and squared penalties, beside dwave-samplers' tabu search if that is installed."""

import importlib.util
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from common import Scorecard, run_groups
from constrained_models import FAMILIES, Program

import mqo_bench

_SECONDS, _SEED = 5, 0


def _by_auto(matrix: np.ndarray) -> float:
    return mqo_bench.solve(matrix, "qubo", _SECONDS).value


def _by_tabu_search(matrix: np.ndarray) -> float:
    from dimod import BinaryQuadraticModel
    from dwave.samplers import TabuSampler

    model = BinaryQuadraticModel(matrix, "BINARY")
    return TabuSampler().sample(model, timeout=1000 * _SECONDS, seed=_SEED).first.energy


def compare(family: Callable[[np.random.Generator], Program], card: Scorecard) -> None:
    rng = np.random.default_rng(_SEED)
    program = family(rng)
    matrix, constant = program.qubo(rng)
    reference = program.reference()

    def percent_above(energy: float) -> float:
        return 100 * (energy + constant - reference) / abs(reference)

    card.at_most(f"{family.__name__}, % above HiGHS's {reference:g}", percent_above(_by_auto(matrix)), 2)
    if importlib.util.find_spec("dwave"):
        print(f"      dwave-samplers' tabu search: {percent_above(_by_tabu_search(matrix)):.3f}", flush=True)


run_groups({family.__name__: partial(compare, family) for family in FAMILIES}, sys.argv[1:])
