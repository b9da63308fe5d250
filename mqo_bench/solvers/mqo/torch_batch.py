"""pmQO's engine for a GPU. A batch is a B × n tensor with one chain per row.

`advance`, `converged` and `reset_points` never read a value back, so on a GPU they only queue work. The host looks at
the batch once per `check_every` steps.
"""

import numpy as np
import torch
from torch import Tensor

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.mqo.batch import Batch, Engine, best_rows
from mqo_bench.solvers.mqo.settings import Reading
from mqo_bench.solvers.run import Run, clock
from mqo_bench.solvers.swaps import rounded

_STEPS_KEPT_BACK = 3
"""Testing and scoring a batch cost about as much as this many steps."""
_FIRST_CALLS_LEFT = 1.5
"""Another step is tried if the time left would hold one as slow as the first, with half as much to spare."""


class TorchChains(Engine):
    def __init__(self, run: Run, reading: Reading, matrix: DeviceMatrix) -> None:
        super().__init__(run, reading)
        self.matrix = matrix
        self.generator = torch.Generator(run.device).manual_seed(run.seed) if matrix.device == run.device else None
        self._seconds_per_step, self._timed_chains = 0.0, 0
        self._is_first_call = True

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        """Take momentum steps in place."""
        raise NotImplementedError

    def converged(self, x: Tensor, velocity: Tensor) -> Tensor:
        raise NotImplementedError

    def _round(self, x: Tensor, done: Tensor) -> tuple[Tensor, Tensor]:
        """Return each chain's solution as booleans, and its value. `done` tells which chains have converged."""
        raise NotImplementedError

    def _zero_share(self, solutions: Tensor, keys: Tensor) -> Tensor:
        """Return the solutions as points, each with a share ρ zeroed. `keys` has a random number for each entry."""
        raise NotImplementedError

    def reset_points(self, parents: Tensor) -> Tensor:
        chains, device = self.params["batch"], self.matrix.device
        picks = torch.randint(len(parents), (chains,), generator=self.generator, device=device)
        keys = torch.rand(chains, self.run.graph.n, generator=self.generator, device=device)
        return self._zero_share(parents[picks], keys)

    def has_time(self) -> bool:
        return self.run.remaining() > (1 + _STEPS_KEPT_BACK) * self._seconds_per_step

    def _take_steps(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        """Advance in stretches that the time left is sure to cover."""
        if len(x) != self._timed_chains:
            self._seconds_per_step, self._timed_chains, self._is_first_call = 0.0, len(x), True
        while steps and self.has_time():
            stretch = 1
            if self._seconds_per_step:
                affordable = self.run.remaining() / self._seconds_per_step - _STEPS_KEPT_BACK
                stretch = max(1, int(min(steps, affordable / 2)))
            started = clock()
            self.advance(x, velocity, stretch)
            if x.is_cuda:
                torch.cuda.synchronize()
            seconds, steps = (clock() - started) / stretch, steps - stretch
            # The first call with a new shape may choose and load a kernel. If a second one fits, that is the measure.
            if not self._is_first_call or self.run.remaining() < _FIRST_CALLS_LEFT * seconds:
                self._seconds_per_step = max(0.9 * self._seconds_per_step, seconds)
            self._is_first_call = False

    def _run(self, x: Tensor) -> Batch:
        cap, stretch = self.params["max_steps"], self.params["check_every"]
        first_ends_all = self.reading.drops_unconverged
        velocity, ends = torch.zeros_like(x), x.clone()
        done = torch.zeros(len(x), dtype=torch.bool, device=x.device)
        for taken in range(0, cap, stretch):
            self._take_steps(x, velocity, min(stretch, cap - taken))
            ends = torch.where(done[:, None], ends, x)  # a chain ends at the first test that it passes
            done |= self.converged(x, velocity)
            if bool(done.any() if first_ends_all else done.all()) or not self.has_time():
                break
        has_converged = bool(done.any())
        if first_ends_all and has_converged:
            ends, done = ends[done], done[done]
        solutions, values = (tensor.cpu().numpy() for tensor in self._round(ends, done))
        best = best_rows(solutions, values, self.params["pool"], keeps_repeats=self.reading.pool_keeps_repeats)
        return Batch(solutions[best], values[best], has_converged)

    def ascend(self, starts: Array) -> Batch:
        return self._run(torch.tensor(starts, device=self.matrix.device))

    def reset(self, parents: Array) -> Batch:
        return self._run(self.reset_points(torch.from_numpy(parents).to(self.matrix.device)))

    def _zero_share_of_all(self, points: Tensor, keys: Tensor) -> Tensor:
        zeroed = keys.topk(int(self.params["rho"] * self.run.graph.n), sorted=False).indices
        return points.scatter_(1, zeroed, 0.0)


class TorchSetChains(TorchChains):
    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        for _ in range(steps):
            velocity.mul_(self.params["momentum"]).sub_(self.matrix.times(x), alpha=self.params["gamma"]).add_(1)
            x.add_(velocity, alpha=self.params["alpha"]).clamp_(0, 1)

    def converged(self, x: Tensor, velocity: Tensor) -> Tensor:
        """A set is maximal and independent if its members, and only they, have no neighbour in it."""
        chosen = x > self.reading.membership
        return ((self.matrix.times(chosen) == 0) == chosen).all(1)

    def _round(self, x: Tensor, done: Tensor) -> tuple[Tensor, Tensor]:
        chosen = x > self.reading.membership
        if not bool(done.all()):
            adj = self.run.graph.adjacency()
            repaired = np.stack([rounded(adj, row) for row in x[~done].cpu().numpy()])
            chosen[~done] = torch.from_numpy(repaired).to(x.device)
        return chosen, chosen.sum(1).double()

    def _zero_share(self, solutions: Tensor, keys: Tensor) -> Tensor:
        if not self.reading.resets_members:
            return self._zero_share_of_all(solutions.float(), keys)
        ranks = keys.masked_fill_(~solutions, 2).argsort(1).argsort(1)  # the members come first, in a random order
        quotas = (self.params["rho"] * solutions.sum(1, keepdim=True).double()).floor()
        return (solutions & (ranks >= quotas)).float()


class TorchCutChains(TorchChains):
    def __init__(self, run: Run, reading: Reading, matrix: DeviceMatrix) -> None:
        super().__init__(run, reading, matrix)
        self._diagonal = torch.from_numpy(self.objective.diagonal).float().to(matrix.device)

    def _gradient(self, x: Tensor) -> Tensor:
        gradient = self.matrix.times(x).mul_(-self.objective.coupling).sub_(self.objective.bias)
        return gradient.addcmul_(self._diagonal, x)

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        for _ in range(steps):
            velocity.mul_(self.params["momentum"]).add_(self._gradient(x))
            x.add_(velocity, alpha=self.objective.step).clamp_(-1, 1)

    def converged(self, x: Tensor, velocity: Tensor) -> Tensor:
        if self.reading.wall:
            return (x.abs() >= self.reading.wall).all(1)
        # A chain is at rest if neither its velocity nor its gradient would move it.
        step = self.objective.step
        moves = [((x + step * push).clamp_(-1, 1) - x).abs() for push in (velocity, self._gradient(x))]
        return (torch.maximum(*moves) <= step * self.params["tolerance"]).all(1)

    def _round(self, x: Tensor, done: Tensor) -> tuple[Tensor, Tensor]:
        sides = x > 0
        if not self.has_time():  # only the first chain gets the care that an unfinished one needs
            spins = self.cuts.round_unfinished(x[0].cpu().numpy(), self.run.rng)
            sides[0] = torch.from_numpy(self.cuts.side(spins)).to(x.device)
        return sides, self.matrix.cuts(sides)

    def _zero_share(self, solutions: Tensor, keys: Tensor) -> Tensor:
        return self._zero_share_of_all(torch.where(solutions, 1.0, -1.0), keys)
