"""Taking the steps of a batch in torch: plainly, or a stretch of them at once as a graph that is fused and captured."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import torch
from torch import Tensor

from mqo_bench.solvers.devices import DeviceMatrix, to_host
from mqo_bench.solvers.run import Run, clock

STRETCH = 10
"""So many steps hide the cost of launching them, and a longer stretch takes longer to compile."""
_STEPS_KEPT_BACK = 3
"""Testing and scoring a batch cost about as much as this many steps."""
_TOLERANCE, _LEAST_SHARE_THAT_AGREES = 0.01, 0.99
"""Fused arithmetic rounds differently, which within a stretch may send a few entries another way."""
_TIMINGS = 3

State = TypeVar("State", bound=Any)
"""A named tuple of tensors, of which the first has a row for each chain."""
Stretch = Callable[[DeviceMatrix, Any, State, int], State]
"""It takes so many steps by a rule. The rule's numbers are tensors, so that other values need no new compiling."""


def fused(stretch: Stretch[State], matrix: DeviceMatrix) -> Stretch[State]:
    for tensor in matrix.tensors:  # or a CUDA graph would copy the matrix before each stretch
        torch._dynamo.mark_static_address(tensor, guard=False)
    mode = "reduce-overhead" if matrix.device == "cuda" else None
    compiled = torch.compile(stretch, fullgraph=True, dynamic=False, mode=mode)

    def take(matrix: DeviceMatrix, rule: Any, state: State, steps: int) -> State:
        torch.compiler.cudagraph_mark_step_begin()
        results = compiled(matrix, rule, state, steps)
        return state._make(each.clone() for each in results)  # a CUDA graph writes its next results over these

    return take


def agree(one: tuple[Tensor, ...], other: tuple[Tensor, ...]) -> bool:
    closes = (torch.isclose(a.double(), b.double(), _TOLERANCE, _TOLERANCE) for a, b in zip(one, other, strict=True))
    return all(to_host(close.float().mean()) >= _LEAST_SHARE_THAT_AGREES for close in closes)


def _timed(take: Callable[[], State]) -> tuple[float, State]:
    """Return the steps a second, and the result. A CUDA graph is captured in the second call."""
    seconds = []
    for _ in range(2 + _TIMINGS):
        started, state = clock(), take()
        to_host(state[0][0, 0])
        seconds.append(clock() - started)
    return round(STRETCH / min(seconds), 1), state


class Stepper:
    """One run's way of taking steps, and their pace."""

    def __init__(self, matrix: DeviceMatrix, chains: int) -> None:
        self.matrix, self.chains = matrix, chains
        self._tries_to_fuse = False
        self.facts: dict[str, Any] = {"step": "plain"}
        self._fused: Stretch[Any] | None = None
        self._seconds_per_step: dict[int, float] = {}
        """By the number of chains."""
        self._started, self._steps, self._rows = 0.0, 0, 0

    def _choose(self, stretch: Stretch[State], rule: Any, state: State) -> None:
        """Hold the fused stretch against the plain one, and take the faster of those that agree."""
        arguments = self.matrix, rule, state, STRETCH
        plain_speed, expected = _timed(partial(stretch, *arguments))
        self.facts["plain_steps_per_second"] = plain_speed
        try:
            fused_speed, found = _timed(partial(candidate := fused(stretch, self.matrix), *arguments))
        except RuntimeError as error:  # such as for want of a C++ compiler
            self.facts["not_fused"] = str(error).strip().partition("\n")[0]
            return
        self.facts["fused_steps_per_second"] = fused_speed
        if not agree(found, expected):
            self.facts["not_fused"] = "it does not agree with the plain step"
        elif fused_speed > plain_speed:
            self.facts["step"], self._fused = "fused", candidate

    def take(self, stretch: Stretch[State], rule: Any, state: State, steps: int) -> State:
        """On a GPU this only queues the work."""
        is_full = len(state[0]) == self.chains
        if self._tries_to_fuse and is_full:
            self._tries_to_fuse = False
            self._choose(stretch, rule, state)
        self._started, self._steps, self._rows = clock(), steps, len(state[0])
        while self._fused and is_full and steps >= STRETCH:
            state, steps = self._fused(self.matrix, rule, state, STRETCH), steps - STRETCH
        return stretch(self.matrix, rule, state, steps)

    def wait_for(self, number: Tensor) -> float:
        """Read a result of the steps that were last taken, and learn how long they took."""
        value = float(to_host(number))
        seconds = (clock() - self._started) / self._steps
        self._seconds_per_step[self._rows] = max(0.9 * self._seconds_per_step.get(self._rows, 0), seconds)
        return value

    def has_time(self, run: Run) -> bool:
        needed = (1 + _STEPS_KEPT_BACK) * self._seconds_per_step.get(self._rows, 0)
        return run.remaining() > needed and not run.is_called_off()

    def affordable(self, run: Run, chains: int, steps: int) -> int:
        """Return how many of these steps the time left is sure to cover, and at least one."""
        if not run.time_limit:
            return steps
        if not (seconds := self._seconds_per_step.get(chains)):
            return 1
        return max(1, int(min(steps, (run.remaining() / seconds - _STEPS_KEPT_BACK) / 2)))

    def rehearse(self, solve: Callable[[Run], None], run: Run, *, tries_to_fuse: bool) -> None:
        """Solve until a full batch has taken steps. A library's first calls are slow, so their pace is forgotten."""
        self._tries_to_fuse, run.is_called_off = tries_to_fuse, lambda: self.chains in self._seconds_per_step
        solve(run)
        self._tries_to_fuse, self._seconds_per_step = False, {}


class Motion(NamedTuple):
    x: Tensor
    velocity: Tensor


class Ascent(NamedTuple):
    """pmQO's and pCQO's momentum ascent. The gradient is `coupling`·xA + `bias` + `diagonal`∘x + `mass`·Σx."""

    alpha: Tensor
    momentum: Tensor
    coupling: Tensor
    bias: Tensor
    diagonal: Tensor | None = None
    mass: Tensor | None = None
    floor: float = 0.0


def gradient(matrix: DeviceMatrix, rule: Ascent, x: Tensor) -> Tensor:
    total = torch.addcmul(rule.bias, matrix.times(x), rule.coupling)
    if rule.diagonal is not None:
        total.addcmul_(rule.diagonal, x)
    if rule.mass is not None:
        total.add_(rule.mass * x.sum(1, keepdim=True))
    return total


def ascend(matrix: DeviceMatrix, rule: Ascent, motion: Motion, steps: int) -> Motion:
    x, velocity = motion
    for _ in range(steps):
        velocity = gradient(matrix, rule, x).addcmul_(rule.momentum, velocity)
        x = torch.addcmul(x, rule.alpha, velocity).clamp_(rule.floor, 1)
    return Motion(x, velocity)


def are_maximal_independent(matrix: DeviceMatrix, chosen: Tensor) -> Tensor:
    """A set is if its members, and only they, have no neighbour in it."""
    return ((matrix.times(chosen) == 0) == chosen).all(1)
