"""Whether `auto` proves what `exact` does in about twice the time, and how it does against HiGHS on unit disks.

    python scripts/bench_provers.py [PROBLEM:FILE]...

Lattices and unit-disk graphs of our own making come first, and then the files.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from common import Scorecard
from scipy import optimize, sparse, spatial

import mqo_bench

_ABOUT_TWICE, _SLACK = 2.2, 0.1
"""The second is in seconds, for the proofs that take next to none."""


def spin_glass(side: int, seed: int, *, is_normal: bool) -> nx.Graph:
    rng, graph = np.random.default_rng(seed), nx.grid_2d_graph(side, side)
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.normal() if is_normal else rng.choice([-1, 1])
    return graph


def unit_disks(side: int, radius: float, seed: int) -> nx.Graph:
    points = np.argwhere(np.random.default_rng(seed).random((side, side)) < 0.8)
    return nx.Graph(spatial.KDTree(points).query_pairs(radius))


def instances(files: list[str], *, with_own: bool) -> Iterator[tuple[str, str, Any]]:
    for side, is_normal in ((24, True), (30, True), (40, True), (24, False), (30, False)) if with_own else ():
        yield (
            f"{'normal' if is_normal else 'signed'} plane of {side}",
            "maxcut",
            spin_glass(side, side, is_normal=is_normal),
        )
    for side, radius in ((40, 1.5), (45, 1.5), (51, 1.5), (16, 3), (18, 2)) if with_own else ():
        yield f"unit disks, {side} at {radius}", "mis", unit_disks(side, radius, 0)
    for problem, _, file in (each.partition(":") for each in files):
        yield Path(file).name, problem, file


def seconds_to_prove(given: Any, problem: str, solver: str, limit: float) -> float:
    result = mqo_bench.solve(given, problem, limit, solver)
    return sum(step["seconds"] for step in result.steps.values()) if result.optimal else np.inf


def seconds_of_highs(graph: nx.Graph, limit: float) -> float:
    place, cliques = {v: i for i, v in enumerate(graph)}, list(nx.find_cliques(graph))
    members, starts = [place[v] for clique in cliques for v in clique], np.cumsum([0, *map(len, cliques)])
    rows = optimize.LinearConstraint(sparse.csr_array((np.ones(len(members)), members, starts)), ub=1)
    started, options = time.perf_counter(), {"time_limit": limit, "mip_rel_gap": 0}
    result = optimize.milp(-np.ones(len(graph)), constraints=rows, integrality=1, bounds=(0, 1), options=options)
    return time.perf_counter() - started if result.success else np.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--files-only", action="store_true")
    parser.add_argument("--highs", action="store_true", help="also time HiGHS with a row for each maximal clique")
    options, card, is_in_time = parser.parse_args(), Scorecard(), []
    warnings.simplefilter("ignore")
    for name, problem, given in instances(options.files, with_own=not options.files_only):
        if (exact := seconds_to_prove(given, problem, "exact", options.seconds)) == np.inf:
            print(f"  {name}: exact does not prove it", flush=True)
            continue
        auto = seconds_to_prove(given, problem, "auto", _ABOUT_TWICE * exact + _SLACK)
        is_in_time.append(auto < np.inf)
        print(f"{' ' if is_in_time[-1] else '!'} {name}: exact {exact:.2f} s, auto {auto:.2f} s", flush=True)
        if options.highs and name.startswith("unit disks"):
            card.at_most(f"{name}: exact's time over HiGHS's", exact / seconds_of_highs(given, 60), 1)
    card.at_least(f"share of {len(is_in_time)} proofs that auto has in about twice the time", np.mean(is_in_time), 0.9)
    return int(card.short > 0)


if __name__ == "__main__":
    raise SystemExit(main())
