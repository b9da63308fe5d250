"""The hyperparameters of mQO and pmQO in each reading, and their defaults on a graph that the paper does not cover."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import MAXCUT, MIS
from mqo_bench.solvers.base import COUNT, FRACTION, NON_NEGATIVE, POSITIVE, Parameter
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.run import Params, Run

Parameters = dict[str, dict[str, Parameter]]
"""By problem, then by name."""

_STABILITY_MARGIN = 0.9
_LONG_TAIL_FROM = 2000
"""On a dense graph with more vertices, an ascent's slow tail is worth much of the cut, and gets 10 steps a vertex."""

PRINTED: Parameters = {
    MIS: {
        "alpha": Parameter(float, "step size α", 0.8, POSITIVE),
        "momentum": Parameter(float, "heavy-ball momentum", None, FRACTION),
        "rho": Parameter(float, "share ρ that a reset zeroes; 0 turns resets off", None, FRACTION),
        "t_gs": Parameter(int, "resets T_gs per outer loop", 60, "[0, 1e9]"),
        "gamma": Parameter(float, "edge penalty γ", 2.0, "(1, inf)"),
        "sigma": Parameter(float, "deviation σ of the noise on a start", 0.15, NON_NEGATIVE),
        "max_steps": Parameter(int, "steps after which an ascent is cut off", None, COUNT),
        "local_search": Parameter(bool, "search locally with (1,2)-swaps", True),
    },
    MAXCUT: {
        "alpha": Parameter(float, "step size α", None, POSITIVE),
        "momentum": Parameter(float, "heavy-ball momentum", 0.8, FRACTION),
        "rho": Parameter(float, "share ρ of the vertices that a reset zeroes; 0 turns resets off", 0.8, FRACTION),
        "t_gs": Parameter(int, "resets T_gs per outer loop", 90, "[0, 1e9]"),
        "lambda": Parameter(float, "perturbation λ", None, NON_NEGATIVE),
        "objective": Parameter(str, "the relaxation", "f_B", choices=("f_B", "f_A", "f_L", "f_P")),
        "sigma": Parameter(float, "deviation σ of the noise on a start", 0.15, NON_NEGATIVE),
        "limit_step": Parameter(bool, "lower α to where the ascent is stable", True),
        "tolerance": Parameter(float, "gradient below which an ascent has come to rest", None, NON_NEGATIVE),
        "max_steps": Parameter(int, "steps after which an ascent is cut off", None, COUNT),
        "local_search": Parameter(bool, "search locally with 1- and 2-flips", True),
    },
}


def with_defaults(known: Parameters, defaults: dict[str, Params]) -> Parameters:
    return {
        problem: own | {name: replace(own[name], default=value) for name, value in defaults.get(problem, {}).items()}
        for problem, own in known.items()
    }


AS_RUN = with_defaults(
    PRINTED, {MIS: {"gamma": 1.01, "sigma": math.sqrt(2), "rho": 0.7}, MAXCUT: {"sigma": math.sqrt(0.5)}}
)


class Reading(NamedTuple):
    """The points on which the printed algorithms and the authors' scripts differ, beyond a parameter's value."""

    restarts: bool
    """Resets start from the best of the outer loop, and not of the whole run."""
    scales_start: bool
    """The degree-based start is divided by its maximum, and has no noise in the first loop."""
    drops_unconverged: bool
    """A reset counts only if its ascent has converged. In pmQO, the first chains to converge end their batch."""
    pool_keeps_repeats: bool
    """pmQO: one solution may hold several places in the pool."""
    membership: float
    """MIS: the vertices above this form the set."""
    resets_members: bool
    """MIS: ρ is a share of the members, and not of all vertices."""
    wall: float
    """MaxCut: a reset's ascent has converged once every |x| has reached this. With 0, once it has come to rest."""
    searches_every_ascent: bool
    """MaxCut: best improvement after every ascent, and not first improvement once a loop."""
    set_steps: int | None
    cut_steps: int
    """The default step caps. Without one, it follows from α."""
    perturbation: float


BY_THE_PAPER = Reading(
    restarts=False,
    scales_start=False,
    drops_unconverged=False,
    pool_keeps_repeats=False,
    membership=0.5,
    resets_members=False,
    wall=0.0,
    searches_every_ascent=False,
    set_steps=None,
    cut_steps=2000,
    perturbation=1e-3,
)
BY_THE_SCRIPTS = Reading(
    restarts=True,
    scales_start=True,
    drops_unconverged=True,
    pool_keeps_repeats=True,
    membership=0.0,
    resets_members=True,
    wall=0.6,
    searches_every_ascent=True,
    set_steps=1000,
    cut_steps=3000,
    perturbation=1e-8,
)


def derive_mis(run: Run, reading: Reading) -> Params:
    """The momentum and ρ step between the values that the paper gives its ER graphs."""
    degree = 2 * run.graph.m / run.graph.n
    momentum = 0.3 if degree < 200 else 0.45 if degree < 1200 else 0.75
    rho = 0.7 if run.graph.n < 2000 else 0.6 if run.graph.density < 0.3 else 0.5
    # Twin vertices never part, whatever the step, so a small step gets little more than it needs to cross the box.
    alpha = min(run.params["alpha"], 1)
    steps = reading.set_steps or int(min(50 / alpha, 500 + 0.5 / alpha, 1e5))
    return run.derive(momentum=momentum, rho=rho, max_steps=steps)


class Objective(NamedTuple):
    """A MaxCut relaxation, by its gradient `diagonal`·x − `coupling`·Ax − `bias`, and the step to take on it."""

    diagonal: Array
    coupling: float
    bias: float
    step: float


def derive_maxcut(run: Run, cuts: Cuts, reading: Reading) -> Objective:
    # Heavy-ball ascent on −xᵀAx is stable only while α·2·λmax < 2·(1 + momentum).
    stable = _STABILITY_MARGIN * (1 + run.params["momentum"]) / (cuts.spectral_bound or 1)
    params = run.derive(
        alpha=min(stable, 0.1 / cuts.field_scale),
        max_steps=10 * run.graph.n if run.graph.is_dense and run.graph.n > _LONG_TAIL_FROM else reading.cut_steps,
        tolerance=0.1 * cuts.typical_weight,
        **{"lambda": reading.perturbation * cuts.typical_weight},
    )
    alpha, perturbation, degrees = params["alpha"], params["lambda"], cuts.weighted_degrees
    limited = min(alpha, stable) if params["limit_step"] else alpha
    objective = {
        "f_B": Objective(np.zeros(len(degrees)), 2.0, perturbation, limited),
        "f_A": Objective(np.zeros(len(degrees)), 2.0, 0.0, limited),
        "f_L": Objective(degrees / 2, 0.5, 0.0, alpha),
        "f_P": Objective(2 * (degrees + perturbation), 2.0, 0.0, alpha),
    }[params["objective"]]
    run.derive(step_used=objective.step)
    return objective


def degree_base(degrees: Array, component: Array, reading: Reading) -> Array:
    """Return 1 − d(v)/Δ, where Δ is the largest degree in v's component. An isolated vertex gets 1."""

    def largest(values: Array) -> Array:
        tops = np.zeros(component.max() + 1)
        np.maximum.at(tops, component, values.astype(np.float64))
        return np.asarray(tops[component])

    base = 1 - degrees / np.where((top := largest(degrees)) > 0, top, 1)
    if reading.scales_start:  # a regular graph has nothing to divide by, and starts in the middle
        base = np.divide(base, top := largest(base), out=np.full(len(base), 0.5), where=top > 0)
    return np.asarray(base, np.float32)
