"""The tensor side of pmQO. A batch is an n × B tensor with one chain per column.

`advance`, `reset` and `Pool.merge` never read a value back, so on a GPU they only queue work. The host looks at the
batch once per `check_every` steps.
"""

from typing import Protocol

import torch
from torch import Tensor

from mqo_bench.problems.cuts import Cuts
from mqo_bench.problems.independent_sets import rounded, swapped
from mqo_bench.solvers.batched import DeviceMatrix
from mqo_bench.solvers.mqo.settings import degree_base, derive_maxcut, derive_mis
from mqo_bench.solvers.run import Run, clock


class Batch(Protocol):
    low: float
    """The lower wall of the box."""
    base: Tensor

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> Tensor:
        """Take momentum steps in place, and return which chains have converged."""

    def round(self, x: Tensor, converged: Tensor) -> tuple[Tensor, Tensor]:
        """Return each chain's solution as booleans, and its value."""

    def polish(self, pool: "Pool") -> None:
        """Offer what local search makes of the pool."""


class Pool:
    """The K best solutions, best first. Among equals the older one stays ahead."""

    def __init__(self, n: int, size: int, device: str) -> None:
        self.size = size
        self.solutions = torch.zeros(n, 0, dtype=torch.bool, device=device)
        self.values = torch.zeros(0, dtype=torch.float64, device=device)
        self._keys = (
            torch.arange(1, n + 1, device=device).mul(2654435761).remainder(2**31 - 1).square().remainder(2**31)
        )

    def merge(self, solutions: Tensor, values: Tensor) -> None:
        solutions, values = torch.cat([self.solutions, solutions], 1), torch.cat([self.values, values])
        hashes = (solutions * self._keys[:, None]).sum(0)
        repeated = ((hashes[:, None] == hashes) & (values[:, None] == values)).tril(-1).any(1)
        order = values.masked_fill(repeated, -torch.inf).argsort(descending=True, stable=True)[: self.size]
        self.solutions, self.values = solutions[:, order], values[order]


class MisBatch:
    low = 0.0

    def __init__(self, run: Run, matrix: DeviceMatrix) -> None:
        self.run, self.matrix, self.params, self.adj = run, matrix, derive_mis(run), run.graph.adjacency()
        self.base = torch.from_numpy(degree_base(run.graph.degrees, run.graph.components()[0])).to(matrix.device)

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> Tensor:
        for _ in range(steps):
            velocity.mul_(self.params["momentum"]).sub_(self.matrix.times(x), alpha=self.params["gamma"]).add_(1)
            x.add_(velocity, alpha=self.params["alpha"]).clamp_(0, 1)
        chosen = x > 0.5
        return ((self.matrix.times(chosen) == 0) == chosen).all(0)

    def round(self, x: Tensor, converged: Tensor) -> tuple[Tensor, Tensor]:
        chosen = x > 0.5
        for chain in (~converged).nonzero().flatten().tolist():
            chosen[:, chain] = torch.from_numpy(rounded(self.adj, x[:, chain].cpu().numpy())).to(x.device)
        return chosen, chosen.sum(0).double()

    def polish(self, pool: Pool) -> None:
        assert self.run.solution is not None
        self.run.offer_set(swapped(self.adj, self.run.solution, self.run.deadline))


class CutBatch:
    low = -1.0

    def __init__(self, run: Run, matrix: DeviceMatrix) -> None:
        self.run, self.matrix, self.cuts = run, matrix, Cuts(run.graph)
        self.objective = derive_maxcut(run, self.cuts)
        base = 2 * degree_base(self.cuts.absolute_degrees, run.graph.components()[0]) - 1
        self.base = torch.from_numpy(base).to(matrix.device)
        self.diagonal = torch.from_numpy(self.objective.diagonal).float().to(matrix.device)[:, None]

    def advance(self, x: Tensor, velocity: Tensor, steps: int) -> Tensor:
        objective, tolerance = self.objective, self.run.params["tolerance"]
        for step in range(steps):
            gradient = self.matrix.times(x).mul_(-objective.coupling).sub_(objective.bias).addcmul_(self.diagonal, x)
            velocity.mul_(self.run.params["momentum"]).add_(gradient)
            old = x.clone() if step == steps - 1 else x
            x.add_(velocity, alpha=objective.step).clamp_(-1, 1)
        return (((x - old).abs() <= objective.step * tolerance) & (gradient * x >= -tolerance)).all(0)

    def round(self, x: Tensor, converged: Tensor) -> tuple[Tensor, Tensor]:
        return x > 0, self.matrix.cuts(x > 0)

    def polish(self, pool: Pool) -> None:
        for side in pool.solutions.T.cpu().numpy():
            if clock() < self.run.deadline:
                self.cuts.descend(spins := self.cuts.spins(side), self.run.deadline, pairs=True)
                self.run.offer(self.cuts.side(spins), self.cuts.value(spins))


def reset(pool: Pool, low: float, rho: float, chains: int, generator: torch.Generator | None) -> Tensor:
    """Sample a solution per chain from the pool, and zero ⌊ρn⌋ of its entries."""
    (n, size), device = pool.solutions.shape, pool.solutions.device
    bases = pool.solutions[:, torch.randint(size, (chains,), generator=generator, device=device)]
    zeroed = torch.rand(chains, n, generator=generator, device=device).topk(int(rho * n), sorted=False).indices
    return torch.where(bases, 1.0, low).scatter_(0, zeroed.T, 0.0)


class BatchSearch:
    def __init__(self, run: Run) -> None:
        self.run, self.params = run, run.params
        matrix = DeviceMatrix(run.graph, run.params["product"], run.device)
        self.batch: Batch = MisBatch(run, matrix) if run.problem == "mis" else CutBatch(run, matrix)
        self.pool = Pool(run.graph.n, run.params["pool"], run.device)
        self.generator = torch.Generator(run.device).manual_seed(run.seed)
        self.step_seconds, start = 0.0, clock()
        probe = self.batch.base[:, None].repeat(1, run.params["batch"])
        self.batch.round(probe, torch.zeros_like(probe[0], dtype=torch.bool))[1].cpu()
        self.scoring_seconds = clock() - start

    def _seconds_for_steps(self) -> float:
        """Return the time that is left once enough is set aside to score a batch."""
        return self.run.remaining() - 2 * self.scoring_seconds - 2 * self.step_seconds

    def has_time(self) -> bool:
        return self._seconds_for_steps() > self.step_seconds

    def _ascend(self, x: Tensor) -> None:
        """Ascend all chains and merge their results. Converged chains leave the batch, so the rest go faster."""
        final, chains = x.clone(), torch.arange(x.shape[1], device=x.device)
        converged, velocity = torch.zeros_like(chains, dtype=torch.bool), torch.zeros_like(x)
        steps_left = self.params["max_steps"]
        while steps_left and len(chains) and self.has_time():
            steps = min(steps_left, self.params["check_every"])
            if self.run.iterations is None:
                steps = int(min(steps, self._seconds_for_steps() / self.step_seconds)) if self.step_seconds else 1
            start, steps = clock(), max(steps, 1)
            done = self.batch.advance(x, velocity, steps)
            final[:, chains], converged[chains] = x, done
            if done.any():
                x, velocity, chains = x[:, ~done], velocity[:, ~done], chains[~done]
            self.step_seconds = max(0.9 * self.step_seconds, (clock() - start) / steps)
            steps_left -= steps
        self.pool.merge(*self.batch.round(final, converged))
        if (value := self.pool.values[0].item()) > self.run.best:
            self.run.offer(self.pool.solutions[:, 0].cpu().numpy(), value)

    def outer_loop(self) -> None:
        params, batch = self.params, self.batch
        noise = torch.randn(self.run.graph.n, params["batch"], generator=self.generator, device=self.run.device)
        self._ascend((batch.base[:, None] + params["sigma"] * noise).clamp_(batch.low, 1))
        for _ in range(params["t_gs"] if params["rho"] > 0 else 0):
            if self.has_time():
                self._ascend(reset(self.pool, batch.low, params["rho"], params["batch"], self.generator))
        if params["local_search"]:
            batch.polish(self.pool)
