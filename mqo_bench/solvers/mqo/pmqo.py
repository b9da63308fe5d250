"""pmQO as its authors ran it: mQO on a batch of chains with a pool of the top K solutions, in torch."""

import importlib.util

from mqo_bench.problems import MAXCUT, MIS
from mqo_bench.solvers.batched import PRODUCT, BatchedSolver
from mqo_bench.solvers.mqo.settings import AS_RUN
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run

_AUTHORS_BATCH, _UNTIMED_CPU_BATCH = 512, 32
_LARGEST_BATCH_ENTRIES = 2e7
"""About a gigabyte of tensors."""
_SECONDS_PER_ENTRY, _SECONDS_PER_COORDINATE = 5e-11, 4e-9
"""A chain's step on one core, by its matrix entries and its coordinates. A model, unlike a timing, repeats."""
_COST_OF_A_SPARSE_ENTRY, _GPU_SPEED_UP = 8, 200
_STEPS_WANTED = {MIS: 10_000, MAXCUT: 100_000}
"""The steps that each chain should get: a few hundred resets for MIS, and a few whole loops for MaxCut."""


class Pmqo(BatchedSolver):
    name = "pmqo"
    summary = "The paper's batched mQO with a top-K pool, as its authors ran it, in torch"
    tolerates_bfloat16 = True
    short_run = (("t_gs", 1), ("max_steps", 2), ("batch", 2))

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return AS_RUN[problem] | {
            "batch": Parameter(int, "chains B; the authors' 512, or as many as the budget allows", None, "[1, 4096]"),
            "pool": Parameter(int, "solutions K in the pool", 5, "[1, 4096]"),
            "check_every": Parameter(int, "steps between convergence tests", 50, COUNT),
            "product": PRODUCT,
        }

    def missing(self) -> str | None:
        return None if importlib.util.find_spec("torch") else "torch is not installed"

    def in_torch(self, run: Run) -> bool:
        return True

    def chains(self, run: Run) -> int:
        if run.params["batch"]:
            return int(run.params["batch"])
        graph, on_gpu = run.graph, run.device == "cuda"
        affordable: float = _AUTHORS_BATCH if on_gpu else _UNTIMED_CPU_BATCH
        if run.time_limit:
            entries = graph.n**2 if graph.is_dense else 2 * graph.m * _COST_OF_A_SPARSE_ENTRY
            step = (_SECONDS_PER_ENTRY * entries + _SECONDS_PER_COORDINATE * graph.n) / _GPU_SPEED_UP**on_gpu
            affordable = run.time_limit / (step * _STEPS_WANTED[run.problem])
        return int(max(1, min(_AUTHORS_BATCH, affordable, _LARGEST_BATCH_ENTRIES / max(1, graph.n))))

    def solve(self, run: Run) -> None:
        import torch

        from mqo_bench.solvers.mqo.pmqo_search import SEARCHES

        run.derive(batch=self.chains(run))
        with torch.inference_mode():
            search = SEARCHES[run.problem](run, self.matrix(run))
            for _ in run.loop():
                search.outer_loop()
                if not search.has_time():
                    break
