"""The hyperparameters of mQO and pmQO, and their defaults on a graph that the paper does not cover."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.parameters import COUNT, FRACTION, NON_NEGATIVE, POSITIVE, Parameter, Params
from mqo_bench.solvers.run import Run

_STABILITY_MARGIN = 0.9

ASCENT = {
    "mis": {
        "alpha": Parameter(float, "step size α", 0.8, POSITIVE),
        "momentum": Parameter(float, "heavy-ball momentum", None, FRACTION),
        "rho": Parameter(float, "share ρ of the vertices that a reset zeroes; 0 turns resets off", None, FRACTION),
        "t_gs": Parameter(int, "resets T_gs per outer loop", 60, "[0, 1e9]"),
        "gamma": Parameter(float, "edge penalty γ", 2.0, "(1, inf)"),
        "sigma": Parameter(float, "deviation σ of the noise on a start", 0.15, NON_NEGATIVE),
        "max_steps": Parameter(int, "steps after which an ascent is cut off and repaired", None, COUNT),
        "local_search": Parameter(bool, "end each outer loop with (1,2)-swaps", True),
    },
    "maxcut": {
        "alpha": Parameter(float, "step size α", None, POSITIVE),
        "momentum": Parameter(float, "heavy-ball momentum", 0.8, FRACTION),
        "rho": Parameter(float, "share ρ of the vertices that a reset zeroes; 0 turns resets off", 0.8, FRACTION),
        "t_gs": Parameter(int, "resets T_gs per outer loop", 90, "[0, 1e9]"),
        "lambda": Parameter(float, "perturbation λ", None, NON_NEGATIVE),
        "objective": Parameter(str, "the relaxation", "f_B", choices=("f_B", "f_A", "f_L", "f_P")),
        "sigma": Parameter(float, "deviation σ of the noise on a start", 0.15, NON_NEGATIVE),
        "limit_step": Parameter(bool, "lower α to where the ascent is stable", True),
        "tolerance": Parameter(float, "gradient below which an ascent has converged", None, NON_NEGATIVE),
        "max_steps": Parameter(int, "steps after which an ascent is cut off", None, COUNT),
        "local_search": Parameter(bool, "end each outer loop with 1- and 2-flips", True),
    },
}


def derive_mis(run: Run) -> Params:
    degree = 2 * run.graph.m / run.graph.n
    momentum = 0.3 if degree < 200 else 0.45 if degree < 1200 else 0.75
    rho = 0.7 if run.graph.n < 2000 else 0.6 if run.graph.density < 0.3 else 0.5
    # Twin vertices never part, whatever the step, so a small step gets little more than it needs to cross the box.
    alpha = min(run.params["alpha"], 1)
    return run.derive(momentum=momentum, rho=rho, max_steps=int(min(50 / alpha, 500 + 0.5 / alpha, 1e5)))


class Objective(NamedTuple):
    """A MaxCut relaxation, by its gradient `diagonal`·x − `coupling`·Ax − `bias`, and the step to take on it."""

    diagonal: Array
    coupling: float
    bias: float
    step: float


def derive_maxcut(run: Run, cuts: Cuts) -> Objective:
    # Heavy-ball ascent on −xᵀAx is stable only while α·2·λmax < 2·(1 + momentum).
    stable = _STABILITY_MARGIN * (1 + run.params["momentum"]) / (cuts.spectral_bound or 1)
    params = run.derive(
        alpha=min(stable, 0.1 / cuts.field_scale),
        max_steps=10 * run.graph.n if run.graph.is_dense and run.graph.n > 2000 else 2000,
        tolerance=0.1 * cuts.typical_weight,
        **{"lambda": 0.001 * cuts.typical_weight},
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


def degree_base(degrees: Array, component: Array) -> Array:
    """Return 1 − d(v)/Δ, where Δ is the largest degree in v's component. An isolated vertex gets 1."""
    largest = np.zeros(component.max() + 1)
    np.maximum.at(largest, component, degrees.astype(np.float64))
    return (1 - degrees / np.where(largest > 0, largest, 1)[component]).astype(np.float32)
