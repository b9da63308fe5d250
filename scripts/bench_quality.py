"""`auto` against peers and best known values, on graphs that the reference results do not hold.

Runs are stored in --out and reused, so give a new folder after changing a solver.
"""

import argparse
import csv
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median

import numpy as np
from common import Scorecard, rows, run_groups
from scipy.spatial import Delaunay

import mqo_bench
from mqo_bench.graphs.graph import Graph
from mqo_bench.inputs.formats.writers import write_graph

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help="default: all")
parser.add_argument("--out", type=Path, default=Path("results/runs/quality"))
parser.add_argument(
    "--data-dir", type=Path, required=True, help="public graphs, with a benchmarks.csv of file, problem, best_known"
)
OPTIONS = parser.parse_args()
HERE = Path(__file__).parent


def values(problem: str, graph: Sequence[object], solver: object, seeds: str, seconds: float) -> list[float]:
    """Return a value for each seed. A run without a solution counts as NaN, which meets no target."""
    options = ["--solver", solver, "--seeds", seeds, "--time-limit", seconds, "--out", OPTIONS.out]
    found = rows("run", "--problem", problem, *graph, *options)
    return [float("nan") if row["value"] is None else row["value"] for row in found]


def public(*prefixes: str) -> list[tuple[Path, dict[str, str]]]:
    with (OPTIONS.data_dir / "benchmarks.csv").open() as index:
        entries = [entry for entry in csv.DictReader(index) if entry["file"].startswith(prefixes)]
    return [(OPTIONS.data_dir / e["file"], e) for e in entries] or parser.error(f"no {prefixes[0]} in benchmarks.csv")


def file_of(prefix: str) -> list[object]:
    return ["--file", public(prefix)[0][0]]


def qubo(card: Scorecard) -> None:
    """The QUBOs in their form as cuts. With the 178 of `biqmac`, 345 of 350 are to be reached."""
    small, reached = (
        [each for each in public("qubo/") if each[1]["problem"] == "maxcut" and int(each[1]["n"]) < 3000],
        0,
    )
    for path, entry in small:
        best = float(entry["best_known"])
        reached += mqo_bench.solve(path, "maxcut", 0.5, target=best).value >= best
    card.at_least(f"best known values of {len(small)} QUBOs, 0.5 s", reached, len(small) - 5)


def hard(card: Scorecard) -> None:
    for name, problem, seconds, target in (
        ("qubo/p3000.1", "maxcut", 10, 3_931_583),
        ("sloane/1dc.2048", "mis", 20, 172),
        ("networks/star.", "mis", 20, 4120),
    ):
        found = values(problem, [*file_of(name), "--target", target], "auto", "0-2", seconds)
        card.at_least(f"{name}, {seconds} s, median of {found}", median(found), target)


def numvc(card: Scorecard) -> None:
    graphs = public("bhoslib/", "sloane/")
    files, best = (
        [word for path, _ in graphs for word in ("--file", path)],
        sum(int(e["best_known"]) for _, e in graphs),
    )
    ours, theirs = (best - sum(values("mis", files, solver, "0", 3)) for solver in ("auto", HERE / "numvc.toml"))
    card.at_most(f"vertices short of the best known on {len(graphs)} graphs, 3 s, against NuMVC", ours, theirs)


def chils(card: Scorecard) -> None:
    for n in (100_000, 1_000_000):
        if not (path := OPTIONS.out / f"delaunay-{n}.metis").exists():
            corners = Delaunay(np.random.default_rng(0).random((n, 2))).simplices
            path.parent.mkdir(parents=True, exist_ok=True)
            write_graph(Graph.from_edges(n, corners.ravel(), np.roll(corners, 1, 1).ravel()), path)
        [ours], [theirs] = (values("mis", ["--file", path], solver, "0", 20) for solver in ("auto", "chils"))
        card.at_least(f"Delaunay graph of {n} points, 20 s, against CHILS", ours, theirs)


def dwave(card: Scorecard) -> None:
    for name, graph in (("ER (1000, 500)", ["--n", 1000, "--d", 500]), ("G55", file_of("gset/G55"))):
        ours, theirs = (fmean(values("maxcut", graph, each, "0-2", 5)) for each in ("auto", HERE / "dwave-sa.toml"))
        card.at_least(f"{name}, 5 s, mean of 3 seeds, against dwave-samplers", ours, theirs)


def threads(card: Scorecard) -> None:
    for name, problem, graph, seconds in (
        ("G63", "maxcut", file_of("gset/G63"), 20),
        ("MIS on ER (3000, 100)", "mis", ["--n", 3000, "--p", 0.03334], 10),
    ):
        one, two = (values(problem, [*graph, "--threads", count], "auto", "0-2", seconds / count) for count in (1, 2))
        card.at_least(
            f"{name}: two threads {two} in {seconds / 2:g} s, one {one} in {seconds} s", median(two), median(one)
        )


run_groups({group.__name__: group for group in (qubo, hard, numvc, chils, dwave, threads)}, OPTIONS.groups)
