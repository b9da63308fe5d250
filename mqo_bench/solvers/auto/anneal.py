"""Simulated annealing: a lattice gas after exact reductions for MIS, Metropolis sweeps for MaxCut."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, unpack, vector
from mqo_bench.kernels.rng import NOISE_SPAN, new_state
from mqo_bench.problems import MAXCUT, MIS
from mqo_bench.solvers.auto import anneal_cut_kernels, anneal_set_kernels
from mqo_bench.solvers.auto.gases import DenseGas, SparseGas
from mqo_bench.solvers.auto.race import Method
from mqo_bench.solvers.auto.schedule import between, passes, passes_seconds
from mqo_bench.solvers.auto.spin_search import SpinSearch
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.built_in import DENSE, SPARSE, Rehearsal
from mqo_bench.solvers.parameters import COUNT, POSITIVE, Parameter, Params
from mqo_bench.solvers.reductions.sets import is_reducible
from mqo_bench.solvers.reductions.shrunk import Shrunk
from mqo_bench.solvers.run import Run, clock

_BIT_ROWS_FROM_DENSITY, _BIT_ROWS_BELOW = 1 / 250, 50_000
"""A move costs time in proportion to n on bit rows, and to the degree on CSR."""
_BEFORE_FREEZING, _AFTER_FREEZING = 0.5, 3.0
"""Where a pass on bit rows starts and ends, in μ."""
_LOOKING_SHARE = 0.05
"""The share of the time that may go to offering solutions in the middle of a pass."""


def _reduces(run: Run) -> bool:
    if run.params.get("reduce") is not None:
        return bool(run.params["reduce"])
    return is_reducible(run.graph)


class _BestSet:
    """The best set so far, kept per connected component."""

    def __init__(self, shrunk: Shrunk) -> None:
        self._shrunk, (self._component, sizes) = shrunk, shrunk.graph.components()
        self._best, self._sizes = np.zeros(shrunk.graph.n, np.bool_), np.zeros_like(sizes)
        self.is_connected = len(sizes) == 1

    def keep(self, chosen: Array) -> None:
        sizes = np.bincount(self._component[chosen], minlength=len(self._sizes))
        if (better := sizes > self._sizes).any():
            self._best, self._sizes = (
                np.where(better[self._component], chosen, self._best),
                np.maximum(sizes, self._sizes),
            )
            self._shrunk.keep(self._best, int(self._sizes.sum()))


def _lingering(position: float) -> float:
    """Bend a pass so that four fifths of it cover the first two fifths of μ's rise.

    The largest sets turn up within 1 of the freezing point, and the rest of the rise only tidies up.
    """
    return 0.45 * position + 0.55 * position**12


def _anneal_set(run: Run) -> None:
    rng = new_state(run.rng)
    params = run.derive(reduce=_reduces(run))
    shrunk = Shrunk(run)
    if params["reduce"]:
        shrunk.reduce(with_crowns=False)
    if not (graph := shrunk.graph).n:
        run.prove(run.best)
        run.note(optimal=True)
        return
    reduced = _BestSet(shrunk)
    on_bit_rows = graph.is_dense or (graph.density > _BIT_ROWS_FROM_DENSITY and graph.n < _BIT_ROWS_BELOW)
    gas = (DenseGas if on_bit_rows else SparseGas)(graph, rng)
    run.derive(swap_rate=0.5 if on_bit_rows else 0.1, sweeps=300 * graph.n)
    if isinstance(gas, DenseGas) and None in (params["mu_start"], params["mu_end"]):
        freezing = gas.freezing_point(params["swap_rate"])
        run.derive(mu_start=freezing - _BEFORE_FREEZING, mu_end=freezing + _AFTER_FREEZING)
    run.derive(mu_start=3.0, mu_end=9.0)
    size_seen, next_look = 0, 0.0
    for span in passes(run, params["sweeps"] * gas.steps_per_sweep / gas.steps_per_slice):
        rise = (_lingering(span[0]), _lingering(span[1])) if on_bit_rows else span
        gas.advance(*between(params["mu_start"], params["mu_end"], rise), params["swap_rate"])
        if span[1] == 1 or (run.iterations is None and (start := clock()) > next_look):
            start = clock()
            if gas.state.counts[anneal_set_kernels.BEST] > size_seen:
                size_seen = gas.state.counts[anneal_set_kernels.BEST]
                reduced.keep(unpack(gas.state.best, graph.n))
            if not reduced.is_connected:
                reduced.keep(unpack(gas.state.chosen, graph.n))
            next_look = start + (clock() - start) / _LOOKING_SHARE
    reduced.keep(unpack(gas.state.best, graph.n))


def _anneal_cut(run: Run) -> None:
    search = SpinSearch(run)
    # Uneven degrees settle most vertices of a dense graph, and leave the rest on a much smaller scale.
    cold = 0.005 if run.graph.is_dense and not search.cuts.is_even else 0.05
    params = run.derive(sweeps=10 * run.graph.n, cold=cold)
    noise, local = vector(NOISE_SPAN + 2 * anneal_cut_kernels.SPAN), vector(2 * anneal_cut_kernels.SPAN)
    for span in search.slices(params["sweeps"], mixed=True):
        if span[0] == 0:
            run.rng.standard_exponential(out=noise, dtype=np.float32)
            search.begin(search.cuts.random_spins(run.rng))
        temperatures = between(params["hot"] * search.scale, params["cold"] * search.scale, span)
        anneal_cut_kernels.anneal(search.cuts.adj, search.state, noise, local, *temperatures, search.steps_per_slice)


class Anneal(Method):
    name = "anneal"
    is_outrun_by_lanes = True
    summary = "Simulated annealing; for MIS a lattice gas, after exact reductions on a sparse graph"
    _earlier: Params | None = None
    """The parameters of its last stint, so that the freezing point is looked for once."""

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

    def warm_up(self, graph: Graph) -> float:
        return passes_seconds(graph)

    def racing(self, problem: str) -> Params:
        return dict(self._earlier or self.settings(problem, {} if problem == MAXCUT else {"reduce": False}))

    def rehearsals(self, run: Run) -> list[Rehearsal]:
        if run.problem == MAXCUT:
            return super().rehearsals(run)
        on_bit_rows = self.rehearsal(run, DENSE, {"reduce": False})
        if not is_reducible(run.graph) and not _reduces(run):
            return [on_bit_rows]
        return [self.rehearsal(run, SPARSE, {"reduce": True}), on_bit_rows]  # what is left may have either form

    def rehearse(self, toy: Run) -> None:
        super().rehearse(toy)
        if toy.params.get("reduce"):  # the toy is too small to be annealed as CSR
            toy.graph.as_dense().as_sparse()
            SparseGas(toy.graph.as_dense(), new_state(toy.rng)).advance(1.0, 1.0, 0.1)

    def solve(self, run: Run) -> None:
        if run.problem == MIS and not self.is_racing:
            run.offer_set(greedy_set(run.graph, new_state(run.rng)))
        {MIS: _anneal_set, MAXCUT: _anneal_cut}[run.problem](run)
        self._earlier = run.params
