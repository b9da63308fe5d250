"""`exact`: a short search for a good solution, and the rest of the budget for the proof."""

from mqo_bench.model.problems import MIS
from mqo_bench.portfolio.old.attempt import Attempt
from mqo_bench.portfolio.old.auto import Auto

_SEARCH_SHARE, _LONGEST_SEARCH = 0.03, 1.0
"""On a graph small enough for a proof, a second's search has as a rule found the optimum."""
_SAT_SHARE = 0.85
_BOUND_SHARE, _LONGEST_BOUND = 0.2, 3.0
"""For a bound without a search, on a graph that is unlikely to be proved. More seconds would hardly lower it."""
_UNLIKELY = 400
_NARROW_GAP, _SECOND_SEARCH_SHARE = 3, 0.6
"""If a large graph's set is within so many vertices of its bound, a better set is the likeliest proof."""


class Exact(Auto):
    name = "exact"
    summary = "Proofs: branch and reduce, clique search and SAT for sets, and semidefinite or linear bounds for cuts"
    is_for_proof = True

    def go_on(self, attempt: Attempt) -> None:
        run = attempt.run
        attempt.search(min(_SEARCH_SHARE * attempt.seconds_left(), _LONGEST_SEARCH))
        attempt.try_cliques(_SAT_SHARE)
        if attempt.reduced.graph.n > _UNLIKELY:
            attempt.bound(min(_BOUND_SHARE * attempt.seconds_left(), _LONGEST_BOUND))
            if run.problem == MIS and run.bound - run.best <= _NARROW_GAP:
                attempt.search(_SECOND_SEARCH_SHARE * attempt.seconds_left())
        if not run.is_proved:
            attempt.prove(attempt.seconds_left())
        # A budget in iterations counts in full for each step, so it always has some left.
        has_time_left = not run.time_limit or attempt.seconds_left() > _SEARCH_SHARE * run.time_limit
        if has_time_left or attempt.reduced.graph.n > attempt.prover.largest:
            attempt.search(attempt.seconds_left())  # the graph is too large for a proof
        run.note(optimal=run.is_proved)
