"""The runs of the reference results. Each step is the arguments of one `mqo-bench reproduce` command."""

import math
import shlex
from collections.abc import Iterator

from mqo_bench.experiments.catalogue import find_experiments

_TO_BEST = "--solver auto --target best"
_HARD_CUTS = " ".join(f"--only G{number}" for number in (55, 58, 63, 67, 70, 72, 77, 81))
_REDUMIS_SECONDS = {50_000: 5, 130_000: 25, 300_000: 70, 900_000: 130, math.inf: 300}
"""ReduMIS answers only after its first population, so a graph with more edges gets more seconds."""
_REDUMIS_AGAIN = {
    25: ("C250-9", "hamming8-2"),
    70: ("C500-9", "p-hat500-3", "p-hat1000-1"),
    130: ("DSJC1000-5",),
    300: ("C1000-9", "hamming10-2", "MANN-a45", "p-hat1500-3"),
}
"""The seconds of a second run, and the graphs that had it because their first gave no answer."""


def _redumis_on_dimacs() -> Iterator[str]:
    [experiment] = find_experiments("dimacs-mis")
    first = {
        row.title: next(s for most, s in _REDUMIS_SECONDS.items() if row.size[1] < most) for row in experiment.rows
    }
    again = {title: seconds for seconds, titles in _REDUMIS_AGAIN.items() for title in titles}
    for title, seconds in (*first.items(), *again.items()):
        yield f"dimacs-mis --solver redumis --time-limit {seconds} --only {title}"


def _rho_at(*ratios: float) -> str:
    return "--solver " + shlex.quote(",".join(f"ρ = {ratio}" for ratio in ratios))


_PMQO = "--solver pmqo --skip pmqo-one-pool"
_ON_CUTS = "--solver greedy,bls,rlsa,mqo,mqo-printed,pmqo,auto"
_TABLE_1 = (
    "er-mis --time-limit 10 --solver greedy,cqo,pcqo,rlsa,mqo,mqo-printed,pmqo,auto --skip pmqo-one-pool",
    f"er-maxcut --time-limit 1 {_ON_CUTS},highs --only *(100,*",
    f"er-maxcut --time-limit 10 {_ON_CUTS} --only *(1000,*",
    f"er-maxcut --time-limit 20 {_ON_CUTS} --only *0000,*",
)
"""Each row has one budget for all its solvers, which was chosen before the runs."""
_MORE_TIME = (
    "er-mis --time-limit 30 --solver mqo --only *(3000,?1000)",
    f"er-mis --time-limit 60 {_PMQO} --only *(1000,?300) --only *(3000,?300)",
    f"er-mis --time-limit 150 {_PMQO} --only *(3000,?1000)",
    "er-maxcut --time-limit 60 --solver pmqo --set batch=3 --only *(1000,?100) --only *(1000,?800)",
    "er-maxcut --time-limit 180 --solver pmqo --set batch=3 --only *(1000,?500)",
    "er-maxcut --time-limit 240 --solver pmqo --only *(30000,*",
    "er-maxcut --time-limit 600 --solver pmqo --only *(1000,* --only *(30000,*",
    "er-maxcut --time-limit 360 --solver pmqo --only *(40000,*",
    "er-maxcut --time-limit 240 --solver mqo --only *(30000,?15000)",
    "er-maxcut --time-limit 180 --solver mqo --only *(30000,?24000)",
    "er-maxcut --time-limit 600 --solver mqo --only *(30000,?24000)",
    "er-maxcut --time-limit 360 --solver mqo --only *(40000,?20000)",
    "er-maxcut --time-limit 300 --solver mqo --only *(40000,?32000)",
    "first-mis --time-limit 5 --solver mqo",
    "first-maxcut --time-limit 360 --solver mqo",
    "rb-mis --time-limit 60 --solver pmqo",
    "rb-mis --time-limit 300 --solver pmqo",
    "sbm-mis --time-limit 30 --solver mqo --only *0.3,* --only *0.5,*",
    "sbm-maxcut --time-limit 90 --solver mqo",
    "sbm-maxcut --time-limit 150 --solver mqo --only *(30000,?0.1,*",
    "sbm-maxcut --time-limit 270 --solver mqo --only *(30000,?0.7,*",
    "sbm-maxcut --time-limit 200 --solver mqo --only *(30000,?0.9,*",
    "sbm-maxcut --time-limit 600 --solver mqo --only *(30000,?0.[1357],*",
    "ba-maxcut --time-limit 15 --solver pmqo --only *(30000,*",
    "ba-maxcut --time-limit 60 --solver pmqo --only *(30000,*",
    "gains-mis --time-limit 20 --seeds 0-7 --solver mqo",
    "gains-mis --seeds 0-2 --solver mqo",
    f"rho-mis --time-limit 12 --only *(3000,?100) {_rho_at(0.0, 0.6, 0.7, 0.8, 0.9)}",
    f"rho-mis --time-limit 12 --only *(3000,?300) {_rho_at(0.0, 0.7, 0.8, 0.9)}",
    f"rho-mis --time-limit 12 --only *(3000,?1000) {_rho_at(0.0, 0.4, 0.5, 0.6, 0.8)}",
    f"rho-mis --time-limit 30 --only *(3000,?1000) {_rho_at(0.0, 0.5)}",
    f"rho-maxcut --time-limit 20 --seeds 0-7 --only *(2000,?1000) {_rho_at(0.0)}",
    "configs/local-search/mis.toml --time-limit 12 --only *(1000,?100) --only *(3000,?100) --only *(3000,?1000)",
    "configs/local-search/mis.toml --time-limit 30 --only *(3000,?1000)",
    "configs/local-search/maxcut.toml --time-limit 20 --only *(1000,?800) --solver 'with local search'",
)
"""Longer runs for the cells of `mqo` and `pmqo` that a shorter budget left below the paper.

They were chosen after seeing results, so a report widens their intervals. Add no more of this kind.
"""
_HIGHS = (
    "er-mis er-maxcut sbm-mis rb-mis --solver highs --time-limit 10 --seeds 0"
    " --only *(1000,* --only *(3000,* --only *(5000,?0.1* --only *(30?×*",
    "er-mis --solver highs --time-limit 10 --only *(1000,* --only *(3000,?100)",
    "er-maxcut --solver highs --time-limit 10 --only *(1000,?100)",
    "dimacs-mis --solver highs --time-limit 3",
)
"""One seed finds the rows on which HiGHS answers, and those then get the other seeds."""
PLAN = (
    *_TABLE_1,
    f"er-mis --time-limit 60 {_PMQO} --only *(1000,?100) --only *(3000,?1000)",
    f"er-mis --time-limit 60 {_PMQO} --only *(3000,?100)",
    f"er-mis --time-limit 20 {_PMQO} --only *(1000,?300) --only *(1000,?500)",
    f"er-mis --time-limit 30 {_PMQO} --only *0000,*",
    "er-mis --time-limit 60 --solver pmqo,pmqo-printed --seeds 0-3 --only *(1000,?100) --only *(3000,?1000)",
    "er-mis --time-limit 30 --solver redumis --seeds 0-2 --only *(1000,*",
    "er-mis --time-limit 50 --solver redumis --seeds 0-2 --only *(1000,?300)",
    "er-mis --time-limit 90 --solver redumis --seeds 0-2 --only *(1000,?500)",
    "er-mis --time-limit 60 --solver redumis --seeds 0-2 --only *(3000,*",
    "er-mis --time-limit 180 --solver redumis --seeds 0-2 --only *(3000,?1000)",
    "er-maxcut --time-limit 60 --solver pmqo --only *(1000,?500)",
    "er-maxcut --time-limit 60 --solver pmqo-printed --seeds 0-3 --only *(1000,?500)",
    "first-mis --time-limit 1.5",
    "first-mis --time-limit 5 --solver cqo",
    "first-maxcut --time-limit 15 --solver greedy,bls,mqo",
    "rho-mis --time-limit 3",
    "rho-maxcut --time-limit 4 --seeds 0-7",
    "local-search --scale 0.01",
    "optimizer --time-limit 5 --seeds 0-7",
    "lambda --time-limit 1.5 --seeds 0-7",
    "gains-mis --time-limit 5 --seeds 0-7",
    "gains-maxcut --seeds 0-2 --solver mqo",
    "formulations --seeds 0-7",
    "escape-flip escape-stationary",
    "dimacs-mis rb-mis sbm-mis ba-maxcut --scale 0.005 --solver mqo,auto",
    "dimacs-mis --time-limit 10 --solver exact",
    "rb-mis --time-limit 10 --solver rlsa,mqo,pmqo",
    "sbm-mis --time-limit 10 --solver mqo",
    "ba-maxcut --time-limit 3 --solver greedy,pmqo",
    "ba-maxcut --time-limit 3 --solver bls,rlsa --only *(3000,*",
    "sbm-maxcut --time-limit 5 --solver greedy,bls",
    "sbm-maxcut --time-limit 20 --solver mqo",
    *_redumis_on_dimacs(),
    "sbm-mis --solver redumis --seeds 0",
    "rb-mis --solver redumis --seeds 0 --only *(30?*",
    *_MORE_TIME,
    *_HIGHS,
    "tuned",
    f"gset {_TO_BEST} --seeds 0 --time-limit 3",
    f"gset dimacs-clique {_TO_BEST} --seeds 0",
    f"satlib biqmac biqmac-qubo pace dimacs-weighted {_TO_BEST}",
    "pace --solver exact",
    f"gset {_TO_BEST} {_HARD_CUTS}",
    f"bhoslib {_TO_BEST} --time-limit 10",
)
"""In a pattern, `?` stands for a space."""
