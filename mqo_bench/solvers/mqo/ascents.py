"""The working arrays of one compiled ascent. mQO has one set of them, and pmQO one for each thread."""

import numpy as np

from mqo_bench.kernels.arrays import Array, bitmap, vector
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.mqo import ascent_kernels, set_kernels
from mqo_bench.solvers.mqo.settings import Objective, Reading
from mqo_bench.solvers.parameters import Params

_NARROW_FROM, _NARROW_UP_TO_MOMENTUM = 4000, 0.9
"""On a smaller graph a subgraph saves nothing, and under a higher momentum a velocity is too slow to settle."""
_NARROWING_MARGIN = 0.3
"""In typical gradients. A wider margin leaves more coordinates in the subgraph; a narrower one rebuilds it more."""


def set_ascent(n: int, params: Params, reading: Reading, rng: Array, tally: Array) -> set_kernels.Ascent:
    return set_kernels.Ascent(
        alpha=params["alpha"],
        momentum=params["momentum"],
        gamma=params["gamma"],
        membership=reading.membership,
        max_steps=params["max_steps"],
        x=vector(n),
        velocity=vector(n),
        product=vector(n),
        change=vector(n),
        rows=vector(n, np.int32),
        moved=bitmap(n),
        support=bitmap(n),
        chosen=bitmap(n),
        covered=bitmap(n),
        rng=rng,
        tally=tally,
    )


def _narrowing(cuts: Cuts, coupling: float, momentum: float) -> ascent_kernels.Narrowing:
    is_worth_it = cuts.graph.is_dense and cuts.graph.n > _NARROW_FROM and momentum <= _NARROW_UP_TO_MOMENTUM
    n = cuts.graph.n if is_worth_it else 0
    return ascent_kernels.Narrowing(
        margin=_NARROWING_MARGIN * coupling * cuts.field_scale if n else 0.0,
        point=ascent_kernels.Point(vector(n), vector(n), vector(n), vector(n)),
        origin=vector(n),
        inside=bitmap(n),
        listed=vector(n, np.int32),
        room=cuts.graph.room(),
    )


def cut_ascent(cuts: Cuts, params: Params, objective: Objective, rng: Array, tally: Array) -> ascent_kernels.Ascent:
    n = cuts.graph.n
    diagonal = vector(n)
    diagonal[:n] = objective.diagonal
    return ascent_kernels.Ascent(
        alpha=objective.step,
        coupling=objective.coupling,
        bias=objective.bias,
        momentum=params["momentum"],
        tolerance=params["tolerance"],
        max_steps=params["max_steps"],
        diagonal=diagonal,
        x=vector(n),
        velocity=vector(n),
        product=vector(n),
        change=vector(n),
        rows=vector(n, np.int32),
        narrowing=_narrowing(cuts, objective.coupling, params["momentum"]),
        rng=rng,
        tally=tally,
    )
