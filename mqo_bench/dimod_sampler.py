"""`auto` as a sampler for D-Wave's dimod. It needs the extra: `pip install mqo-bench[dimod]`."""

from typing import Any

import dimod

from mqo_bench.api import solve


class AutoSampler(dimod.Sampler):
    """Gives one sample, the best that it finds. `info` has `bound` and `optimal`."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in ("time_limit", "seed", "threads", "initial_state")}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(
        self,
        bqm: Any,
        time_limit: float | None = None,
        seed: int = 0,
        threads: int = 1,
        initial_state: Any = None,
        **others: Any,
    ) -> Any:
        self.remove_unknown_kwargs(**others)
        problem, off = ("ising", -1) if bqm.vartype is dimod.SPIN else ("qubo", 0)
        result = solve(bqm, problem, time_limit, seed=seed, threads=threads, start=initial_state)  # type: ignore[arg-type]
        sample = dict.fromkeys(bqm.variables, off) | dict.fromkeys(result.solution, 1)
        return dimod.SampleSet.from_samples_bqm(sample, bqm, info={"bound": result.bound, "optimal": result.optimal})
