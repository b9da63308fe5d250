"""pmQO: mQO on a batch of chains with a pool of the K best solutions, as its authors ran it and as they printed it."""

from contextlib import closing

from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.batched import ENGINE, PRODUCT, BatchedSolver
from mqo_bench.solvers.built_in import WarmUp, form_of
from mqo_bench.solvers.mqo import settings
from mqo_bench.solvers.mqo.parallel.batch_size import affordable_chains
from mqo_bench.solvers.mqo.parallel.chains import Chains
from mqo_bench.solvers.mqo.parallel.compiled_chains import CompiledCutChains, CompiledSetChains
from mqo_bench.solvers.mqo.parallel.search import BatchSearch
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run

_BYTES_PER_START_ENTRY = 12
"""A float32 each for the noise, its sum with the start, and that sum clipped."""


def _batch_parameters(check_every: int) -> dict[str, Parameter]:
    return {
        "batch": Parameter(int, "chains B; the authors' 512, or as many as the budget allows", None, "[1, 4096]"),
        "pool": Parameter(int, "solutions K in the pool", 5, "[1, 4096]"),
        "check_every": Parameter(int, "steps between convergence tests", check_every, COUNT),
        "engine": ENGINE,
        "product": PRODUCT,
    }


class Pmqo(BatchedSolver):
    name = "pmqo"
    summary = "The paper's batched mQO with a top-K pool, as its authors ran it"
    reading = settings.BY_THE_SCRIPTS._replace(set_steps=4000)
    tolerates_bfloat16 = True
    short_run = (("t_gs", 1), ("max_steps", 2), ("batch", 2))

    def parameters(self, problem: str) -> dict[str, Parameter]:
        restarts = Parameter(bool, "start every outer loop afresh with a new pool; else one start and one pool", True)
        return settings.AS_RUN[problem] | _batch_parameters(check_every=50) | {"restarts": restarts}

    def chains(self, run: Run) -> int:
        return int(run.params["batch"] or affordable_chains(run, in_torch=self.in_torch(run)))

    def memory(self, run: Run) -> float:
        if self.in_torch(run):
            return super().memory(run)
        return run.threads * super().memory(run) + _BYTES_PER_START_ENTRY * run.graph.n * self.chains(run)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        if self.in_torch(run):
            return super().warm_ups(run)
        return [WarmUp(self.name, str(run.problem), form_of(run.graph), settings=self.short_run)]

    def _engine(self, run: Run) -> Chains:
        if run.params["engine"] == "compiled":
            return (CompiledCutChains if run.problem == MAXCUT else CompiledSetChains)(run, self.reading)
        from mqo_bench.solvers.mqo.parallel.torch_chains import TorchCutChains, TorchSetChains

        return (TorchCutChains if run.problem == MAXCUT else TorchSetChains)(run, self.reading, self.matrix(run))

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
