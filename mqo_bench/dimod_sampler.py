"""`auto` as a sampler for D-Wave's dimod."""

import numbers
import warnings
from typing import Any

import dimod
import numpy as np

from mqo_bench.api import Result, solve
from mqo_bench.errors import InputError
from mqo_bench.kernels.arrays import Array


def _solved(model: Any, problem: str, num_reads: Any, **arguments: Any) -> Result:
    """Too few different solutions are no cause for a warning here, as the reads then repeat."""
    if num_reads is not None and (not isinstance(num_reads, numbers.Integral) or int(num_reads) < 1):
        raise InputError(f"num_reads must be a whole number from 1, not {num_reads!r}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "found only", RuntimeWarning)
        return solve(model, problem, solutions=num_reads or 1, **arguments)  # type: ignore[arg-type]


def _samples(result: Result, model: Any, are_spins: list[bool], reads: int) -> tuple[Array, list[Any]]:
    at_one = [set(each.solution) for each in result.alternatives]
    at_one += at_one[:1] * (reads - len(at_one))
    is_one = np.array([[variable in chosen for variable in model.variables] for chosen in at_one], np.bool_)
    return np.where(is_one, 1, np.where(are_spins, -1, 0)).astype(np.int8), list(model.variables)


def _at_one(model: Any, initial_states: Any) -> Array:
    """Say for each state which variables are at 1. One that a state leaves out is not."""
    values, labels = dimod.as_samples(initial_states)
    if strangers := [label for label in labels if label not in model.variables]:
        raise InputError(f"the initial states name {strangers[0]!r}, which is not a variable")
    states = np.zeros((len(values), len(model.variables)), np.int8)
    states[:, [model.variables.index(label) for label in labels]] = values == 1
    return states


def _best_of(bqm: Any, initial_states: Any) -> Any:
    """Return the state of least energy, if there is any."""
    states = _at_one(bqm, initial_states), list(bqm.variables)
    samples = dimod.SampleSet.from_samples_bqm(states, bqm.binary)
    return samples.first.sample if len(samples) else None


def _best_feasible(cqm: Any, initial_states: Any) -> Any:
    samples = dimod.SampleSet.from_samples_cqm((_at_one(cqm, initial_states), list(cqm.variables)), cqm)
    feasible = samples.filter(lambda row: row.is_feasible)
    return feasible.first.sample if len(feasible) else None


class AutoSampler(dimod.Sampler):
    """Searches for the state of least energy. The samples' `info` has `bound` and `optimal`."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        names = ("time_limit", "seed", "threads", "initial_states", "num_reads", "min_distance")
        return {name: [] for name in names}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(
        self,
        bqm: Any,
        time_limit: float | None = None,
        seed: int | None = 0,
        threads: int = 1,
        *,
        initial_states: Any = None,
        num_reads: int | None = None,
        min_distance: int = 1,
        **others: Any,
    ) -> Any:
        """Return `num_reads` samples, or one: the best, and good ones that differ in at least `min_distance` places.

        The best repeats if too few are found. The search begins at the best of `initial_states`, and the time limit is
        for all reads together. Any other argument is ignored, with a warning.
        """
        self.remove_unknown_kwargs(**others)
        has_spins = bqm.vartype is dimod.SPIN
        start = None if initial_states is None else _best_of(bqm, initial_states)
        arguments = {"time_limit": time_limit, "seed": seed, "threads": threads, "min_distance": min_distance}
        result = _solved(bqm, "ising" if has_spins else "qubo", num_reads, start=start, **arguments)
        samples = _samples(result, bqm, [has_spins] * len(bqm.variables), num_reads or 1)
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info={"bound": result.bound, "optimal": result.optimal})

    def sample_cqm(
        self,
        cqm: Any,
        time_limit: float | None = None,
        seed: int | None = 0,
        threads: int = 1,
        *,
        initial_states: Any = None,
        num_reads: int | None = None,
        min_distance: int = 1,
        **others: Any,
    ) -> Any:
        """Do as `sample` for a model with linear constraints. All samples are feasible: without any, it raises."""
        self.remove_unknown_kwargs(**others)
        are_spins = [cqm.vartype(variable) is dimod.SPIN for variable in cqm.variables]
        in_binary = cqm.spin_to_binary(inplace=False) if any(are_spins) else cqm
        arguments = {"time_limit": time_limit, "seed": seed, "threads": threads, "min_distance": min_distance}
        start = None if initial_states is None else _best_feasible(in_binary, initial_states)
        result = _solved(in_binary, "binary", num_reads, start=start, **arguments)
        samples = dimod.SampleSet.from_samples_cqm(_samples(result, cqm, are_spins, num_reads or 1), cqm)
        samples.info.update(bound=result.bound, optimal=result.optimal)
        return samples
