"""`auto` as a sampler for D-Wave's dimod."""

import heapq
import numbers
from typing import Any

import dimod
import numpy as np

from mqo_bench.api import solve
from mqo_bench.errors import InputError
from mqo_bench.kernels.arrays import Array

_STATES_OPENED_PER_READ, _STATES_OPENED_ANYWAY = 2, 200
"""Beyond those that become reads, to get past a penalty that lies between one good state and the next."""
_MOST_WORK = 2e8
"""The states that are opened beyond the reads, times the size of the model. It is about a second."""


def _best_states_near(bqm: Any, best: Array, count: int) -> list[Array]:
    """Return up to `count` different states of low energy. They are found best first, flip by flip, from `best`."""
    from scipy.sparse import coo_array

    linear, (rows, columns, biases), _ = bqm.spin.to_numpy_vectors(list(bqm.variables))
    upper = coo_array((biases.astype(float), (rows, columns)), (len(best), len(best)))
    couplings = (upper + upper.T).tocsr()

    def energy_of(spins: Array) -> float:
        return float(linear @ spins + spins @ (couplings @ spins) / 2)

    # A state waits as its parent and the variable to flip. The mirror image is as good where there are no fields.
    waiting = [(energy_of(spins), spins.tobytes(), -1) for spins in (best, -best)]
    heapq.heapify(waiting)
    extra = min(
        _STATES_OPENED_ANYWAY + _STATES_OPENED_PER_READ * count, _MOST_WORK / (20 * len(best) + len(biases) + 1)
    )
    opened: dict[bytes, float] = {}
    while waiting and len(opened) < count + extra:
        energy, parent, flipped = heapq.heappop(waiting)
        spins = np.frombuffer(parent, np.int8).copy()
        if flipped >= 0:
            spins[flipped] *= -1
        if (state := spins.tobytes()) not in opened:
            opened[state] = energy
            changes = -2.0 * spins * (linear + couplings @ spins)
            for variable in np.argsort(changes)[: count + _STATES_OPENED_ANYWAY].tolist():
                heapq.heappush(waiting, (energy + changes[variable], state, variable))
    return [np.frombuffer(state, np.int8) for state in sorted(opened, key=opened.__getitem__)[:count]]


def _best_of(bqm: Any, initial_states: Any) -> list[Any] | None:
    """Return the variables at 1 in the state of least energy. One that a state leaves out is not at 1."""
    values, labels = dimod.as_samples(initial_states)
    if strangers := [label for label in labels if label not in bqm.variables]:
        raise InputError(f"the initial states name {strangers[0]!r}, which is not a variable")
    if not len(values):
        return None
    off = -1 if bqm.vartype is dimod.SPIN else 0
    states = np.full((len(values), len(bqm.variables)), off, np.int8)
    states[:, [bqm.variables.index(label) for label in labels]] = np.where(values == 1, 1, off)
    best = states[bqm.energies((states, list(bqm.variables))).argmin()]
    return [variable for variable, value in zip(bqm.variables, best, strict=True) if value == 1]


class AutoSampler(dimod.Sampler):
    """Searches for the state of least energy. The samples' `info` has `bound` and `optimal`."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in ("time_limit", "seed", "threads", "initial_state", "initial_states", "num_reads")}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(
        self,
        bqm: Any,
        time_limit: float | None = None,
        seed: int | None = 0,
        threads: int = 1,
        initial_state: Any = None,
        *,
        initial_states: Any = None,
        num_reads: int | None = None,
        **others: Any,
    ) -> Any:
        """Return `num_reads` samples, or one: the best that was found, and the next best different ones near it.

        They repeat only if the model has too few states. The search begins at the best of `initial_states`, and the
        time limit is for all reads together. Any other argument is ignored, with a warning.
        """
        self.remove_unknown_kwargs(**others)
        reads = 1 if num_reads is None else num_reads
        if not isinstance(reads, numbers.Integral) or reads < 1:
            raise InputError(f"num_reads must be a whole number from 1, not {num_reads!r}")
        problem, off = ("ising", -1) if bqm.vartype is dimod.SPIN else ("qubo", 0)
        start = initial_state if initial_states is None else _best_of(bqm, initial_states)
        result = solve(bqm, problem, time_limit, seed=seed, threads=threads, start=start)
        at_one = set(result.solution)
        best = np.array([1 if variable in at_one else -1 for variable in bqm.variables], np.int8)
        states = _best_states_near(bqm, best, int(reads)) if reads > 1 and len(best) else [best]
        states += states[:1] * (int(reads) - len(states))
        samples = np.where(np.array(states) > 0, 1, off).astype(np.int8), list(bqm.variables)
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info={"bound": result.bound, "optimal": result.optimal})
