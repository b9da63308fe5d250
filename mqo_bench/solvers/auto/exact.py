"""`exact`: a short search for a good solution, and the rest of the budget for the proof."""

from mqo_bench.solvers.auto.attempt import Attempt
from mqo_bench.solvers.auto.auto import Auto
from mqo_bench.solvers.run import Run

_SEARCH_SHARE, _LONGEST_SEARCH = 0.03, 1.0
"""On a graph small enough for a proof, a second's search has as a rule found the optimum."""


class Exact(Auto):
    name = "exact"
    summary = "Branch and bound for sets, and enumeration for cuts, after reductions and by component"

    def solve(self, run: Run) -> None:
        attempt = Attempt(run)
        if not attempt.begin():
            return
        attempt.search(min(_SEARCH_SHARE * attempt.seconds_left(), _LONGEST_SEARCH))
        if not run.is_proved:
            attempt.prove(attempt.seconds_left())
        if attempt.shrunk.graph.n > attempt.toolkit.prover.largest and attempt.seconds_left():
            attempt.search(attempt.seconds_left())  # there can be no proof, so the time goes to the solution
        run.note(optimal=run.is_proved)
