"""`auto` against other people's solvers, and two threads against one. The two sides of each pair run in turn."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx
import numpy as np
import sparse_graphs
from common import Scorecard, run_groups
from public_data import add_data_option, graphs

import mqo_bench
from mqo_bench.model.graph import Graph

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help="default: all")
parser.add_argument("--seeds", type=int, default=3, help="how many; each also draws a generated graph anew")
add_data_option(parser)
OPTIONS = parser.parse_args()
HERE, SEEDS = Path(__file__).parent, range(OPTIONS.seeds)
Case = tuple[Any, int]
"""A graph and a seed."""
_SET_PEERS, _CUT_PEERS = ("rlsa", "online-mis"), ("rlsa", "bls")
_LEARNING_SETS = {
    "er-700-800": (128, 0.5, _SET_PEERS),
    "er-9000-11000": (16, 3, _SET_PEERS),
    "rb-200-300": (100, 0.1, _SET_PEERS),
    "rb-800-1200": (100, 0.5, _SET_PEERS),
    "ba-200-300": (100, 0.1, _CUT_PEERS),
    "ba-800-1200": (100, 0.3, _CUT_PEERS),
}
"""For each set of the literature on learned solvers: how many of its graphs, the seconds for each, and the peers."""


def in_turn(problem: str, cases: list[Case], *sides: dict[str, Any]) -> list[list[float]]:
    """Return each side's values. A side is the arguments of `solve` that it has of its own."""
    pairs = [[mqo_bench.solve(graph, problem, seed=seed, **side).value for side in sides] for graph, seed in cases]
    return np.transpose(pairs).tolist()


def against(peer: object, problem: str, cases: list[Case], seconds: float) -> list[list[float]]:
    return in_turn(problem, cases, {"time_limit": seconds}, {"time_limit": seconds, "solver": str(peer)})


def _drawn(family: Callable[[np.random.Generator], Graph]) -> list[Case]:
    return [(family(np.random.default_rng(seed)), seed) for seed in SEEDS]


def _gset(name: str) -> list[Case]:
    [instance] = graphs("gset", OPTIONS.data_dir, name)
    return [(instance.given, seed) for seed in SEEDS]


def numvc(card: Scorecard) -> None:
    cases = [(instance.given, 0) for instance in graphs("bhoslib", OPTIONS.data_dir)]
    card.ahead("BHOSLIB, 3 s, against NuMVC", *against(HERE / "numvc.toml", "mis", cases, 3))


def chils(family: Callable[[np.random.Generator], Graph], card: Scorecard) -> None:
    cases = _drawn(family)
    problem = "mwis" if cases[0][0].has_vertex_weights else "mis"
    card.ahead(f"{family.__name__}, 10 s, against CHILS", *against("chils", problem, cases, 10))


def dwave(card: Scorecard) -> None:
    dense = [(networkx.gnp_random_graph(1000, 0.5, seed), seed) for seed in SEEDS]
    for name, cases in (("ER (1000, 500)", dense), ("G55", _gset("G55"))):
        card.ahead(f"{name}, 5 s, against dwave-samplers", *against(HERE / "dwave-sa.toml", "maxcut", cases, 5))


def learning(card: Scorecard) -> None:
    for name, (count, seconds, peers) in _LEARNING_SETS.items():
        with tempfile.TemporaryDirectory() as out:
            runs = mqo_bench.benchmark(["auto", *peers], name, seeds=count, time_limit=seconds, out=out, quiet=True)
        # As in a report, a run without an answer counts as the empty set or cut.
        values = runs.pivot(index="seed", columns="solver", values="value").astype(float).fillna(0)
        for peer in peers:
            unanswered = (runs[runs.solver == peer].status != "ok").sum()
            title = f"{name}, {seconds} s, against {peer} ({unanswered} runs without an answer)"
            card.ahead(title, values["auto"].tolist(), values[peer].tolist())


def threads(card: Scorecard) -> None:
    sides = {"threads": 2, "time_limit": 3}, {"threads": 1, "time_limit": 6}
    for name, problem, cases in (("G63", "maxcut", _gset("G63")), ("delaunay", "mis", _drawn(sparse_graphs.delaunay))):
        card.ahead(f"{name}, two threads for 3 s against one for 6 s", *in_turn(problem, cases, *sides), allowed=10)


_FAMILIES = (getattr(sparse_graphs, name) for name in ("delaunay", "disks", "uniform", "power_law", "one_heavy"))
groups = {family.__name__: partial(chils, family) for family in _FAMILIES}
run_groups(groups | {group.__name__: group for group in (numvc, dwave, learning, threads)}, OPTIONS.groups)
