"""pmQO's engine for a GPU. A batch is a B × n tensor with one chain per row.

The host waits for the device once for each test of the batch, or for each stretch if every step is tested.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.devices import DeviceMatrix, to_device, to_host
from mqo_bench.solvers.mqo.batch import Batch, Engine, best_rows
from mqo_bench.solvers.mqo.settings import Reading
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.stretches import STRETCH, Ascent, Motion, Stepper, are_maximal_independent, ascend, gradient
from mqo_bench.solvers.swaps import rounded


class Rule(NamedTuple):
    ascent: Ascent
    has_converged: Callable[[DeviceMatrix, "Rule", Motion], Tensor]
    threshold: Tensor
    """For that test."""
    first_ends_all: bool


class Chains(NamedTuple):
    x: Tensor
    velocity: Tensor
    ends: Tensor
    """Where each chain was at its last test. It is not tested again once it has passed."""
    done: Tensor


def _is_a_maximal_set(matrix: DeviceMatrix, rule: Rule, motion: Motion) -> Tensor:
    return are_maximal_independent(matrix, motion.x > rule.threshold)


def _is_at_the_walls(matrix: DeviceMatrix, rule: Rule, motion: Motion) -> Tensor:
    return (motion.x.abs() >= rule.threshold).all(1)


def _is_at_rest(matrix: DeviceMatrix, rule: Rule, motion: Motion) -> Tensor:
    """Tell whether neither its velocity nor its gradient would move a chain."""
    x, alpha = motion.x, rule.ascent.alpha
    moves = [
        ((x + alpha * push).clamp_(-1, 1) - x).abs() for push in (motion.velocity, gradient(matrix, rule.ascent, x))
    ]
    return (torch.maximum(*moves) <= alpha * rule.threshold).all(1)


def _tested(matrix: DeviceMatrix, rule: Rule, chains: Chains, motion: Motion) -> Chains:
    has_ended = chains.done | chains.done.any() if rule.first_ends_all else chains.done
    done = chains.done | (rule.has_converged(matrix, rule, motion) & ~has_ended)
    return Chains(*motion, torch.where(has_ended[:, None], chains.ends, motion.x), done)


def _ascend_and_test(matrix: DeviceMatrix, rule: Rule, chains: Chains, steps: int) -> Chains:
    for _ in range(steps):
        chains = _tested(matrix, rule, chains, ascend(matrix, rule.ascent, Motion(chains.x, chains.velocity), 1))
    return chains


class TorchChains(Engine):
    def __init__(self, run: Run, reading: Reading, stepper: Stepper) -> None:
        super().__init__(run, reading)
        self.stepper, self.matrix = stepper, stepper.matrix
        self._base, self._rule = self._number(self.base), self._own_rule()

    def _number(self, value: Array | float) -> Tensor:
        return to_device(value, self.matrix.device)

    def _own_rule(self) -> Rule:
        raise NotImplementedError

    def _round(self, x: Tensor, done: Tensor, *, are_finished: bool) -> tuple[Tensor, Tensor]:
        """Return each chain's solution as booleans, and its value. `are_finished` if only those that are done count."""
        raise NotImplementedError

    def _zero_share(self, solutions: Tensor, keys: Tensor) -> Tensor:
        """Return the solutions as points, each with a share ρ zeroed. `keys` has a random number for each entry."""
        raise NotImplementedError

    def has_time(self) -> bool:
        return self.stepper.has_time(self.run)

    def _advance(self, chains: Chains, taken: int) -> tuple[Chains, int]:
        """Go on to the next test, or as far as there is time. Return the steps so far too."""
        every, cap = self.params["check_every"], self.params["max_steps"]
        wanted = STRETCH if every == 1 else every - taken % every
        steps = self.stepper.affordable(self.run, len(chains.x), min(wanted, cap - taken))
        if every == 1:
            return self.stepper.take(_ascend_and_test, self._rule, chains, steps), taken + steps
        motion = self.stepper.take(ascend, self._rule.ascent, Motion(chains.x, chains.velocity), steps)
        if steps == wanted or taken + steps == cap:
            return _tested(self.matrix, self._rule, chains, motion), taken + steps
        return chains._replace(x=motion.x, velocity=motion.velocity), taken + steps

    def _run(self, x: Tensor) -> Batch:
        chains = Chains(x, torch.zeros_like(x), x.clone(), torch.zeros(len(x), dtype=torch.bool, device=x.device))
        needed, converged, taken = 1 if self._rule.first_ends_all else len(x), 0.0, 0
        while converged < needed and taken < self.params["max_steps"] and self.has_time():
            chains, taken = self._advance(chains, taken)
            converged = self.stepper.wait_for(chains.done.sum())
        ends = torch.where(chains.done[:, None], chains.ends, chains.x)
        solutions, values = self._round(ends, chains.done, are_finished=converged >= needed)
        if converged >= needed:
            values = torch.where(chains.done, values, -torch.inf)
        return self._best_of(solutions, values, has_converged=converged > 0)

    def _best_of(self, solutions: Tensor, values: Tensor, *, has_converged: bool) -> Batch:
        """A value of minus infinity says that the chain does not count."""
        count, keeps_repeats = self.params["pool"], self.reading.pool_keeps_repeats
        order = values.argsort(descending=True, stable=True)[: count if keeps_repeats else None]
        rows, scores = to_host(solutions[order]), to_host(values[order])
        best = best_rows(rows, scores[np.isfinite(scores)], count, keeps_repeats=keeps_repeats)
        return Batch(rows[best], scores[best], has_converged)

    def ascend(self, starts: Array) -> Batch:
        return self._run(self._number(starts))

    def ascend_with_noise(self, sigma: float) -> Batch:
        noise = torch.randn(self.params["batch"], self.matrix.n, device=self.matrix.device)
        return self._run(noise.mul_(sigma).add_(self._base).clamp_(self.floor, 1))

    def reset(self, parents: Array) -> Batch:
        chains, device = self.params["batch"], self.matrix.device
        picked = torch.from_numpy(parents).to(device)[torch.randint(len(parents), (chains,), device=device)]
        return self._run(self._zero_share(picked, torch.rand(chains, self.matrix.n, device=device)))

    def _zero_share_of_all(self, points: Tensor, keys: Tensor) -> Tensor:
        zeroed = keys.topk(int(self.params["rho"] * self.run.graph.n), sorted=False).indices
        return points.scatter_(1, zeroed, 0.0)


class TorchSetChains(TorchChains):
    def _own_rule(self) -> Rule:
        alpha, momentum, gamma = (self._number(self.params[name]) for name in ("alpha", "momentum", "gamma"))
        ascent = Ascent(alpha, momentum, coupling=-gamma, bias=self._number(1))
        return Rule(ascent, _is_a_maximal_set, self._number(self.reading.membership), self.reading.drops_unconverged)

    def _round(self, x: Tensor, done: Tensor, *, are_finished: bool) -> tuple[Tensor, Tensor]:
        chosen, counts = x > self.reading.membership, torch.ones_like(done)
        if not are_finished:
            chosen = torch.where(done[:, None], chosen, self.matrix.independent_sets(x, self.has_time))
        if not are_finished and not self.has_time():  # then the host has the time to repair one
            chosen[0] = torch.from_numpy(rounded(self.run.graph.adjacency(), to_host(x[0]))).to(x.device)
            counts[1:] = done[1:]
        return chosen, torch.where(counts, chosen.sum(1).double(), -torch.inf)

    def _zero_share(self, solutions: Tensor, keys: Tensor) -> Tensor:
        if not self.reading.resets_members:
            return self._zero_share_of_all(solutions.float(), keys)
        ranks = keys.masked_fill_(~solutions, 2).argsort(1).argsort(1)  # the members come first, in a random order
        quotas = (self.params["rho"] * solutions.sum(1, keepdim=True).double()).floor()
        return (solutions & (ranks >= quotas)).float()


class TorchCutChains(TorchChains):
    def _own_rule(self) -> Rule:
        own, wall = self.objective, self.reading.wall
        numbers = (own.step, self.params["momentum"], -own.coupling, -own.bias, own.diagonal)
        alpha, momentum, coupling, bias, diagonal = map(self._number, numbers)
        test, threshold = (_is_at_the_walls, wall) if wall else (_is_at_rest, self.params["tolerance"])
        ascent = Ascent(alpha, momentum, coupling, bias, diagonal, floor=-1.0)
        return Rule(ascent, test, self._number(threshold), self.reading.drops_unconverged)

    def _round(self, x: Tensor, done: Tensor, *, are_finished: bool) -> tuple[Tensor, Tensor]:
        sides = x > 0
        if not are_finished and not self.has_time():  # only the first chain gets the care that an unfinished one needs
            spins = self.cuts.round_unfinished(to_host(x[0]), self.run.rng)
            sides[0] = torch.from_numpy(self.cuts.side(spins)).to(x.device)
        return sides, self.matrix.cuts(sides)

    def _zero_share(self, solutions: Tensor, keys: Tensor) -> Tensor:
        return self._zero_share_of_all(torch.where(solutions, 1.0, -1.0), keys)
