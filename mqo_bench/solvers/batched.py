"""What the solvers share that run a batch of chains in torch. Importing this does not import torch."""

import importlib.util
from functools import cache
from typing import TYPE_CHECKING

from mqo_bench.model.graph import Graph
from mqo_bench.solvers.base import Parameter
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.loading import WarmUp, form_of
from mqo_bench.solvers.run import Params, Run

if TYPE_CHECKING:
    from mqo_bench.solvers.devices import DeviceMatrix

PRODUCTS = ("dense", "bfloat16", "sparse", "compiled")
PRODUCT = Parameter(str, "form of the matrix in torch", choices=PRODUCTS)
ENGINE = Parameter(str, "compiled chains in turn, or a batch in torch, as on a GPU", choices=("compiled", "torch"))

_SPARSE_BELOW, _SPARSE_BELOW_WITH_BFLOAT16 = 0.25, 0.08
"""The densities at which a dense product overtakes a sparse one, from `scripts/bench_kernels.py batched`."""
_TORCH_BYTES = 5e8
"""What torch takes once imported, and about what a CUDA context takes of a GPU."""
_BYTES_PER_ENTRY = 48
"""A batch's position, velocity, product and temporaries."""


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


def _torch_form(graph: Graph, low_precision: bool) -> str:
    if graph.density < (_SPARSE_BELOW_WITH_BFLOAT16 if low_precision else _SPARSE_BELOW):
        return "sparse"
    return "bfloat16" if low_precision else "dense"


class BatchedSolver(CompiledSolver):
    uses_device = True
    tolerates_bfloat16 = False
    short_run: tuple[tuple[str, object], ...] = ()
    """Settings that keep a warm-up in torch short."""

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
        if run.params.get("product") and not self.in_torch(run):
            return "only torch has a choice of product; set engine=torch too"
        if self.in_torch(run) and not importlib.util.find_spec("torch"):
            return "torch is not installed"
        return cuda_problem() if run.device == "cuda" else None

    def _form(self, run: Run, fast_bfloat16: bool) -> str:
        if run.params["product"]:
            return str(run.params["product"])
        if run.device == "cpu" and run.graph.is_dense:
            return "compiled"
        return _torch_form(run.graph, fast_bfloat16 and self.tolerates_bfloat16 and not run.graph.is_weighted)

    def _batch_bytes(self, run: Run) -> float:
        graph = run.graph
        sizes = {"sparse": 64 * graph.m, "dense": 4 * graph.n**2, "bfloat16": 2 * graph.n**2, "compiled": 0}
        matrix = max(sizes[self._form(run, fast)] for fast in (True, False))
        return _TORCH_BYTES + matrix + _BYTES_PER_ENTRY * graph.n * self.chains(run)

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
        """Warm up with the product that the real graph gets, too: a library's first call may take most of a second."""
        super().prepare(run)
        if self.in_torch(run):
            from mqo_bench.solvers.devices import has_fast_bfloat16

            product = self._form(run, has_fast_bfloat16(run.device))
            for each in self.warm_ups(run):
                each._replace(settings=tuple((dict(each.settings) | {"product": product}).items())).carry_out()

    def matrix(self, run: Run) -> "DeviceMatrix":
        import torch

        from mqo_bench.solvers.devices import DeviceMatrix, has_fast_bfloat16

        torch.set_num_threads(run.threads)
        form = run.derive(product=self._form(run, has_fast_bfloat16(run.device)))["product"]
        return DeviceMatrix(run.graph, form, run.device, run.threads)
