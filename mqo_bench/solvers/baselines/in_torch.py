"""pCQO and RLSA on a batch of chains in torch. `cqo` and `rlsa` state the methods."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import MAXCUT
from mqo_bench.solvers.devices import DeviceMatrix, to_device, to_host
from mqo_bench.solvers.run import Run, clock
from mqo_bench.solvers.stretches import STRETCH, Ascent, Motion, Stepper, are_maximal_independent, ascend

_STEPS_BETWEEN_WAITS = 5 * STRETCH
"""Without a wait, the clock tells only how much work has been queued."""
_DECODING_SHARE = 0.1
"""Of the time left, what a batch of RLSA leaves for decoding its chains."""


def _best_row(rows: Tensor, values: Tensor) -> Array:
    """An index that is a plain number would cost a second wait for the device."""
    return np.asarray(to_host(rows[values.argmax(0, keepdim=True)])[0])


def pcqo(run: Run, stepper: Stepper, start: Array) -> None:
    """An iteration is a period of the whole batch."""
    params, matrix, number = run.params, stepper.matrix, partial(to_device, device=stepper.matrix.device)
    reward = number(params["gamma_clique"])
    coupling = -number(params["gamma"]) - reward
    rule = Ascent(number(params["alpha"]), number(params["momentum"]), coupling, number(1), -reward, mass=reward)
    x = number(start).repeat(params["batch"], 1)
    motion = Motion(x, torch.zeros_like(x))
    for _ in run.loop():
        motion, left = motion._replace(x=motion.x + params["sigma"] * torch.randn_like(x)), params["period"]
        while left and stepper.has_time(run):
            steps = stepper.affordable(run, len(x), min(left, _STEPS_BETWEEN_WAITS))
            motion, left = stepper.take(ascend, rule, motion, steps), left - steps
            stepper.wait_for(motion.x[0, 0])
        chosen = motion.x > 0.5
        sets = chosen & are_maximal_independent(matrix, chosen)[:, None]
        if (best := _best_row(sets, sets.sum(1))).any():
            run.offer_set(best)
        if not stepper.has_time(run):
            return


class Langevin(NamedTuple):
    """RLSA's rule for one stretch."""

    quadratic: Tensor
    linear: Tensor
    flips: int
    noise: Tensor
    """For each step, 2τ times logistic variates: Δ − θ exceeds one with probability sigmoid((Δ − θ)/(2τ))."""


class Annealing(NamedTuple):
    x: Tensor
    best: Tensor
    lowest: Tensor
    """The H of `best`."""


def langevin_steps(matrix: DeviceMatrix, rule: Langevin, state: Annealing, steps: int) -> Annealing:
    x, best, lowest = state
    for step in range(steps):
        pull = matrix.times(x) * rule.quadratic
        energy = (x * (pull / 2 - rule.linear)).sum(1, dtype=torch.float64)
        best, lowest = torch.where((energy < lowest)[:, None], x, best), torch.minimum(energy, lowest)
        drops = (2 * x - 1) * (pull - rule.linear)
        threshold = drops.topk(rule.flips).values[:, -1:]
        x = torch.where(drops - threshold > rule.noise[step], 1 - x, x)
    return Annealing(x, best, lowest)


def _anneal(run: Run, stepper: Stepper, quadratic: Tensor, linear: Tensor) -> Annealing:
    """It cools by the clock if the steps would not end. One more step than those scores the last state."""
    params, n, device = run.params, stepper.matrix.n, stepper.matrix.device
    x = (torch.rand(params["chains"], n, device=device) < 0.5).float()
    state = Annealing(x, x.clone(), torch.full_like(x[:, 0], torch.inf, dtype=torch.float64))
    started, seconds, taken, progress = clock(), (1 - _DECODING_SHARE) * run.remaining(), 0, 0.0
    while taken <= params["steps"] and progress <= 1 and not run.is_called_off():
        steps = stepper.affordable(run, len(x), min(STRETCH, params["steps"] + 1 - taken))
        per_step = max(1 / params["steps"], progress / max(taken, 1))
        taus = params["tau"] * (1 - progress - per_step * torch.arange(STRETCH, device=device)).clamp(min=1e-9)
        noise = torch.rand(STRETCH, *x.shape, device=device).logit_().mul_(2 * taus[:, None, None])
        state = stepper.take(langevin_steps, Langevin(quadratic, linear, min(params["flips"], n), noise), state, steps)
        stepper.wait_for(state.lowest[0])
        taken += steps
        progress = max(taken / params["steps"], (clock() - started) / max(seconds, 1e-9))
    return state


def rlsa(run: Run, stepper: Stepper, quadratic: float, linear: Array, least_gain: float) -> Iterator[Array]:
    """Yield each batch's state of lowest H, in case the time runs out, and then the best once all are decoded."""
    matrix, has_time = stepper.matrix, partial(stepper.has_time, run)
    energy = to_device(quadratic, matrix.device), to_device(linear, matrix.device)
    for _ in run.loop():
        _, states, lowest = _anneal(run, stepper, *energy)
        yield _best_row(states, -lowest)
        if not has_time():
            return
        if run.problem == MAXCUT:
            values = matrix.cuts(solutions := matrix.descended(states > 0, least_gain, has_time))
        else:
            values = (solutions := matrix.independent_sets(states, has_time)).sum(1)
        if not run.remaining():
            return
        yield _best_row(solutions, values)
