"""What the built-in solvers have beyond the interface: revisions, and kernels that can be loaded ahead of a run."""

import importlib
from typing import NamedTuple

import numpy as np

from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY, problem_named
from mqo_bench.model.program import Constraints, Program
from mqo_bench.solvers.base import Solver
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
    "exact": "portfolio.old.exact.Exact",
    "auto": "portfolio.old.auto.Auto",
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
    "chains": 2,
    "anneal": 2,
    "population": 2,
    "recombine": 2,
    "auto": 5,
    "exact": 4,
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


DENSE, SPARSE, WEIGHTED = FORMS = ("dense", "sparse", "weighted")
PROGRAM = "program"


class WarmUp(NamedTuple):
    """A short run on a toy graph, which compiles or loads the kernels that a real run of its kind calls."""

    solver: str
    problem: str
    form: str
    threads: int = 1
    device: str = "cpu"
    settings: tuple[tuple[str, object], ...] = ()
    part: str = ""
    """For a solver of many parts, the one to run."""


class Needs(NamedTuple):
    """What must be loaded before a run's clock starts."""

    libraries: tuple[str, ...]
    warm_ups: list[WarmUp]


class BuiltIn(Solver):
    known_needs: Needs | None = None
    """Set by the harness, which has worked them out already. Doing it again would add a fifth to a short call."""

    def revision(self) -> str:
        return revision_of(self.name)

    def libraries(self, run: Run) -> tuple[str, ...]:
        """Name the large packages that it imports. Runs that need none are forked from a process without them."""
        return ()

    def warm_ups(self, run: Run) -> list[WarmUp]:
        """List what must be compiled for this run. Each entry can compile in a process of its own."""
        return []

    def prepare(self, run: Run) -> None:
        needs = self.known_needs or Needs(self.libraries(run), self.warm_ups(run))
        for library in needs.libraries:
            importlib.import_module(library)
        for each in needs.warm_ups:
            warm_up(each)


class CompiledSolver(BuiltIn):
    """A solver with kernels."""

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [self.warm_up_for(run, form_of(run.graph))]

    def warm_up_for(self, run: Run, form: str, settings: Params | None = None) -> WarmUp:
        """`settings` are those that decide which kernels it calls, or that keep the warm-up short."""
        return WarmUp(
            self.name, str(run.problem), form, min(run.threads, 2), run.device, tuple((settings or {}).items())
        )

    def every_warm_up(self, threads: int) -> list[WarmUp]:
        """List what any run on a CPU may need, for `mqo-bench compile`."""
        toys = (
            (problem_named(problem), toy_graph(form))
            for problem in self.problems
            for form in ((PROGRAM,) if problem == BINARY else FORMS)
        )
        runs = (
            Run(problem, graph, params=self.settings(problem, {}), threads=threads)
            for problem, graph in toys
            if problem.has_edge_weights or problem == BINARY or not graph.is_weighted
        )
        return [each for run in runs for each in self.warm_ups(run)]

    def warm_up(self, toy: Run) -> None:
        self.solve(toy)

    def warm_up_part(self, toy: Run, part: str) -> None:
        raise NotImplementedError


def load_built_in(name: str) -> BuiltIn:
    module, _, kind = BUILT_IN[name].rpartition(".")
    solver: BuiltIn = getattr(importlib.import_module(f"mqo_bench.{module}"), kind)()
    return solver


def form_of(graph: Graph) -> str:
    if graph.is_dense:
        return DENSE
    return WEIGHTED if graph.is_weighted else SPARSE


def toy_graph(form: str) -> Graph:
    """Return a circulant graph that no reduction shrinks, so that a solver has to search it."""
    n, strides = 40, np.array([1, 4, 11])
    heads = np.repeat(np.arange(n), len(strides))
    tails = (heads + np.tile(strides, n)) % n
    if form == PROGRAM:
        one_of_all = Constraints.summing(np.zeros(n), np.arange(n), np.ones(n), np.ones(1), np.ones(1), ["one"])
        return Program.of(np.arange(n), heads, tails, np.ones(len(heads)), one_of_all)
    if form == DENSE:
        return Graph.from_edges(n, heads, tails)
    weighted = Graph.from_edges(n, heads, tails, np.tile([1.5, -1.0, 2.0], n))
    return weighted if form == WEIGHTED else Graph(n, indptr=weighted.indptr, indices=weighted.indices)


warmed_up: set[WarmUp] = set()
"""Those whose kernels this process has loaded."""


def warm_up(wanted: WarmUp) -> None:
    if wanted not in warmed_up:
        solver, problem = load_built_in(wanted.solver), problem_named(wanted.problem)
        assert isinstance(solver, CompiledSolver)
        params, graph = solver.settings(problem, dict(wanted.settings)), toy_graph(wanted.form)
        toy = Run(problem, graph, iterations=2, params=params, threads=wanted.threads, device=wanted.device)
        if wanted.part:
            solver.warm_up_part(toy, wanted.part)
        else:
            solver.warm_up(toy)
        warmed_up.add(wanted)
