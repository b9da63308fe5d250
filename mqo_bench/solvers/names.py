"""The built-in solvers, in the order of a table's columns: each name with its module and class."""

BUILT_IN = {
    "greedy": "greedy.Greedy",
    "cqo": "cqo.Cqo",
    "pcqo": "cqo.Pcqo",
    "gurobi": "gurobi.Gurobi",
    "highs": "highs.Highs",
    "redumis": "redumis.PackagedRedumis",
    "bls": "bls.Bls",
    "rlsa": "rlsa.Rlsa",
    "mqo": "mqo.Mqo",
    "pmqo": "pmqo.Pmqo",
    "mqo-restart": "mqo.MqoRestart",
    "anneal": "anneal.Anneal",
    "tabu": "tabu.Tabu",
    "bifurcation": "bifurcation.Bifurcation",
    "auto": "auto.Auto",
}
