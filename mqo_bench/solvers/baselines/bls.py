"""Breakout Local Search for MaxCut: our re-implementation, or the user's binary if one is configured."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.baselines import bls_kernels
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.run import Run

_ROUNDS_PER_ITERATION = 200
_FEW_VERTICES, _MANY_VERTICES = 2048, 200_000


def _block_bits(graph: Graph) -> int:
    """The best gain is kept for each block of 2^bits vertices, and a move rescans the blocks that it touches.

    On a small graph that is not very sparse it touches them all, so few large ones are cheapest. On a huge one the
    list of blocks is the longer scan.
    """
    if graph.n <= _FEW_VERTICES and graph.m > 2 * graph.n:
        return 10
    return 8 if graph.n < _MANY_VERTICES else 9


class Bls(CompiledSolver):
    name = "bls"
    summary = "Breakout Local Search (a re-implementation, not the authors' program)"
    problems: tuple[str, ...] = (MAXCUT,)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "jump": Parameter(int, "first perturbation length L₀", None, COUNT),
            "patience": Parameter(int, "local optima T without a new best before a random perturbation", 1000, COUNT),
            "p0": Parameter(float, "least probability P₀ of a directed perturbation", 0.8, "[0, 1]"),
            "q": Parameter(float, "share Q of the directed perturbations that flip one vertex a move", 0.5, "[0, 1]"),
            "min_tenure": Parameter(int, "shortest tabu tenure", 6, "[1, 1e8]"),
            "max_tenure": Parameter(int, "longest tabu tenure", None, "[1, 1e8]"),
        }

    def solve(self, run: Run) -> None:
        n, cuts = run.graph.n, Cuts(run.graph)
        params = run.derive(jump=max(1, n // 100), max_tenure=max(run.params["min_tenure"] + 1, n // 5))
        run.note(implementation="re-implementation")
        shortest, longest = sorted((params["min_tenure"], params["max_tenure"]))
        shift = _block_bits(run.graph)
        blocks = (n >> shift) + 1
        spins = cuts.random_spins(run.rng)
        state = bls_kernels.Breakout(
            jump=params["jump"],
            patience=params["patience"],
            least_directed=params["p0"],
            single_share=params["q"],
            shortest_tenure=shortest,
            longest_tenure=longest,
            least_gain=cuts.least_gain,
            spins=spins,
            field=vector(n),
            best=spins.copy(),
            penalty=vector(n),
            expiry=np.zeros(n, np.int64),
            wheel=np.full((1 << longest.bit_length(), 3), -1, np.int32),
            shift=shift,
            tops=np.full((4, -(-blocks // 16) * 16), -np.inf, np.float32),
            is_stale=np.zeros(blocks, np.bool_),
            stale=np.zeros(blocks + 1, np.int64),
            keys=run.rng.integers(1 << 62, size=n),
            values=np.full(2, cuts.value(spins)),
            counters=np.zeros(6, np.int64),
            rng=new_state(run.rng),
        )
        run.offer(cuts.side(spins), state.values[bls_kernels.BEST])
        for iteration in run.loop():
            if iteration == 0 or cuts.least_gain:  # float32 sums of these weights drift
                cuts.multiply(spins, state.field)
                state.values[bls_kernels.CUT] = cuts.value(spins)
            before = state.values[bls_kernels.BEST]
            bls_kernels.search(cuts.adj, state, _ROUNDS_PER_ITERATION, run.deadline)
            if state.values[bls_kernels.BEST] > before:
                run.offer(cuts.side(state.best), cuts.value(state.best))
                state.values[bls_kernels.BEST] = run.best
