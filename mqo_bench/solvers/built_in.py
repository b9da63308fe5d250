"""The built-in solvers: their names and revisions, and what they have beyond the interface."""

import importlib

from mqo_bench.model.problems import BINARY, problem_named
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.loading import FORMS, PROGRAM, Loadable, WarmUp, form_of, sample_graph
from mqo_bench.solvers.run import Params, Run

BUILT_IN = {
    "greedy": "solvers.baselines.greedy.Greedy",
    "cqo": "solvers.baselines.cqo.Cqo",
    "pcqo": "solvers.baselines.cqo.Pcqo",
    "gurobi": "solvers.external.gurobi.Gurobi",
    "highs": "solvers.external.highs.Highs",
    "redumis": "solvers.external.kamis.PackagedRedumis",
    "online-mis": "solvers.external.kamis.OnlineMis",
    "chils": "solvers.external.kamis.Chils",
    "bls": "solvers.baselines.bls.Bls",
    "rlsa": "solvers.baselines.rlsa.Rlsa",
    "mqo": "solvers.mqo.mqo.Mqo",
    "pmqo": "solvers.mqo.pmqo.Pmqo",
    "mqo-printed": "solvers.mqo.mqo.MqoPrinted",
    "pmqo-printed": "solvers.mqo.pmqo.PmqoPrinted",
    "anneal": "portfolio.search.anneal.Anneal",
    "tabu": "portfolio.search.tabu.Tabu",
    "bifurcation": "portfolio.search.bifurcation.Bifurcation",
    "replicas": "portfolio.search.replicas.Replicas",
    "population": "portfolio.search.population.Population",
    "chains": "portfolio.search.chains.Chains",
    "constraint-weighting": "portfolio.search.constraint_weighting.ConstraintWeighting",
    "flip-tabu": "portfolio.search.flip_tabu.FlipTabu",
    "weighting": "portfolio.search.weighting.Weighting",
    "choices": "portfolio.search.choices.Choices",
    "penalties": "portfolio.search.penalties.Penalties",
    "weighted-gas": "portfolio.search.weighted_gas.WeightedGas",
    "eviction": "portfolio.search.eviction.Eviction",
    "recombine": "portfolio.search.recombine.Recombine",
    "exact": "portfolio.auto.Exact",
    "auto": "portfolio.auto.Auto",
}
"""Each name with its module and class, in the order of a table's columns."""

ON_REQUEST = (
    "mqo-printed",
    "pmqo-printed",
    "replicas",
    "population",
    "flip-tabu",
    "chains",
    "constraint-weighting",
    "weighting",
    "choices",
    "penalties",
    "recombine",
    "weighted-gas",
    "eviction",
    "exact",
)
"""The solvers that `run` takes only when they are named, or with `--solver all`."""
PAPER = ("greedy", "cqo", "pcqo", "gurobi", "redumis", "online-mis", "bls", "rlsa", "mqo", "pmqo", "auto")
"""What `--solver paper` stands for: the columns of Table 1, an anytime column for KaMIS, and ours."""

USUAL_ONLY_FOR = {"chils": "mwis"}
"""The solvers that `run` takes unasked for one problem alone."""

FIRST_REVISION = "1"
REVISIONS = {
    "mqo": 2,
    "pmqo": 3,
    "gurobi": 3,
    "highs": 3,
    "chains": 3,
    "flip-tabu": 2,
    "replicas": 2,
    "anneal": 2,
    "population": 3,
    "recombine": 2,
    "auto": 6,
    "exact": 5,
}
"""Raise a solver's number when a change alters what it finds, so that its stored runs are not reused."""


def revision_of(name: str) -> str:
    return str(REVISIONS.get(name, FIRST_REVISION))


def stored_revision(name: str, recorded: str) -> str:
    """Return the revision of a stored run. The first release recorded none for its built-in solvers."""
    return FIRST_REVISION if not recorded and name in BUILT_IN else recorded


def superseded(name: str, recorded: str) -> bool:
    """Tell whether a built-in solver has changed since a run was stored."""
    revision = stored_revision(name, recorded)
    return name in BUILT_IN and revision.isdecimal() and int(revision) < int(revision_of(name))


class BuiltIn(Solver, Loadable):
    loads_on_demand = False
    """Whether it calls `Run.load` for each of its parts."""

    def revision(self) -> str:
        return revision_of(self.name)

    def prepare(self, run: Run) -> None:
        self.needs(run).load()


class CompiledSolver(BuiltIn):
    """A solver with kernels."""

    def runs_in_the_caller(self, run: Run) -> bool:
        return True

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [self.warm_up_for(run, form_of(run.graph))]

    def warm_up_for(self, run: Run, form: str, settings: Params | None = None) -> WarmUp:
        """`settings` are those that decide which kernels it calls, or that keep the warm-up short."""
        return WarmUp(
            type(self), str(run.problem), form, min(run.threads, 2), run.device, tuple((settings or {}).items())
        )

    def every_warm_up(self, threads: int) -> list[WarmUp]:
        """List what any run on a CPU may need, for `mqo-bench compile`."""
        samples = (
            (problem_named(problem), sample_graph(form))
            for problem in self.problems
            for form in ((PROGRAM,) if problem == BINARY else FORMS)
        )
        runs = (
            Run(problem, graph, params=self.settings(problem, {}), threads=threads)
            for problem, graph in samples
            if problem.has_edge_weights or problem == BINARY or not graph.is_weighted
        )
        return [each for run in runs for each in self.warm_ups(run)]

    def warm_up(self, sample: Run) -> None:
        self.solve(sample)


def load_built_in(name: str) -> BuiltIn:
    module, _, kind = BUILT_IN[name].rpartition(".")
    solver: BuiltIn = getattr(importlib.import_module(f"mqo_bench.{module}"), kind)()
    return solver
