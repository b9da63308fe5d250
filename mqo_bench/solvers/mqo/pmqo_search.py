"""The tensor side of pmQO. A batch is a B × n tensor with one chain per row.

`advance`, `reset` and `Pool.merge` never read a value back, so on a GPU they only queue work. The host looks at the
batch once per `check_every` steps, and the ascent ends as soon as any chain has converged.
"""

import numpy as np
import torch
from torch import Tensor

from mqo_bench.problems import MAXCUT, MIS
from mqo_bench.problems.cuts import Cuts
from mqo_bench.problems.independent_sets import rounded, swapped
from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.mqo.settings import BY_THE_SCRIPTS, degree_base, derive_maxcut, derive_mis
from mqo_bench.solvers.run import Run, clock

_READING = BY_THE_SCRIPTS._replace(set_steps=4000)
_STEPS_KEPT_BACK = 3
"""Testing and scoring a batch cost about as much as this many steps."""


class Pool:
    """The K best solutions, best first, repeats and all. Among equals the older one stays ahead."""

    def __init__(self, n: int, size: int, device: str) -> None:
        self.size = size
        self.solutions = torch.zeros(0, n, dtype=torch.bool, device=device)
        self.values = torch.zeros(0, dtype=torch.float64, device=device)

    def merge(self, solutions: Tensor, values: Tensor) -> None:
        solutions, values = torch.cat([self.solutions, solutions]), torch.cat([self.values, values])
        order = values.argsort(descending=True, stable=True)[: self.size]
        self.solutions, self.values = solutions[order], values[order]


class BatchSearch:
    base: Tensor
    """The degree-based start."""

    def __init__(self, run: Run, matrix: DeviceMatrix) -> None:
        self.run, self.params, self.matrix = run, run.params, matrix
        self.pool = Pool(run.graph.n, run.params["pool"], matrix.device)
        self.generator = torch.Generator(run.device).manual_seed(run.seed) if matrix.device == run.device else None
        self.step_seconds = 0.0
        self.repairs = False
        """Whether chains count that have not converged, which is when the start itself did not. See `search`."""

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        """Take momentum steps in place."""
        raise NotImplementedError

    def converged(self, x: Tensor) -> Tensor:
        raise NotImplementedError

    def round(self, x: Tensor, *, has_converged: bool) -> tuple[Tensor, Tensor]:
        """Return each chain's solution as booleans, and its value."""
        raise NotImplementedError

    def reset(self) -> Tensor:
        """Return a batch of solutions from the pool, each with a share ρ zeroed."""
        raise NotImplementedError

    def outer_loop(self) -> None:
        raise NotImplementedError

    def _draw(self) -> tuple[Tensor, Tensor]:
        """Return a solution from the pool for each chain, and a random key for each of its entries."""
        chains, (size, n) = self.params["batch"], self.pool.solutions.shape
        picks = torch.randint(size, (chains,), generator=self.generator, device=self.matrix.device)
        return self.pool.solutions[picks], torch.rand(chains, n, generator=self.generator, device=self.matrix.device)

    def has_time(self) -> bool:
        return self.run.remaining() > (1 + _STEPS_KEPT_BACK) * self.step_seconds

    def _take_steps(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        """Advance in stretches that the time left is sure to cover."""
        while steps and self.has_time():
            affordable = self.run.remaining() / self.step_seconds - _STEPS_KEPT_BACK if self.step_seconds else 1
            start, stretch = clock(), max(1, int(min(steps, affordable / 2)))
            self.advance(x, velocity, stretch)
            if x.is_cuda:
                torch.cuda.synchronize()
            self.step_seconds = max(0.9 * self.step_seconds, (clock() - start) / stretch)
            steps -= stretch

    def ascend(self, x: Tensor) -> None:
        """Ascend until any chain has converged, and merge those that have into the pool."""
        velocity, cap, stretch = torch.zeros_like(x), self.params["max_steps"], self.params["check_every"]
        for taken in range(0, cap, stretch):
            self._take_steps(x, velocity, min(stretch, cap - taken))
            done = self.converged(x)
            if (has_converged := bool(done.any())) or not self.has_time():
                break
        if not len(self.pool.values):
            self.repairs = not has_converged
        if has_converged or self.repairs:
            self.pool.merge(*self.round(x[done] if has_converged else x, has_converged=has_converged))
            if (value := self.pool.values[0].item()) > self.run.best:
                self.run.offer(self.pool.solutions[0].cpu().numpy(), value)
                self.run.note(repaired=self.repairs)


class MisBatch(BatchSearch):
    """There is one start and one pool. An outer loop is one batch of resets, and local search on all of the pool."""

    def __init__(self, run: Run, matrix: DeviceMatrix) -> None:
        super().__init__(run, matrix)
        derive_mis(run, _READING)
        self.adj, self.searched = run.graph.adjacency(), set[bytes]()
        base = degree_base(run.graph.degrees, run.graph.components()[0], _READING)
        self.base = torch.from_numpy(base).to(matrix.device)

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        for _ in range(steps):
            velocity.mul_(self.params["momentum"]).sub_(self.matrix.times(x), alpha=self.params["gamma"]).add_(1)
            x.add_(velocity, alpha=self.params["alpha"]).clamp_(0, 1)

    def converged(self, x: Tensor) -> Tensor:
        return ((self.matrix.times(x > 0) == 0) == (x > 0)).all(1)

    def round(self, x: Tensor, *, has_converged: bool) -> tuple[Tensor, Tensor]:
        chosen = x > 0
        if not has_converged:
            chosen = torch.from_numpy(np.stack([rounded(self.adj, row) for row in x.cpu().numpy()])).to(x.device)
        return chosen, chosen.sum(1).double()

    def reset(self) -> Tensor:
        members, keys = self._draw()
        ranks = keys.masked_fill_(~members, 2).argsort(1).argsort(1)  # the members come first, in a random order
        return (members & (ranks >= (self.params["rho"] * members.sum(1, keepdim=True).double()).floor())).float()

    def outer_loop(self) -> None:
        if not len(self.pool.values):
            # The scripts' start has no noise, so all of its chains are the same, and fill the pool with one solution.
            self.ascend(self.base[None].clone())
            self.pool.merge(self.pool.solutions.repeat(self.pool.size, 1), self.pool.values.repeat(self.pool.size))
            self.step_seconds = 0.0
        if self.params["rho"] > 0 and self.params["t_gs"] and self.has_time():
            self.ascend(self.reset())
        for chosen in self.pool.solutions.cpu().numpy() if self.params["local_search"] else ():
            if (key := np.packbits(chosen).tobytes()) not in self.searched:
                self.searched.add(key)
                self.run.offer_set(swapped(self.adj, chosen, self.run.deadline))


class CutBatch(BatchSearch):
    """Each outer loop has a new pool: a noisy start, T_gs batches of resets, and local search on all of the pool."""

    def __init__(self, run: Run, matrix: DeviceMatrix) -> None:
        super().__init__(run, matrix)
        self.cuts = Cuts(run.graph, run.threads)
        self.objective = derive_maxcut(run, self.cuts, _READING)
        base = 2 * degree_base(self.cuts.absolute_degrees, run.graph.components()[0], _READING) - 1
        self.base = torch.from_numpy(base).to(matrix.device)
        self.diagonal = torch.from_numpy(self.objective.diagonal).float().to(matrix.device)

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> None:
        objective = self.objective
        for _ in range(steps):
            gradient = self.matrix.times(x).mul_(-objective.coupling).sub_(objective.bias).addcmul_(self.diagonal, x)
            velocity.mul_(self.params["momentum"]).add_(gradient)
            x.add_(velocity, alpha=objective.step).clamp_(-1, 1)

    def converged(self, x: Tensor) -> Tensor:
        return (x.abs() >= _READING.wall).all(1)

    def round(self, x: Tensor, *, has_converged: bool) -> tuple[Tensor, Tensor]:
        sides = x > 0
        if not self.has_time():  # only the first chain gets the care that an unfinished one needs
            spins = self.cuts.round_unfinished(x[0].cpu().numpy(), self.run.rng)
            sides[0] = torch.from_numpy(self.cuts.side(spins)).to(x.device)
        return sides, self.matrix.cuts(sides)

    def reset(self) -> Tensor:
        sides, keys = self._draw()
        zeroed = keys.topk(int(self.params["rho"] * self.run.graph.n), sorted=False).indices
        return torch.where(sides, 1.0, -1.0).scatter_(1, zeroed, 0.0)

    def outer_loop(self) -> None:
        params, run = self.params, self.run
        self.pool = Pool(run.graph.n, params["pool"], run.device)
        noise = torch.randn(params["batch"], run.graph.n, generator=self.generator, device=run.device)
        self.ascend((self.base + params["sigma"] * noise).clamp_(-1, 1))
        self._search_locally(1)  # a budget may end long before the loop does
        for _ in range(params["t_gs"] if params["rho"] > 0 else 0):
            if self.has_time():
                self.ascend(self.reset())
        self._search_locally(params["pool"])

    def _search_locally(self, count: int) -> None:
        for side in self.pool.solutions[:count].cpu().numpy() if self.params["local_search"] else ():
            if self.has_time():
                self.cuts.climb(spins := self.cuts.spins(side), self.run.deadline)
                self.run.offer(self.cuts.side(spins), self.cuts.value(spins))


SEARCHES: dict[str, type[BatchSearch]] = {MIS: MisBatch, MAXCUT: CutBatch}
