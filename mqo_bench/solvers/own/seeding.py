"""Seeding the generators of random numbers that a user's solver has, so that each seed has its own draws."""

import random
import sys
from typing import Any

import numpy as np

from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.own.fingerprints import is_a_generator, reached_from

_generators: dict[str, list[Any]] = {}


def generators_of(code: UserCode) -> list[Any]:
    """Return those that were made as the code was loaded. Every fork would start them from the same state."""
    if code.digest not in _generators:
        _generators[code.digest] = list(filter(is_a_generator, reached_from(code.load())))
    return _generators[code.digest]


def seed_generators(code: UserCode, seed: int) -> None:
    for place, generator in enumerate(generators_of(code)):
        own_seed = int(np.random.SeedSequence([seed, place]).generate_state(1)[0])
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(own_seed).state
        elif isinstance(generator, np.random.RandomState | random.Random):
            generator.seed(own_seed)
        else:
            generator.manual_seed(own_seed)
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
