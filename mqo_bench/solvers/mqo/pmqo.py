"""pmQO, the paper's batched algorithms with a pool of the top K solutions, in torch on a CPU or a GPU."""

import importlib.util

from mqo_bench.graphs.graph import Graph
from mqo_bench.solvers.base import CompiledSolver
from mqo_bench.solvers.mqo.settings import ASCENT
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run


def cuda_problem() -> str | None:
    """Say why CUDA cannot be used here, if it cannot."""
    import torch

    if torch.cuda.is_available():
        return None
    return "no CUDA device is visible" if torch.version.cuda else f"torch {torch.__version__} was built without CUDA"


def _best_form(graph: Graph, fast_bfloat16: bool) -> str:
    """Choose the fastest product. The thresholds come from `scripts/bench_kernels.py batched`."""
    low_precision = fast_bfloat16 and not graph.is_weighted
    if graph.density < (0.08 if low_precision else 0.25):
        return "sparse"
    return "bfloat16" if low_precision else "dense"


def _batch_size(run: Run) -> int:
    chains = 256 if run.device == "cuda" else 32
    return int(max(1, min(chains, 30_000 * chains // max(1, run.graph.n))))


class Pmqo(CompiledSolver):
    name = "pmqo"
    summary = "The paper's batched mQO with a top-K pool, in torch"
    uses_device = True

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return ASCENT[problem] | {
            "batch": Parameter(int, "chains B", None, "[1, 4096]"),
            "pool": Parameter(int, "solutions K in the pool", 8, "[1, 4096]"),
            "check_every": Parameter(int, "steps between convergence tests", 5 if problem == "mis" else 20, COUNT),
            "product": Parameter(str, "form of the matrix", choices=("dense", "bfloat16", "sparse")),
        }

    def missing(self) -> str | None:
        return None if importlib.util.find_spec("torch") else "torch is not installed"

    def decline(self, run: Run) -> str | None:
        return cuda_problem() if run.device == "cuda" else None

    def _derive(self, run: Run) -> None:
        from mqo_bench.solvers.batched import has_fast_bfloat16

        run.derive(product=_best_form(run.graph, has_fast_bfloat16(run.device)), batch=_batch_size(run))

    def memory(self, run: Run) -> float:
        graph, chains = run.graph, (run.params["batch"] or _batch_size(run)) + run.params["pool"]
        sizes = {"sparse": 64 * graph.m, "dense": 4 * graph.n**2, "bfloat16": 2 * graph.n**2}
        matrix = sizes.get(run.params["product"]) or max(sizes[_best_form(graph, fast)] for fast in (True, False))
        return 5e8 + (0 if run.device == "cuda" else matrix + 48 * graph.n * chains)

    def prepare(self, run: Run) -> None:
        import torch

        torch.set_num_threads(run.threads)
        self._derive(run)
        self.rehearse(run, {"t_gs": 1, "max_steps": 2, "product": run.params["product"]})

    def solve(self, run: Run) -> None:
        import torch

        from mqo_bench.solvers.mqo.pmqo_search import BatchSearch

        self._derive(run)
        with torch.inference_mode():
            search = BatchSearch(run)
            for _ in run.loop():
                search.outer_loop()
                if not search.has_time():
                    break
