"""pCQO on a batch of chains in torch. `cqo_kernels` states the method."""

import torch
from torch import Tensor

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.parameters import Params
from mqo_bench.solvers.run import Run, clock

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
