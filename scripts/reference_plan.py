"""The runs of the reference results. Each step is the arguments of one `mqo-bench reproduce` command."""

import shlex

_TO_BEST = "--solver auto --target best"
_HARD_CUTS = " ".join(f"--only G{number}" for number in (55, 58, 63, 67, 70, 72, 77, 81))
_SMALL_DIMACS = " ".join(
    f"--only {pattern}"
    for pattern in (
        *("johnson*", "MANN-a9", "hamming6-*", "hamming8-*", "C125-9", "C250-9", "keller4", "brock200-*", "c-fat*"),
        *("gen200*", "p-hat300-3", "p-hat500-2", "p-hat700-1", "DSJC500-5", "brock400-*"),
    )
)
"""Those on which ReduMIS, which answers only after its first population, needs about a minute at most."""


def _columns(*labels: str) -> str:
    return "--solver " + shlex.quote(",".join(labels))


_ON_CUTS = "--solver greedy,bls,rlsa,mqo,mqo-printed,pmqo,auto"
_TABLE_1 = (
    "er-mis --time-limit 10 --solver cqo,pcqo,rlsa,mqo,mqo-printed,pmqo,auto --skip pmqo-one-pool",
    f"er-maxcut --time-limit 1 {_ON_CUTS},highs --only *(100,*",
    f"er-maxcut --time-limit 10 {_ON_CUTS} --only *(1000,*",
    f"er-maxcut --time-limit 20 {_ON_CUTS} --only *0000,*",
)
"""Each row has one budget for these solvers."""
LONG_RUNS = (
    "er-mis --solver redumis --seeds 0-2 --only *0000,*",
    "er-maxcut --solver mqo --only *(30000,?15000) --only *(40000,?20000)",
    "rb-mis --solver redumis --only *(100?*",
    f"dimacs-mis --time-limit 30 --solver redumis {_SMALL_DIMACS}",
    "gains-maxcut --time-limit 60 --seeds 0-2 --solver mqo",
)
"""The published budget goes to the solvers that need it for a fair try at the paper's main claim."""
SHORT_RUNS = (
    "formulations --seeds 0-31",
    "escape-flip escape-stationary",
    "er-mis --time-limit 10 --solver greedy --skip greedy-strong --only *0000,*",
    "er-mis --time-limit 2 --solver greedy --skip greedy-strong --only *(1000,* --only *(3000,*",
    "er-mis --time-limit 2 --solver greedy-strong",
    "first-mis --time-limit 5 --solver greedy,cqo,mqo",
    "first-maxcut --time-limit 20 --solver greedy,bls,mqo",
    "optimizer --time-limit 20",
    "configs/local-search/maxcut.toml --time-limit 6 --only *(1000,*",
    "configs/local-search/mis.toml --time-limit 4 --only *,?100) --only *,?300)",
    f"rho-mis --time-limit 4 {_columns('ρ = 0.0', 'ρ = 0.4', 'ρ = 0.6', 'ρ = 0.7')}",
    f"rho-maxcut --time-limit 3 --seeds 0-7 {_columns('ρ = 0.0', 'ρ = 0.7', 'ρ = 0.8', 'ρ = 0.9')}",
    "lambda --time-limit 1.5 --seeds 0-7",
    "gains-mis --time-limit 10 --seeds 0-7 --solver mqo",
    "dimacs-mis --time-limit 3 --solver mqo",
    "sbm-mis --time-limit 10 --solver mqo",
    "rb-mis --time-limit 10 --solver rlsa,mqo,pmqo",
    "ba-maxcut --time-limit 3 --solver greedy,bls,rlsa,mqo,pmqo --only *(3000,*",
    "ba-maxcut --time-limit 10 --solver bls,rlsa,mqo,pmqo --only *(30000,*",
    "sbm-maxcut --time-limit 10 --solver bls,mqo",
)
_AUTO = (
    "first-mis --time-limit 1.5 --solver auto",
    "dimacs-mis rb-mis sbm-mis ba-maxcut --scale 0.005 --solver auto",
    "dimacs-mis --time-limit 10 --solver exact",
    f"gset {_TO_BEST} --seeds 0 --time-limit 3",
    f"gset dimacs-clique {_TO_BEST} --seeds 0",
    f"satlib biqmac biqmac-qubo pace dimacs-weighted {_TO_BEST}",
    "pace --solver exact",
    f"gset {_TO_BEST} {_HARD_CUTS}",
    f"bhoslib {_TO_BEST} --time-limit 10",
)
PLAN = (*_TABLE_1, *LONG_RUNS, *SHORT_RUNS, "tuned", *_AUTO)
"""Every budget was chosen before its runs. Add no step because of what a run has shown. `?` stands for a space."""
