"""Simulated annealing: a lattice gas after exact reductions for MIS, Metropolis sweeps for MaxCut."""

import numpy as np

from mqo_bench.kernels.arrays import Array, unpack, vector
from mqo_bench.kernels.rng import NOISE_SPAN, new_state
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT
from mqo_bench.portfolio.presolve.set_rules import ReducedSet, is_reducible
from mqo_bench.portfolio.search import lattice_gas, spins
from mqo_bench.portfolio.search.lattice_gas import DenseGas, SparseGas
from mqo_bench.portfolio.search.method import Method, between, passes, work_of_first_passes
from mqo_bench.portfolio.search.spins import SpinSearch
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.base import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.loading import DENSE, SPARSE, WarmUp
from mqo_bench.solvers.run import Params, Run, clock

_BIT_ROWS_FROM_DENSITY, _BIT_ROWS_BELOW = 1 / 250, 50_000
"""A move costs time in proportion to n on bit rows, and to the degree on CSR."""
_BEFORE_FREEZING, _AFTER_FREEZING = 0.5, 3.0
"""Where a pass on bit rows starts and ends, in μ."""
_REDUCING_SHARE = 0.15
_LOOKING_SHARE = 0.05
"""The share of the time that may go to offering solutions in the middle of a pass."""


def reduces(run: Run) -> bool:
    if run.params.get("reduce") is not None:
        return bool(run.params["reduce"])
    return is_reducible(run.graph)


class _BestSet:
    """The best set so far, kept per connected component."""

    def __init__(self, sub: Subproblem) -> None:
        self._sub = sub
        self._component, sizes = sub.graph.components()
        self._best, self._sizes = np.zeros(sub.graph.n, np.bool_), np.zeros_like(sizes)
        self.is_connected = len(sizes) == 1

    def keep(self, chosen: Array) -> None:
        sizes = np.bincount(self._component[chosen], minlength=len(self._sizes))
        if (better := sizes > self._sizes).any():
            self._best = np.where(better[self._component], chosen, self._best)
            self._sizes = np.maximum(sizes, self._sizes)
            self._sub.keep(self._best, int(self._sizes.sum()))


def _lingering(position: float) -> float:
    """Bend a pass so that four fifths of it cover the first two fifths of μ's rise.

    The largest sets turn up within 1 of the freezing point, and the rest of the rise only tidies up.
    """
    return 0.45 * position + 0.55 * position**12


def anneal_set(run: Run) -> None:
    rng = new_state(run.rng)
    params = run.derive(reduce=reduces(run))
    sub = Subproblem(run)
    if params["reduce"]:
        sub.reduce(ReducedSet(run.graph, Budget.of(run).share(_REDUCING_SHARE).deadline))
    if not (graph := sub.graph).n:
        run.note(optimal=run.is_proved)
        return
    best = _BestSet(sub)
    on_bit_rows = graph.is_dense or (graph.density > _BIT_ROWS_FROM_DENSITY and graph.n < _BIT_ROWS_BELOW)
    gas = DenseGas(graph, rng) if on_bit_rows else SparseGas(graph, rng)
    run.derive(swap_rate=0.5 if on_bit_rows else 0.1, sweeps=300 * graph.n)
    if isinstance(gas, DenseGas) and None in (params["mu_start"], params["mu_end"]):
        freezing = gas.freezing_point(params["swap_rate"])
        run.derive(mu_start=freezing - _BEFORE_FREEZING, mu_end=freezing + _AFTER_FREEZING)
    run.derive(mu_start=3.0, mu_end=9.0)
    size_seen, next_look = 0, 0.0
    for span in passes(run, params["sweeps"] * gas.steps_per_sweep / gas.steps_per_slice):
        rise = (_lingering(span[0]), _lingering(span[1])) if on_bit_rows else span
        gas.advance(*between(params["mu_start"], params["mu_end"], rise), params["swap_rate"])
        if span[1] == 1 or (run.iterations is None and clock() > next_look):
            start = clock()
            if gas.state.counts[lattice_gas.BEST] > size_seen:
                size_seen = gas.state.counts[lattice_gas.BEST]
                best.keep(unpack(gas.state.best, graph.n))
            if not best.is_connected:
                best.keep(unpack(gas.state.chosen, graph.n))
            next_look = start + (clock() - start) / _LOOKING_SHARE
    best.keep(unpack(gas.state.best, graph.n))


def anneal_cut(run: Run) -> None:
    search = SpinSearch(run)
    # Uneven degrees settle most vertices of a dense graph, and leave the rest on a much smaller scale.
    cold = 0.005 if run.graph.is_dense and not search.cuts.is_even else 0.05
    params = run.derive(sweeps=10 * run.graph.n, cold=cold)
    noise, local = vector(NOISE_SPAN + 2 * spins.SPAN), vector(2 * spins.SPAN)
    for span in search.slices(params["sweeps"], mixed=True):
        if span[0] == 0:
            run.rng.standard_exponential(out=noise, dtype=np.float32)
            search.begin(search.cuts.random_spins(run.rng))
        temperatures = between(params["hot"] * search.scale, params["cold"] * search.scale, span)
        spins.anneal(search.cuts.adj, search.state, noise, local, *temperatures, search.steps_per_slice)


_FEW_EDGES_PER_VERTEX = 10
"""On a graph so sparse, 32 cuts in lanes cost little more than one, which leads only early on."""


class Anneal(Method):
    name = "anneal"
    summary = "Simulated annealing; for MIS a lattice gas, after exact reductions on a sparse graph"
    state: Params | None = None
    """The parameters of its last turn, so that the freezing point is looked for once."""

    def parameters(self, problem: str) -> dict[str, Parameter]:
        sweeps = {"sweeps": Parameter(int, "sweeps in the longest pass", None, COUNT)}
        if problem == MAXCUT:
            return sweeps | {
                "hot": Parameter(float, "first temperature of a pass, in field scales", 0.55, POSITIVE),
                "cold": Parameter(float, "last temperature of a pass, in field scales", None, POSITIVE),
            }
        return sweeps | {
            "mu_start": Parameter(float, "first chemical potential μ of a pass", None, "[0, 30]"),
            "mu_end": Parameter(float, "last chemical potential μ of a pass", None, "[0, 30]"),
            "swap_rate": Parameter(float, "rate of a swap, that of an insertion being 1", None, "[0, 1]"),
            "reduce": Parameter(bool, "apply the exact reductions first"),
        }

    def work_to_start(self, graph: Graph) -> float:
        return work_of_first_passes(graph)

    def racing(self, problem: str) -> Params:
        if self.state:
            return dict(self.state)
        return self.settings(problem, {} if problem == MAXCUT else {"reduce": False})  # the race's graph is reduced

    def warm_ups(self, run: Run) -> list[WarmUp]:
        if run.problem == MAXCUT:
            return super().warm_ups(run)
        on_bit_rows = self.warm_up_for(run, DENSE, {"reduce": False})
        if not is_reducible(run.graph) and not reduces(run):
            return [on_bit_rows]
        return [self.warm_up_for(run, SPARSE, {"reduce": True}), on_bit_rows]  # what is left may have either form

    def warm_up(self, sample: Run) -> None:
        super().warm_up(sample)
        if sample.params.get("reduce"):  # the sample is too small to be annealed as CSR
            sample.graph.as_dense().as_sparse()
            SparseGas(sample.graph.as_dense(), new_state(sample.rng)).advance(1.0, 1.0, 0.1)

    def solve(self, run: Run) -> None:
        if run.problem == MAXCUT:
            anneal_cut(run)
        else:
            if not self.is_racing:
                run.offer_set(greedy_set(run.graph, new_state(run.rng)))
            anneal_set(run)
        self.state = run.params


class AnnealCuts(Anneal):
    """`anneal` as it races on cuts."""

    is_the_last_resort = True

    def suits(self, graph: Graph) -> bool:
        return graph.m > _FEW_EDGES_PER_VERTEX * graph.n
