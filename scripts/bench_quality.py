"""Solution quality against the paper's figures, best known values and peers.

A target is first tried at a short budget, and at its full one only if that falls short. Each line gives the budget
that it reports. Runs are stored in --out and reused, so give a new folder after changing a solver.
"""

import argparse
import csv
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from common import Scorecard, rows, run_groups

from mqo_bench.experiments.catalogue import find_experiments
from mqo_bench.experiments.definitions import Row, plain_name, published_key
from mqo_bench.experiments.seeds import format_seeds

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help="default: all")
parser.add_argument("--out", default="results/runs/quality")
parser.add_argument("--jobs", default=1)
parser.add_argument(
    "--data-dir", type=Path, help="public graphs, with an index.csv of file, best_known, clique_best_known"
)
parser.add_argument("--networks", type=Path, help="a folder of sparse real networks")
OPTIONS = parser.parse_args()

ROUNDING = 0.0051
"""The paper prints 66.375 as 66.38."""
FURTHER = {
    ("mis", "ER (3000, 100)"): 206,
    ("mis", "ER (10000, 5000)"): 19,
    ("mis", "ER (30000, 15000)"): 20.75,
    ("maxcut", "ER (40000, 20000)"): 201_520_000,
}


def mean(problem: str, graph: Sequence[object], solver: object, seeds: str, seconds: float) -> float | None:
    common = ["--seeds", seeds, "--time-limit", seconds, "--out", OPTIONS.out, "--jobs", OPTIONS.jobs]
    values = [row["value"] for row in rows("run", "--problem", problem, *graph, "--solver", solver, *common)]
    return None if None in values else fmean(values)


def climb(
    problem: str, graph: Sequence[object], solver: str, seeds: str, budgets: Sequence[float], target: float
) -> tuple[float | None, float]:
    """Return the mean at the first budget that reaches the target, or else at the last, and that budget."""
    for seconds in budgets:
        if (value := mean(problem, graph, solver, seeds, seconds)) is not None and value >= target:
            break
    return value, seconds


def check(
    card: Scorecard,
    problem: str,
    row: Row,
    solver: str,
    budgets: Sequence[float],
    target: float,
    *,
    threads: int = 1,
    seeds: str = "",
) -> None:
    seeds = seeds or format_seeds(row.seeds)
    value, seconds = climb(problem, [*flags(row), "--threads", threads], solver, seeds, budgets, target - ROUNDING)
    card.at_least(f"{solver}, {problem}, {row.title}, seeds {seeds}, {seconds} s × {threads}", value, target - ROUNDING)


def flags(row: Row) -> list[object]:
    options = ((f"--{name.replace('_', '-')}", value) for name, value in row.family.options.items())
    return ["--graph", row.family.family, *(word for pair in options for word in pair)]


def er(problem: str, n: int, d: int) -> Row:
    return next(row for row in find_experiments(f"er-{problem}")[0].rows if row.title == f"ER ({n}, {d})")


def published(row: Row, solver: str) -> float:
    return row.published[published_key(solver)]["value"]


def public(folder: str) -> list[tuple[Path, dict[str, str]]]:
    if not OPTIONS.data_dir:
        parser.error("this group needs --data-dir")
    with (OPTIONS.data_dir / "index.csv").open() as index:
        entries = {plain_name(e["file"]): e for e in csv.DictReader(index) if e["file"].startswith(f"{folder}/")}
    return [(OPTIONS.data_dir / entry["file"], entry) for entry in entries.values()]


def mqo(card: Scorecard, solver: str = "mqo") -> None:
    cells = [("mis", 1000, 100), ("mis", 3000, 100), ("mis", 3000, 300), ("mis", 10000, 5000)]
    for problem, n, d in [*cells, ("maxcut", 100, 50), ("maxcut", 1000, 500), ("maxcut", 1000, 800)]:
        budgets = (3, 30) if problem == "mis" else (3, 60)
        check(card, problem, row := er(problem, n, d), solver, budgets, published(row, solver))


def mqo_large(card: Scorecard) -> None:
    """One thread takes the same steps as two, only more slowly, so it is tried first."""
    for row, seconds in ((er("maxcut", 30000, 15000), 300), (er("maxcut", 40000, 20000), 450)):
        value, target = mean("maxcut", flags(row), "mqo", "0-2", seconds), published(row, "mqo")
        threads, seconds = (1, seconds) if value and value >= target else (2, 600)
        check(card, "maxcut", row, "mqo", (seconds,), target, threads=threads)


def baselines(card: Scorecard) -> None:
    """On seeds 0–2, beside the paper's means over seeds 0–7. pmqo is held against our own mqo."""
    for problem, n, d, margin in (("mis", 1000, 100, 0.98), ("mis", 3000, 300, 0.98), ("maxcut", 1000, 500, 0.9995)):
        row = er(problem, n, d)
        for solver in (name for name in ("greedy", "cqo", "pcqo", "rlsa", "bls") if name in row.published):
            check(card, problem, row, solver, (5, 60), margin * published(row, solver), seeds="0-2")
        own = mean(problem, flags(row), "mqo", "0-2", full := 30 if problem == "mis" else 60)
        check(card, problem, row, "pmqo", (full,), margin * own, seeds="0-2")
    for path, entry in (item for item in public("gset") if plain_name(item[0].name) in ("g1", "g43")):
        value, seconds = climb("maxcut", ["--file", path], "bls", "0-2", (5, 30), target := int(entry["best_known"]))
        card.at_least(f"bls, {path.name}, seeds 0-2, {seconds} s", value, target)


def auto(card: Scorecard, problem: str) -> None:
    for name in ("er-mis", "sbm-mis", "rb-mis") if problem == "mis" else ("er-maxcut", "sbm-maxcut", "ba-maxcut"):
        for row in find_experiments(name)[0].rows:
            target = max(FURTHER.get((problem, row.title), 0), *(each["value"] for each in row.published.values()))
            check(card, problem, row, "auto", (6, 30) if problem == "mis" else (10, 60), target)


def dimacs(card: Scorecard, solver: str, column: str, budgets: Sequence[float], least: int) -> None:
    graphs, reached = public("dimacs"), 0
    for path, entry in graphs:
        graph = ["--file", path, *["--complement"] * (column == "clique_best_known")]
        value, _ = climb("mis", graph, solver, "0", budgets, target := int(entry[column]))
        if value is not None and value >= target:
            reached += 1
        else:
            print(f"      {path.name}: {value} of {target}")
    card.at_least(f"{solver}, {column} on {len(graphs)} DIMACS graphs, within {budgets[-1]} s", reached, least)


def gset(card: Scorecard) -> None:
    for path, entry in public("gset"):
        target = int(entry["best_known"]) * (0.997 if plain_name(path.name) in ("g14", "g55", "g70") else 1)
        value, seconds = climb("maxcut", ["--file", path], "auto", "0-2", (6, 60), target)
        card.at_least(f"auto, {path.name}, seeds 0-2, {seconds} s", value, target)


def peers(card: Scorecard) -> None:
    """It needs the redumis and MQLib binaries, and the dwave-samplers package."""
    g22 = next(path for path, _ in public("gset") if plain_name(path.name) == "g22")
    for_cuts = ("mqlib", Path(__file__).with_name("dwave-sa.toml"))
    contests = [("mis", ["--n", 3000, "--d", d], ("redumis",)) for d in (100, 300)]
    contests += [("maxcut", graph, for_cuts) for graph in (["--n", 1000, "--d", 500], ["--file", g22])]
    for problem, graph, rivals in contests:
        ours = mean(problem, graph, "auto", "0-1", 6)
        for rival in rivals:
            name = f"auto in 6 s against {Path(rival).stem} in 60 s, {problem} {' '.join(map(str, graph))}, seeds 0-1"
            card.at_least(name, ours, mean(problem, graph, rival, "0-1", 60) or float("nan"))


def networks(card: Scorecard) -> None:
    for path in sorted(OPTIONS.networks.iterdir()) if OPTIONS.networks else parser.error("this group needs --networks"):
        ours, theirs = (mean("mis", ["--file", path], *rest) for rest in (("auto", "0", 6), ("redumis", "0", 60)))
        card.at_least(f"auto in 6 s against redumis in 60 s, {path.name}", ours, theirs or float("nan"))


run_groups(
    {
        "mqo": mqo,
        "mqo-restart": lambda card: mqo(card, "mqo-restart"),
        "mqo-large": mqo_large,
        "mqo-dimacs": lambda card: dimacs(card, "mqo", "best_known", (0.5, 5), 56),
        "baselines": baselines,
        "auto-mis": lambda card: auto(card, "mis"),
        "auto-maxcut": lambda card: auto(card, "maxcut"),
        "auto-dimacs": lambda card: dimacs(card, "auto", "best_known", (0.5, 2), 59),
        "cliques": lambda card: dimacs(card, "auto", "clique_best_known", (1, 30), 48),
        "gset": gset,
        "peers": peers,
        "networks": networks,
    },
    OPTIONS.groups,
)
