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
    "mqo-restart": "mqo.mqo.MqoRestart",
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
SUPERSEDED = {
    "mqo": ["the algorithms as printed, which are now mqo-printed"],
    "pmqo": [
        "the batched algorithms as printed, and not as the authors ran them",
        "with a few chains in torch, and for MIS with one pool for the whole run",
    ],
    "gurobi": ["with an unscaled objective"],
    "chains": ["with chains that start anywhere, also while a constraint is broken"],
    "anneal": ["with weaker reductions"],
    "population": ["with one temperature for all degrees, and one thread"],
    "recombine": ["with one first temperature for all weights"],
    "auto": [
        "anneal, with tabu or bifurcation in fixed shares",
        "without the SAT solver and the relaxations for proofs, or moves for constraints",
        "with a race of special rules, and fewer methods in a short run",
    ],
    "exact": ["with enumeration for cuts, and a plain clique search for sets", "without flows, elimination or cores"],
    "highs": ["with an unscaled objective"],
}
"""What a solver was in each of its earlier revisions. Add an entry when a change alters what a solver finds."""


def revision_of(name: str) -> str:
    return str(1 + len(SUPERSEDED.get(name, ())))


def stored_revision(name: str, recorded: str) -> str:
    """Return the revision of a stored run. The first release recorded none for its built-in solvers."""
    return FIRST_REVISION if not recorded and name in BUILT_IN else recorded


def superseded(name: str, recorded: str) -> str | None:
    """Say what a solver was when a run was stored, if it has changed since."""
    return {str(i): what for i, what in enumerate(SUPERSEDED.get(name, ()), 1)}.get(stored_revision(name, recorded))
