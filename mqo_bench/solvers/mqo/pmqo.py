"""pmQO: mQO on a batch of chains with a pool of the K best solutions, as its authors ran it and as they printed it.

docs/mqo.md sets its versions side by side. A loop whose start does not converge keeps its repaired or rounded chains,
as in `mqo.search`.
"""

from contextlib import closing

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT, MIS
from mqo_bench.solvers.base import COUNT, Parameter
from mqo_bench.solvers.batched import IN_TORCH, BatchedSolver
from mqo_bench.solvers.loading import WarmUp, form_of
from mqo_bench.solvers.mqo import settings
from mqo_bench.solvers.mqo.batch import Batch, Engine, Pool
from mqo_bench.solvers.mqo.compiled_batch import CompiledCutChains, CompiledSetChains
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.swaps import swapped


class BatchSearch:
    def __init__(self, chains: Engine) -> None:
        self.chains, self.run, self.params, self.reading = chains, chains.run, chains.params, chains.reading
        self.pool = self._new_pool()
        self.resets = 0
        self._repairs = False
        self._searched: set[bytes] = set()
        """The solutions of this pool that local search has had. It is deterministic, so once is enough."""

    def _new_pool(self) -> Pool:
        return Pool(self.run.graph.n, self.params["pool"], keeps_repeats=self.reading.pool_keeps_repeats)

    def outer_loop(self, loop: int) -> None:
        if not self.reading.drops_unconverged:  # as printed: the fresh batch joins the one pool
            self._start(loop)
            self._reset(self.params["t_gs"])
        elif self.params["restarts"]:
            self.pool, self._searched = self._new_pool(), set()
            self._start(loop)
            self._reset(self.params["t_gs"])
        else:
            if loop == 0:
                self._start(loop)
            self._reset(min(1, self.params["t_gs"]))
        self._search_pool()

    def _start(self, loop: int) -> None:
        is_plain = loop == 0 and self.reading.scales_start and self.run.problem != MAXCUT
        batch = self.chains.start(0.0 if is_plain else self.params["sigma"])
        self._repairs = not (batch.has_converged and self.reading.drops_unconverged)
        self._merge(batch)
        if loop == 0 and self.run.problem == MAXCUT:  # on a large graph the budget may end long before the loop does
            self._search_locally(self.pool.solutions[0])

    def _reset(self, batches: int) -> None:
        for _ in range(batches if self.params["rho"] > 0 else 0):
            if not self.chains.has_time():
                return
            self._merge(self.chains.reset(self.pool.solutions))
            self.resets += self.params["batch"]

    def _merge(self, batch: Batch) -> None:
        if batch.has_converged or self._repairs:
            self.pool.merge(batch)
        elif self.run.problem != MAXCUT:
            return  # the script for MaxCut still takes such a batch's best cut for an answer, and that for MIS does not
        self._offer(batch.solutions[0], float(batch.values[0]))

    def _offer(self, solution: Array, value: float) -> None:
        if value > self.run.best:
            self.run.offer(solution, value)
            if self.reading.drops_unconverged:
                self.run.note(repaired=self._repairs)

    def _search_pool(self) -> None:
        """What local search finds is an answer, but does not go back into the pool."""
        is_best_only = self.run.problem != MAXCUT and not self.reading.drops_unconverged
        for solution in self.pool.solutions[:1] if is_best_only else self.pool.solutions:
            self._search_locally(solution)

    def _search_locally(self, solution: Array) -> None:
        run, key = self.run, np.packbits(solution).tobytes()
        if not self.params["local_search"] or key in self._searched or not run.remaining():
            return
        self._searched.add(key)
        if run.problem != MAXCUT:
            chosen = swapped(run.graph.adjacency(), solution, run.deadline)
            self._offer(chosen, int(np.count_nonzero(chosen)))
            return
        cuts = self.chains.cuts
        spins = cuts.spins(solution)
        if self.reading.searches_every_ascent:
            cuts.climb(spins, run.deadline)
        else:
            cuts.descend(spins, run.deadline, pairs=True)
        self._offer(cuts.side(spins), cuts.value(spins))


AUTHORS_BATCH = 512
_UNTIMED_CPU_BATCH = 32
"""For a budget in iterations, where a smaller batch keeps a trial short."""
_LARGEST_BATCH_ENTRIES = 2e7
"""About a gigabyte of tensors."""
_LOOPS_WANTED = {MIS: 2, MAXCUT: 50}
"""The batch shrinks until so many outer loops fit. For MaxCut, a few loops of many chains end far below many of few."""
_TORCH_STEPS_PER_ASCENT = {MIS: 50, MAXCUT: 200}


def _compiled_seconds(problem: str, graph: Graph) -> tuple[float, float]:
    """Estimate the seconds of one chain: from a start, and after a reset."""
    if problem == MAXCUT:
        # On a large dense graph the number of steps grows with n too.
        work = 1e-9 * graph.n**2 * max(1, graph.n / 5000) if graph.is_dense else 5e-8 * (graph.m + graph.n)
        return 1e-4 + work, 1e-4 + work
    if graph.is_dense:  # a reset frees only a small subgraph
        return 1e-5 + 2e-10 * graph.n**2, 1e-5 + 4e-8 * graph.n
    return 1e-5 + 3e-7 * (graph.m + graph.n), 1e-5 + 1.2e-7 * (graph.m + graph.n)


def _torch_seconds(run: Run) -> float:
    """Estimate the seconds of one chain. In torch, a reset ascends on the whole graph."""
    graph = run.graph
    product = 5e-11 * graph.n**2 if graph.is_dense else 8e-10 * graph.m
    return (product + 4e-9 * graph.n) * _TORCH_STEPS_PER_ASCENT[run.problem]


def affordable_chains(run: Run, *, in_torch: bool) -> int:
    """Return how many chains the budget allows on a CPU, by a rough model of a core: unlike a timing, that repeats."""
    most = max(1, min(AUTHORS_BATCH, int(_LARGEST_BATCH_ENTRIES / max(1, run.graph.n))))
    if not run.time_limit:
        return min(most, _UNTIMED_CPU_BATCH)
    if in_torch:
        start = reset = _torch_seconds(run)
    else:
        start, reset = _compiled_seconds(run.problem, run.graph)
    loop_seconds = start + run.params["t_gs"] * reset
    per_thread = max(1, int(run.time_limit / (_LOOPS_WANTED[run.problem] * loop_seconds)))
    return min(most, per_thread * run.threads)


_BYTES_PER_START_ENTRY = 12
"""A float32 each for the noise, its sum with the start, and that sum clipped."""


def _batch_parameters(check_every: int) -> dict[str, Parameter]:
    return {
        "batch": Parameter(
            int, "chains B; the authors' 512, or as many as a CPU or a GPU's memory allows", None, "[1, 4096]"
        ),
        "pool": Parameter(int, "solutions K in the pool", 5, "[1, 4096]"),
        "check_every": Parameter(int, "steps between convergence tests", check_every, COUNT),
        **IN_TORCH,
    }


class Pmqo(BatchedSolver):
    name = "pmqo"
    summary = "The paper's batched mQO with a top-K pool, as its authors ran it"
    reading = settings.BY_THE_SCRIPTS._replace(set_steps=4000)
    short_run = (("t_gs", 1), ("max_steps", 2), ("batch", 2))

    def parameters(self, problem: str) -> dict[str, Parameter]:
        restarts = Parameter(bool, "start every outer loop afresh with a new pool; else one start and one pool", True)
        return settings.AS_RUN[problem] | _batch_parameters(check_every=50) | {"restarts": restarts}

    def tolerates_bfloat16(self, run: Run) -> bool:
        return True

    def chains(self, run: Run) -> int:
        if run.params["batch"]:
            return int(run.params["batch"])
        if run.device == "cuda":  # a product is bound by reading the matrix, so its chains are nearly free
            return self.chains_that_fit(run, AUTHORS_BATCH)
        return affordable_chains(run, in_torch=self.in_torch(run))

    def memory(self, run: Run) -> float:
        if self.in_torch(run):
            return super().memory(run)
        return run.threads * super().memory(run) + _BYTES_PER_START_ENTRY * run.graph.n * self.chains(run)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        if self.in_torch(run):
            return super().warm_ups(run)
        return [WarmUp(type(self), str(run.problem), form_of(run.graph), settings=self.short_run)]

    def _engine(self, run: Run) -> Engine:
        if run.params["engine"] == "compiled":
            return (CompiledCutChains if run.problem == MAXCUT else CompiledSetChains)(run, self.reading)
        from mqo_bench.solvers.mqo.torch_batch import TorchCutChains, TorchSetChains

        return (TorchCutChains if run.problem == MAXCUT else TorchSetChains)(run, self.reading, self.stepper(run))

    def solve(self, run: Run) -> None:
        run.derive(batch=self.chains(run), engine="torch" if self.in_torch(run) else "compiled")
        with closing(self._engine(run)) as chains:
            search = BatchSearch(chains)
            for loop in run.loop():
                search.outer_loop(loop)
                if not chains.has_time():
                    break
        run.note(resets=search.resets)


class PmqoPrinted(Pmqo):
    name = "pmqo-printed"
    summary = "pmQO as the paper's batched algorithms print it"
    reading = settings.BY_THE_PAPER

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return settings.PRINTED[problem] | _batch_parameters(check_every=1)
