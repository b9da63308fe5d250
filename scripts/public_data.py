"""The public instances that `mqo-bench fetch` downloads, with their known values."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mqo_bench.bench import catalogue
from mqo_bench.bench.catalogue import find_experiments

TOURS = {"gr17": 2085, "gr24": 1272, "bays29": 2020, "berlin52": 7542}
"""The optimal lengths, from Reinelt's TSPLIB."""
ASSIGNMENTS = {"had12": 1652, "tai20a": 703_482, "tai20b": 122_455_319, "nug30": 6124, "tai40a": 3_139_370}
"""The optimal costs, and for tai40a the best known one, from QAPLIB by Burkard, Karisch and Rendl."""
QPLIB = {
    3506: 478, 3565: 282, 3642: 1034, 3650: 922, 3693: 1154, 3705: 384, 3706: 682, 3738: 422, 3745: 334, 3822: 850,
    3832: 554, 3838: 746, 3850: 1198, 3852: 234, 3877: 602, 5721: 8_579_363, 5725: 33_611_981, 5755: 24_838_942,
    5875: 43_757, 5881: 13_067, 5882: 25_388, 5909: 35_726, 5922: 128_339,
}  # fmt: skip
"""The best known maxima of the unconstrained binary problems in QPLIB, by Furini and others."""


class Instance(NamedTuple):
    name: str
    given: Path | np.ndarray
    problem: str
    best_known: float

    @property
    def sense(self) -> int:
        return -1 if self.problem == "qubo" else 1


def add_data_option(parser: argparse.ArgumentParser) -> None:
    about = "look here for the public instances, before the cache of `mqo-bench fetch`"
    parser.add_argument("--data-dir", type=Path, action="append", default=[], help=about)


def located(file: str, dataset: str, folders: list[Path]) -> Path:
    return catalogue.find(file, dataset, folders) or sys.exit(f"{file} is missing; try 'mqo-bench fetch {dataset}'")


def graphs(experiment: str, folders: list[Path], *prefixes: str) -> list[Instance]:
    """Return the graphs of a bundled experiment whose titles start with one of the prefixes, or all of them."""
    [found] = find_experiments(experiment)
    rows = (row for row in found.rows if row.title.startswith(prefixes or ""))
    return [Instance(r.title, located(r.file, r.dataset, folders), found.problem, r.best_published) for r in rows]


def qplib_model(number: int, folders: list[Path]) -> Instance:
    """Each maximises half of its listed products plus a linear term. The matrix returned is to be minimised."""
    text = located(f"QPLIB_{number}.qplib", "qplib", folders).read_text()
    lines = (line.partition("#")[0].split() for line in text.splitlines()[3:])
    n = int(next(lines)[0])
    products = np.array([next(lines) for _ in range(int(next(lines)[0]))], float)
    linear = np.full(n, float(next(lines)[0]))
    for _ in range(int(next(lines)[0])):
        variable, value = next(lines)
        linear[int(variable) - 1] = float(value)
    matrix = np.diag(linear)
    np.add.at(matrix, tuple(products[:, :2].T.astype(int) - 1), products[:, 2] / 2)
    return Instance(f"QPLIB {number}", -matrix, "qubo", -QPLIB[number])


def distances(tour: str, folders: list[Path]) -> np.ndarray:
    """Read the three kinds of TSPLIB file that `TOURS` has: points, a full matrix, and a lower triangle."""
    text = located(f"{tour}.tsp", "tsplib", folders).read_text()
    n = int(text.partition("DIMENSION:")[2].split()[0])
    words = text.partition("_SECTION")[2].split()
    if "EUC_2D" in text:
        points = np.array(words[: 3 * n], float).reshape(n, 3)[:, 1:]
        return np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    if "FULL_MATRIX" in text:
        return np.array(words[: n * n], float).reshape(n, n)
    lower = np.zeros((n, n))
    lower[np.tril_indices(n)] = np.array(words[: n * (n + 1) // 2], float)
    return lower + lower.T


def flows_and_distances(assignment: str, folders: list[Path]) -> np.ndarray:
    n, *entries = located(f"{assignment}.txt", "qaplib", folders).read_text().split()
    return np.array(entries, float).reshape(2, int(n), int(n))
