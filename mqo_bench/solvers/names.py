"""The built-in solvers, in the order of a table's columns: each name with its module and class."""

BUILT_IN = {
    "greedy": "baselines.greedy.Greedy",
    "cqo": "baselines.cqo.Cqo",
    "pcqo": "baselines.cqo.Pcqo",
    "gurobi": "external.gurobi.Gurobi",
    "highs": "external.highs.Highs",
    "redumis": "external.kamis.PackagedRedumis",
    "bls": "baselines.bls.Bls",
    "rlsa": "baselines.rlsa.Rlsa",
    "mqo": "mqo.mqo.Mqo",
    "pmqo": "mqo.pmqo.Pmqo",
    "mqo-restart": "mqo.mqo.MqoRestart",
    "anneal": "auto.anneal.Anneal",
    "tabu": "auto.tabu.Tabu",
    "bifurcation": "auto.bifurcation.Bifurcation",
    "auto": "auto.auto.Auto",
}
