"""`auto` on binary programs with constraints, beside HiGHS, SCIP, CP-SAT's local search and Local-MIP."""

import argparse
import csv
import lzma
import math
import re
import subprocess
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from common import COMMAND, Scorecard, measured, rows, run_groups

import mqo_bench
from mqo_bench.inputs import InputOptions, take_in

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help="default: all")
parser.add_argument("--folder", type=Path, help="of .xz files, with an index.csv of file, objective, sense, best_known")
parser.add_argument("--peer-python", help="a Python that has pyscipopt and ortools")
parser.add_argument("--local-mip", help="the program")
parser.add_argument("--seed", type=int, default=0)
OPTIONS = parser.parse_args()
SECONDS = 5
_PATIENCE = 120
"""For a peer's reading and solving together."""


def _ours(path: Path, solver: str) -> float | None:
    try:
        return mqo_bench.solve(path, "binary", SECONDS, solver, OPTIONS.seed).value
    except mqo_bench.SolveError:
        return None


def _printed(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True, timeout=_PATIENCE).stdout


def _as_arrays(path: Path) -> Path:
    loaded = take_in(path, "binary", InputOptions())
    objective = dict(zip(("heads", "tails", "products"), loaded.graph.edges(), strict=True))
    objective |= {"linear": loaded.graph.vertex_weights, "sense": loaded.model.sense, "offset": loaded.model.offset}
    np.savez(arrays := path.with_suffix(".npz"), **objective, **loaded.graph.constraints.arrays())
    return arrays


def _peers(path: Path, *, is_linear: bool) -> dict[str, float | None]:
    values = {"highs": _ours(path, "highs")}
    if OPTIONS.peer_python:
        for name, file in {"scip": path, **({} if is_linear else {"cpsat": _as_arrays(path)})}.items():
            printed = _printed(OPTIONS.peer_python, Path(__file__).with_name("program_peers.py"), name, file, SECONDS)
            values[name] = float(printed) if printed.strip() else None
    if OPTIONS.local_mip and is_linear:
        found = re.search(r"best objective: (\S+)", _printed(OPTIONS.local_mip, "-i", path, "-t", SECONDS, "-l", 1))
        values["local-mip"] = float(found[1]) if found else None
    return values


def _is_as_good(ours: float | None, theirs: float | None, sense: int) -> bool:
    return ours is not None and (theirs is None or sense * ours >= sense * theirs or math.isclose(ours, theirs))


def public(card: Scorecard) -> None:
    """A model on which nobody finds a feasible point counts as a miss."""
    if not OPTIONS.folder:
        sys.exit("the group public needs --folder")
    is_level, is_at_best = [], []
    for entry in csv.DictReader((OPTIONS.folder / "index.csv").read_text().splitlines()):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, entry["file"].removesuffix(".xz"))
            path.write_bytes(lzma.decompress((OPTIONS.folder / entry["file"]).read_bytes()))
            ours, peers = _ours(path, "auto"), _peers(path, is_linear=entry["objective"] == "linear")
        sense = 1 if entry["sense"] == "max" else -1
        is_level.append(all(_is_as_good(ours, theirs, sense) for theirs in peers.values()))
        if entry["objective"] == "quadratic":
            is_at_best.append(_is_as_good(ours, float(entry["best_known"]), sense))
        print(
            f"{' ' if is_level[-1] else '!'} {path.name}: auto {ours}, known {entry['best_known']}, {peers}", flush=True
        )
    card.at_least(f"share of {len(is_level)} models level with the best peer", np.mean(is_level), 0.8)
    card.at_least(f"share of {len(is_at_best)} quadratic models at the best known value", np.mean(is_at_best), 0.8)


def _write_lp(path: Path, costs: dict[str, int], constraints: list[tuple[list[str], str]]) -> Path:
    objective = "\n".join(f" + {cost} {name}" for name, cost in costs.items())
    sums = "\n".join(f" c{c}: {' + '.join(names)} {limit}" for c, (names, limit) in enumerate(constraints))
    path.write_text(f"Minimize\n{objective}\nSubject To\n{sums}\nBinary\n {' '.join(costs)}\nEnd\n")
    return path


def _roster(path: Path, workers: int = 48, days: int = 28) -> Path:
    """Each shift has its demand. Nobody works twice a day, early after a night, or six days in seven, and all alike."""
    rng = np.random.default_rng(OPTIONS.seed)
    x = np.array([f"x_{w}_{d}_{s}" for w, d, s in product(range(workers), range(days), range(3))]).reshape(
        workers, days, 3
    )
    constraints = [(x[:, d, s], f"= {workers // 5 + (s == 0)}") for d, s in product(range(days), range(3))]
    for own in x:
        constraints += [(day, "<= 1") for day in own]
        constraints += [([own[d - 1, 2], own[d, 0]], "<= 1") for d in range(1, days)]
        constraints += [(own[d : d + 7].ravel(), "<= 5") for d in range(days - 6)]
        constraints += [(own.ravel(), ">= 15"), (own.ravel(), "<= 18")]
    return _write_lp(path, {name: rng.integers(1, 10) for name in x.ravel()}, constraints)


def roster(card: Scorecard) -> None:
    with tempfile.TemporaryDirectory() as folder:
        [row] = rows("solve", _roster(Path(folder, "roster.lp")), "--problem", "binary", "--time-limit", SECONDS)
    card.at_most("seconds to a feasible roster", row["time_to_first"], 1)
    card.at_most("seconds to prove it optimal", row["elapsed"] if row["optimal"] else None, SECONDS)


def cover(card: Scorecard) -> None:
    """10,000 elements, each in 100 of 100,000 sets."""
    rng, sets = np.random.default_rng(OPTIONS.seed), np.array([f"x{v}" for v in range(100_000)])
    constraints = [(rng.choice(sets, 100, replace=False), ">= 1") for _ in range(10_000)]
    with tempfile.TemporaryDirectory() as folder:
        path = _write_lp(
            Path(folder, "cover.lp"), dict(zip(sets, rng.integers(1, 101, len(sets)), strict=True)), constraints
        )
        solve = ["solve", path, "--problem", "binary", "--time-limit", SECONDS]
        [row], (seconds, gigabytes) = rows(*solve), measured([*COMMAND, *solve])
        print(
            f"      the cover costs {row['value']}, HiGHS's {_ours(path, 'highs')}; the command takes {seconds:.1f} s"
        )
    card.at_most("seconds to a cover of a million non-zeros", row["time_to_first"], 2)
    card.at_most("GB of the command and its solver together", gigabytes + row["peak_memory_mb"] / 1000, 1)


warnings.simplefilter("ignore", mqo_bench.InputWarning)
run_groups({"public": public, "roster": roster, "cover": cover}, OPTIONS.groups)
