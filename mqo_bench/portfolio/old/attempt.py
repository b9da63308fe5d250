"""The steps that `auto` and `exact` are made of."""

from mqo_bench.model.problems import MAXCUT
from mqo_bench.portfolio.old import by_cliques, by_flows, by_structure, first_answers, polishing
from mqo_bench.portfolio.old.allocation import ranked
from mqo_bench.portfolio.old.portfolio import METHODS, PROVERS, WITH_CONSTRAINTS
from mqo_bench.portfolio.old.race import Race
from mqo_bench.portfolio.presolve import conflicts
from mqo_bench.portfolio.presolve.penalties import (
    FEWEST_VARIABLES,
    MOST_VARIABLES,
    Structure,
    find_structure,
    is_promising,
)
from mqo_bench.portfolio.presolve.set_rules import is_reducible
from mqo_bench.portfolio.presolve.simplicial import without_simplicial
from mqo_bench.portfolio.proofs import components
from mqo_bench.portfolio.proofs.cut_search import is_sparse
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.portfolio.search.chains import Chains
from mqo_bench.portfolio.search.method import Method, seconds_left
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run
from mqo_bench.support.constraints import IN_DOUBT, TOO_LARGE, UNREAD

PENALTY_MODELS = ("qubo", "ising")
_FIRST_PROOF_SECONDS, _FIRST_PROOF_SHARE = 0.03, 0.03
"""A short first try, of the lesser of these, catches the easy graphs."""
_BOUND_SHARE = 0.03
_STRUCTURE_LOOKING_SHARE = 0.01
"""For each look. A graph gets three or four, and on one without any structure most of them end at once."""
_OUTRIGHT_SHARE = 0.6
"""For an elimination or a sweep that is likely to solve the graph."""
_FLOW_SHARE = 0.85
"""A flow needs long only on a graph so large that the race would get nowhere in the same time."""
_SIMPLICIAL_SHARE, _LINEAR_PROGRAM_SHARE = 0.2, 0.15
"""These may well end without a proof, and then the race needs most of the time."""
_MUCH_SMALLER = 0.75
_POLISH_SHARE = 0.05
LARGEST_CUT_TO_PROVE = 520
"""A larger component is not proved in the time that `auto` can spare, and is left to `exact`."""
_LOOKING_SHARE = 0.5
"""The most for finding a QUBO's constraints. Without any, the looking ends after 3% of this."""
_SEARCH_BEFORE_SAT = 0.03
"""The SAT solver gives nothing until it ends, so the race first gets this share to offer a good set."""
_EASY_CUT, _EASY_SPARSE_CUT, _EASY_SET = 160, 450, 260
"""On graphs of up to so many vertices, seconds are often enough for a proof."""
_FOUND_EARLY, _SHARE_WITHIN_REACH = 0.25, 0.5
"""If the trials on such a graph gained nothing after that share of their time, the proof gets this of the rest."""


def may_have_constraints(run: Run) -> bool:
    return run.asked_as in PENALTY_MODELS and FEWEST_VARIABLES < run.graph.n <= MOST_VARIABLES


class Attempt:
    """One run, with what is left of its graph."""

    def __init__(self, run: Run, *, is_for_proof: bool = False) -> None:
        self.run, self.reduced = run, Reduced(run)
        self.is_for_proof, self.prover = is_for_proof, PROVERS[run.problem]
        if run.problem == MAXCUT and not is_for_proof:
            self.prover = self.prover._replace(largest=LARGEST_CUT_TO_PROVE)
        self.structure: Structure | None = None
        """The constraints that were found in a QUBO."""
        self.conflicts: conflicts.Conflicts | None = None
        """The independent set problem that a QUBO is, if it is one."""
        self._given = dict(run.params)  # the race adds what its methods derive

    def seconds_left(self) -> float:
        """What the run has left, less the time to lift a last solution."""
        return min(self.reduced.remaining(), seconds_left(self.run))

    def _budget(self, seconds: float) -> Budget:
        return Budget(seconds, is_counted=not self.run.time_limit, threads=self.run.threads)

    def begin(self) -> bool:
        """Offer first solutions, reduce the graph, and solve the components that take next to no time.

        Return whether the budget allows a search.
        """
        if not self._offer_first_solutions():
            return False
        if self.run.asked_as in PENALTY_MODELS and self.run.graph.n > MOST_VARIABLES:
            self.run.note(**{UNREAD: TOO_LARGE})
        if may_have_constraints(self.run):
            self.structure = find_structure(self.run.graph, self._budget(_LOOKING_SHARE * self.seconds_left()))
        if self._may_solve_as_a_set():
            self.conflicts = conflicts.of_penalties(self.run.graph)
        if self.structure or self.conflicts:  # they name the model's own variables, which a reduction would not keep
            return True
        for step in (self._shrink_by_structure, self._reduce, self._prove_easy_components, self._relax_over_cliques):
            if not self.run.is_proved:
                step()
        return True

    def _may_solve_as_a_set(self) -> bool:
        """Constraints that are certain say more than conflicts do. The user's parameters are for the cut methods."""
        if self.run.asked_as not in PENALTY_MODELS or self._given:
            return False
        return not (self.structure and self.structure.is_certain())

    def _look_and_solve(self, share: float) -> tuple[Budget, Budget]:
        """Return the budgets to look for a structure, and to use it."""
        return self._budget(_STRUCTURE_LOOKING_SHARE * self.seconds_left()), self._budget(share * self.seconds_left())

    def _shrink_by_structure(self) -> None:
        if self.run.problem == MAXCUT:
            by_flows.fix_by_flow(self.reduced, *self._look_and_solve(_FLOW_SHARE))
        else:
            if step := without_simplicial(self.run.graph, self._budget(_SIMPLICIAL_SHARE * self.seconds_left())):
                self.reduced.apply(step)
            by_flows.solve_bipartite(self.reduced, *self._look_and_solve(_OUTRIGHT_SHARE))
            by_structure.sweep_along_a_line(self.reduced, *self._look_and_solve(_OUTRIGHT_SHARE))
        self.run.note(vertices_after_reduction=self.reduced.graph.n)

    def _reduce(self) -> None:
        """Elimination comes first, as the local rules can widen a lattice, and again if they leave much less."""
        reduced, before = self.reduced, self.reduced.graph.n
        looking, solving = self._look_and_solve(_OUTRIGHT_SHARE)
        by_structure.eliminate(reduced, looking, solving)
        if not self.run.is_proved and before and (self.run.problem == MAXCUT or is_reducible(reduced.graph)):
            reduced.reduce()
            if reduced.graph.n < _MUCH_SMALLER * before:
                by_structure.eliminate(reduced, *self._look_and_solve(_OUTRIGHT_SHARE))

    def _prove_easy_components(self) -> None:
        self.prove(min(_FIRST_PROOF_SECONDS, _FIRST_PROOF_SHARE * self.seconds_left()))

    def _relax_over_cliques(self) -> None:
        if self.run.problem != MAXCUT:
            budgets = self._look_and_solve(_LINEAR_PROGRAM_SHARE)
            by_structure.relax_over_cliques(self.reduced, *budgets, is_for_proof=self.is_for_proof)

    def _offer_first_solutions(self) -> bool:
        run = self.run
        first_answers.offer_trivial(run)
        if run.problem != MAXCUT:
            return first_answers.offer_greedy_set(run)
        if not run.graph.is_dense:  # on bit rows there is no set-up, and each method begins with a descent
            first_answers.offer_descent(run)
        return True

    def prove(self, seconds: float) -> None:
        """Solve as many components exactly as the time allows, and take them out of the graph."""
        components.solve_components(self.reduced, self.prover, self._budget(seconds))

    def bound(self, seconds: float) -> None:
        if self.reduced.graph.n and not self.run.is_proved:
            components.bound(self.reduced, self.prover, self._budget(seconds))

    def try_cliques(self, share: float) -> None:
        """Bound the whole graph by a partition into cliques. If that is nearly tight, a SAT solver gets this share."""
        graph = self.run.graph
        if self.run.problem == MAXCUT or graph.has_vertex_weights or self.run.is_proved or self.run.solution is None:
            return
        may_be_tight = by_cliques.may_be_tight(graph)
        if not may_be_tight and not self.is_for_proof:
            return
        is_easy = self.reduced.graph.n <= _EASY_SET  # branch and bound will prove it
        clique = by_cliques.try_cliques(
            self.run, lambda part: self._budget(part * self.seconds_left()), may_walk=may_be_tight and not is_easy
        )
        if clique is None or is_easy:
            return
        self.search(_SEARCH_BEFORE_SAT * self.seconds_left())
        if not self.run.is_proved:
            by_cliques.ask_sat_solver(self.run, clique, self._budget(share * self.seconds_left()))

    def _is_within_reach(self) -> bool:
        graph = self.reduced.graph
        if self.run.problem != MAXCUT:
            return graph.n <= _EASY_SET
        return not self.structure and graph.n <= (_EASY_SPARSE_CUT if is_sparse(graph) else _EASY_CUT)

    def _prove_after_trials(self, race: Race, seconds: float) -> None:
        leader = ranked(race.entries)[0]
        if self._is_within_reach() and leader.found_after <= _FOUND_EARLY * leader.seconds:
            seconds = _SHARE_WITHIN_REACH * self.seconds_left()
        self.prove(seconds)

    def _methods(self) -> list[Method]:
        has_constraints = self.structure is not None and self.reduced.graph is self.run.graph
        kinds = WITH_CONSTRAINTS if has_constraints else METHODS[self.reduced.problem]
        methods = [kind() for kind in kinds if self._given.get(f"{kind.name}.races", True)]
        for method in methods:
            if isinstance(method, Chains):
                method.structure = self.structure
        return methods

    def finish(self) -> None:
        """Record what the user should know of the answer."""
        run = self.run
        if self.structure and run.solution is not None and self.structure.is_certain():
            run.note(constraints=self.structure.describe(run.solution[:-1] != run.solution[-1]))
        elif self.structure:
            run.note(**{UNREAD: IN_DOUBT})
        elif UNREAD in run.details and run.is_proved and not is_promising(run.graph, Budget(1, is_counted=True)):
            del run.details[UNREAD]  # a solved model with no sign of a penalty deserves no warning
        if run.is_proved:
            run.note(optimal=True)

    def search(self, seconds: float, proof_seconds: float = 0) -> None:
        """Race the methods. With `proof_seconds`, a proof is tried after the trials, whose solution prunes it."""
        reduced, graph = self.reduced, self.reduced.graph
        methods = self._methods()
        if self.run.is_proved or not graph.n or not methods:
            return
        self.bound(_BOUND_SHARE * seconds)
        seconds = min(seconds, self.seconds_left())
        polish_seconds = _POLISH_SHARE * seconds if polishing.gains_by_polishing(graph) else 0
        race = Race(
            reduced,
            methods,
            seconds - polish_seconds,
            self._given,
            pauses=bool(proof_seconds) and self._is_within_reach(),
        )
        if self.structure:
            race.noise = 0.0  # a typical weight is a penalty, and far more than chance can make
        race.go(after_trials=(lambda: self._prove_after_trials(race, proof_seconds)) if proof_seconds else None)
        if reduced.graph is not graph:  # more components were solved, and the race starts anew on the others
            self.search(seconds)
        elif polish_seconds and not self.run.is_proved:
            others = [entry.solution for entry in ranked(race.entries) if entry.solution is not None]
            polishing.polish(reduced, others, self._budget(min(polish_seconds, self.seconds_left())))
