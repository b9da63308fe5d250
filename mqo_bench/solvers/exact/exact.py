"""`exact`: a short search for a good solution, and the rest of the budget for the proof."""

from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.auto.auto import Auto, seconds_left
from mqo_bench.solvers.exact import cuts, proofs, sets
from mqo_bench.solvers.exact.effort import Effort
from mqo_bench.solvers.run import Run

_SEARCH_SHARE, _LONGEST_SEARCH = 0.03, 1.0
"""On a graph small enough for a proof, a second's search has as a rule found the optimum."""


class Exact(Auto):
    name = "exact"
    summary = "Branch and bound for sets, and enumeration for cuts, after reductions and by component"

    def solve(self, run: Run) -> None:
        shrunk = self.shrink(run)
        self.search(shrunk, min(_SEARCH_SHARE * seconds_left(shrunk), _LONGEST_SEARCH), 0)
        if run.best < run.bound:
            proofs.settle(shrunk, Effort(seconds_left(shrunk), is_counted=not run.time_limit))
        if shrunk.graph.n > (cuts.LARGEST if run.problem == MAXCUT else sets.LARGEST) and seconds_left(shrunk):
            self.search(shrunk, seconds_left(shrunk), 0)  # there can be no proof, so the time goes to the solution
        run.note(optimal=run.best >= run.bound)
