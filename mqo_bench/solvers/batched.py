"""What the solvers share that run a batch of chains in torch. Importing this does not import torch."""

import importlib.util
import math
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from mqo_bench.model.graph import Graph
from mqo_bench.solvers.base import Parameter
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.loading import WarmUp, form_of
from mqo_bench.solvers.run import Params, Recorder, Run

if TYPE_CHECKING:
    from mqo_bench.solvers.stretches import Stepper

PRODUCTS = ("dense", "bfloat16", "sparse", "compiled")
IN_TORCH = {
    "engine": Parameter(
        str, "compiled chains in turn, or a batch in torch, as on a GPU", choices=("compiled", "torch")
    ),
    "product": Parameter(str, "form of the matrix in torch", choices=PRODUCTS),
    "fuse": Parameter(bool, "in torch, try `torch.compile` before the clock starts; by default only on a GPU"),
}

_SPARSE_BELOW, _SPARSE_BELOW_WITH_BFLOAT16 = 0.25, 0.08
"""The densities at which a dense product overtakes a sparse one, from `scripts/bench_kernels.py batched`."""
_GPU_FAVOURS_DENSE, _LARGEST_FAVOURED = 10, 30_000
"""A GPU's dense product overtakes so many times sooner, by its rated speeds, if the matrix is at most a few GB."""
_TORCH_BYTES = 5e8
"""What torch takes once imported, and about what a CUDA context takes of a GPU."""
_USABLE_SHARE = 0.8
"""Of a GPU's memory. The rest is for the gaps in torch's pool."""


def cuda_problem() -> str | None:
    """Say why CUDA cannot be used here, if it cannot."""
    import torch

    if torch.cuda.is_available():
        return None
    return "no CUDA device is visible" if torch.version.cuda else f"torch {torch.__version__} was built without CUDA"


@cache
def gpu_identity() -> str:
    """Return the UUID of the GPU that runs use. Its number will not do: under SLURM every job's GPU is number 0."""
    try:
        import torch
    except ImportError:
        return "none"
    return str(torch.cuda.get_device_properties(0).uuid) if torch.cuda.is_available() else "none"


def _gpu_bytes() -> float:
    import torch

    return torch.cuda.get_device_properties(0).total_memory if torch.cuda.is_available() else math.inf


def _torch_form(graph: Graph, device: str, low_precision: bool) -> str:
    favour = _GPU_FAVOURS_DENSE if device == "cuda" and graph.n <= _LARGEST_FAVOURED else 1
    if favour * graph.density < (_SPARSE_BELOW_WITH_BFLOAT16 if low_precision else _SPARSE_BELOW):
        return "sparse"
    return "bfloat16" if low_precision else "dense"


class BatchedSolver(CompiledSolver):
    uses_device = True
    bytes_per_entry = 64
    """A batch's position, velocity, product and temporaries, with the copies that a fused stretch makes."""
    short_run: tuple[tuple[str, object], ...] = ()
    """Settings that keep a warm-up in torch short. The last is the size of the batch."""
    _stepper: "Stepper | None" = None

    def tolerates_bfloat16(self, run: Run) -> bool:
        return False

    def in_torch(self, run: Run) -> bool:
        return run.device == "cuda" or run.params.get("engine") == "torch"

    def runs_in_the_caller(self, run: Run) -> bool:
        return not self.in_torch(run)

    def chains(self, run: Run) -> int:
        """Return the size of the batch."""
        raise NotImplementedError

    def libraries(self, run: Run) -> tuple[str, ...]:
        return ("torch",) if self.in_torch(run) else ()

    def decline(self, run: Run) -> str | None:
        if run.device == "cuda" and run.params.get("engine") == "compiled":
            return "its compiled engine does not run on a GPU"
        if (run.params.get("product") or run.params.get("fuse")) and not self.in_torch(run):
            return "only torch has a choice of product, or fuses steps; set engine=torch too"
        if self.in_torch(run) and not importlib.util.find_spec("torch"):
            return "torch is not installed"
        return cuda_problem() if run.device == "cuda" else None

    def _form(self, run: Run, fast_bfloat16: bool) -> str:
        if run.params["product"]:
            return str(run.params["product"])
        if run.device == "cpu" and run.graph.is_dense:
            return "compiled"
        low_precision = fast_bfloat16 and self.tolerates_bfloat16(run) and not run.graph.is_weighted
        return _torch_form(run.graph, run.device, low_precision)

    def _matrix_bytes(self, run: Run) -> float:
        """A weighted graph is also kept as lists in float64, for exact values."""
        graph = run.graph
        sizes = {"sparse": 40 * graph.m, "dense": 4 * graph.n**2, "bfloat16": 2 * graph.n**2, "compiled": 0}
        return max(sizes[self._form(run, fast)] for fast in (True, False)) + 24 * graph.m * graph.is_weighted

    def _batch_bytes(self, run: Run) -> float:
        return _TORCH_BYTES + self._matrix_bytes(run) + self.bytes_per_entry * run.graph.n * self.chains(run)

    def chains_that_fit(self, run: Run, most: int) -> int:
        room = _USABLE_SHARE * _gpu_bytes() - _TORCH_BYTES - self._matrix_bytes(run)
        return max(1, int(min(most, room / (self.bytes_per_entry * max(1, run.graph.n)))))

    def memory(self, run: Run) -> float:
        if not self.in_torch(run):
            return super().memory(run)
        return _TORCH_BYTES + super().memory(run) if run.device == "cuda" else self._batch_bytes(run)

    def device_memory(self, run: Run) -> float:
        return self._batch_bytes(run)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        if not self.in_torch(run):
            return super().warm_ups(run)
        given: Params = {name: run.params[name] for name in ("engine", "product") if run.params.get(name)}
        return [self.warm_up_for(run, form_of(run.graph), given | dict(self.short_run))]

    def prepare(self, run: Run) -> None:
        """Rehearse a few steps of the real batch on the real graph, and choose there how to take them."""
        super().prepare(run)
        if not self.in_torch(run):
            return
        params = run.params | dict(self.short_run) | {self.short_run[-1][0]: self.chains(run), "local_search": False}
        rehearsal = replace(run, params=params, time_limit=None, iterations=2, start=None, recorder=Recorder())
        stepper = self.stepper(rehearsal)
        is_wanted = run.device == "cuda" if params["fuse"] is None else bool(params["fuse"])
        stepper.rehearse(self.solve, rehearsal, tries_to_fuse=is_wanted and stepper.matrix.form != "compiled")

    def stepper(self, run: Run) -> "Stepper":
        """Seed torch for this run, and return the stepper of its rehearsal, if it had one."""
        import torch

        from mqo_bench.solvers.devices import DeviceMatrix, has_fast_bfloat16
        from mqo_bench.solvers.stretches import Stepper

        torch.set_num_threads(run.threads)
        torch.manual_seed(run.seed)
        form = run.derive(product=self._form(run, has_fast_bfloat16(run.device)))["product"]
        if self._stepper is None or self._stepper.matrix.graph is not run.graph or self._stepper.matrix.form != form:
            self._stepper = Stepper(DeviceMatrix(run.graph, form, run.device, run.threads), self.chains(run))
        run.note(**self._stepper.facts)
        return self._stepper
