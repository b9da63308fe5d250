"""pCQO and RLSA on a batch of chains in torch. `cqo` and `rlsa` state the methods.

pCQO on a batch of chains in torch. `cqo_kernels` states the method.

RLSA on a batch of chains in torch. `rlsa_kernels` states the method.
"""

import torch
from torch import Tensor

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.run import Params, Run, clock

_STEPS_BETWEEN_LOOKS = 10


def advance(matrix: DeviceMatrix, params: Params, x: Tensor, velocity: Tensor, steps: int) -> None:
    """Take momentum steps in place."""
    for _ in range(steps):
        gradient = matrix.times(x).mul_(params["gamma"] + params["gamma_clique"])
        gradient.sub_(x.sum(1, keepdim=True) - x, alpha=params["gamma_clique"]).sub_(1)
        velocity.mul_(params["momentum"]).add_(gradient, alpha=params["alpha"])
        x.sub_(velocity).clamp_(0, 1)


@torch.inference_mode()
def search(run: Run, matrix: DeviceMatrix, start: Array) -> None:
    """An iteration is a period of the whole batch."""
    params, generator = run.params, torch.Generator(run.device).manual_seed(run.seed)
    x = torch.from_numpy(start).float().to(run.device).repeat(params["batch"], 1)
    velocity, stretch_seconds = torch.zeros_like(x), 0.0
    for _ in run.loop():
        x.add_(torch.randn(x.shape, generator=generator, device=run.device), alpha=params["sigma"])
        for taken in range(0, params["period"], _STEPS_BETWEEN_LOOKS):
            if run.remaining() < 2 * stretch_seconds:
                break
            began = clock()
            advance(matrix, params, x, velocity, min(_STEPS_BETWEEN_LOOKS, params["period"] - taken))
            if x.is_cuda:
                torch.cuda.synchronize()
            stretch_seconds = clock() - began
        chosen = x > 0.5
        sizes = chosen.sum(1) * ((matrix.times(chosen) == 0) == chosen).all(1)
        if sizes.max() > 0:
            run.offer_set(chosen[sizes.argmax()].cpu().numpy())


_STEPS_BETWEEN_WAITS = 8
"""The host waits for a GPU this often, as the clock would otherwise tell only how much work has been queued."""


class Batch:
    def __init__(self, matrix: DeviceMatrix, quadratic: float, linear: Array, flips: int, seed: int) -> None:
        self.matrix, self.quadratic, self.flips = matrix, quadratic, min(flips, matrix.n)
        self.linear = torch.from_numpy(linear).float().to(matrix.device)
        self.generator = None if matrix.device == "meta" else torch.Generator(matrix.device).manual_seed(seed)

    def _uniform(self, chains: int) -> Tensor:
        return torch.rand(chains, self.matrix.n, generator=self.generator, device=self.matrix.device)

    def random_bits(self, chains: int) -> Tensor:
        return (self._uniform(chains) < 0.5).float()

    def step(self, x: Tensor, tau: float) -> tuple[Tensor, Tensor]:
        """Return the H of each chain, and the batch a step later."""
        pull = self.matrix.times(x).mul_(self.quadratic)
        energy = (x * (pull / 2 - self.linear)).sum(1, dtype=torch.float64)
        drops = (2 * x - 1) * (pull - self.linear)
        threshold = drops.topk(self.flips).values[:, -1:]
        return energy, torch.where(self._uniform(len(x)) < torch.sigmoid((drops - threshold) / (2 * tau)), 1 - x, x)

    def anneal(self, x: Tensor, tau: float, steps: int, deadline: float) -> Array:
        """Return each chain's state of lowest H, the lowest first. It cools by the clock if the steps would not end."""
        best, lowest, started = x, torch.full_like(x[:, 0], torch.inf, dtype=torch.float64), clock()
        for step in range(steps + 1):
            if x.is_cuda and step % _STEPS_BETWEEN_WAITS == 0:
                torch.cuda.synchronize()
            progress = max(step / steps, (clock() - started) / max(deadline - started, 1e-9))
            energy, following = self.step(x, tau * max(1 - progress, 1e-9))
            best, lowest = torch.where((energy < lowest)[:, None], x, best), torch.minimum(energy, lowest)
            x = following
            if progress >= 1:
                break
        return best[lowest.argsort()].cpu().numpy()
