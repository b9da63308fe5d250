"""Independent sets of a nearly complete graph, which are the cliques of a sparse one."""

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import MAXCUT, NEARLY_COMPLETE
from mqo_bench.model.rounding import Rounding
from mqo_bench.model.subgraphs import induced
from mqo_bench.portfolio.old.first_answers import offer_trivial
from mqo_bench.portfolio.proofs.cores import CliqueSearch, greedy_clique
from mqo_bench.portfolio.search.method import SECONDS_PER_ITERATION, seconds_left
from mqo_bench.solvers.budget import Bounded, Budget
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.turns import PassAllOn

_EXACT_SHARE = 0.4
"""A search that needs more has met a large dense core, where the race finds better cliques."""
_LARGEST_CORE = 20_000
"""Its bit matrix takes 50 MB."""


def suits(run: Run) -> bool:
    return run.problem != MAXCUT and run.graph.density >= NEARLY_COMPLETE


class _FromTheCore(PassAllOn):
    """Passes on to the whole run what is found among some of its vertices."""

    def __init__(self, run: Run, vertices: Array) -> None:
        super().__init__(run)
        self.keep = lambda chosen, _: run.offer_set(run.as_mask(vertices[chosen]))
        self._rounding = Rounding.of(run.graph.worth[vertices])

    def bound(self, value: float) -> None:
        """The steps on the core may add up all its weights, which the whole run does not allow for."""
        super().bound(self._rounding.safe_bound(value, self._run.best))


def _report(run: Run, found: Bounded) -> None:
    run.offer_set(found.chosen)
    run.prove(run.rounding.rounded_down(found.bound))


def search(run: Run) -> Run | None:
    """Search the sparse graph. Return a run on the core that is left undecided, if there is one for the race."""
    offer_trivial(run)
    seconds = seconds_left(run)
    budget, sparse = Budget(seconds, is_counted=not run.time_limit), run.graph.complement()
    run.offer_set(greedy_clique(sparse))
    cliques, exact = CliqueSearch(sparse), budget.part(_EXACT_SHARE * seconds)
    _report(run, cliques.search(exact, is_brief=True))
    _report(run, cliques.search(exact))
    if not run.is_proved and len(core := cliques.undecided()) <= _LARGEST_CORE:
        return Run(
            run.problem,
            induced(sparse, core).complement().built(),
            run.seed,
            time_limit=run.time_limit and max(run.remaining(), SECONDS_PER_ITERATION),
            iterations=run.iterations,
            params=run.params,
            threads=run.threads,
            recorder=_FromTheCore(run, core),
            is_called_off=lambda: run.is_proved,
        )
    _report(run, cliques.search(budget))
    run.note(optimal=run.is_proved)
    return None
