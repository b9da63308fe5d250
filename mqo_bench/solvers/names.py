"""The built-in solvers: their names, where they live, and which have changed since an earlier release."""

BUILT_IN = {
    "greedy": "baselines.greedy.Greedy",
    "cqo": "baselines.cqo.Cqo",
    "pcqo": "baselines.cqo.Pcqo",
    "gurobi": "external.gurobi.Gurobi",
    "highs": "external.highs.Highs",
    "redumis": "external.kamis.PackagedRedumis",
    "online-mis": "external.kamis.OnlineMis",
    "chils": "external.kamis.Chils",
    "bls": "baselines.bls.Bls",
    "rlsa": "baselines.rlsa.Rlsa",
    "mqo": "mqo.mqo.Mqo",
    "pmqo": "mqo.parallel.pmqo.Pmqo",
    "mqo-printed": "mqo.mqo.MqoPrinted",
    "pmqo-printed": "mqo.parallel.pmqo.PmqoPrinted",
    "anneal": "search.anneal.Anneal",
    "tabu": "search.sets.tabu.Tabu",
    "bifurcation": "search.cuts.bifurcation.Bifurcation",
    "replicas": "search.lanes.replicas.Replicas",
    "population": "search.lanes.population.Population",
    "chains": "search.constraints.chains.Chains",
    "constraint-weighting": "search.constraints.weighting.ConstraintWeighting",
    "flip-tabu": "search.cuts.flip_tabu.FlipTabu",
    "weighting": "search.sets.weighting.Weighting",
    "choices": "search.sets.choices.Choices",
    "penalties": "search.sets.penalties.Penalties",
    "weighted-gas": "search.sets.weighted_gas.WeightedGas",
    "eviction": "search.sets.eviction.Eviction",
    "recombine": "search.lanes.recombine.Recombine",
    "exact": "auto.exact.Exact",
    "auto": "auto.auto.Auto",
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
