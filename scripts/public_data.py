"""Public instances with known values, in a folder that the user supplies."""

import argparse
import csv
import sys
from pathlib import Path
from typing import NamedTuple


class Instance(NamedTuple):
    path: Path
    problem: str
    best_known: float

    @property
    def sense(self) -> int:
        return -1 if self.problem == "qubo" else 1


def add_data_option(parser: argparse.ArgumentParser) -> None:
    about = "public instances, with CSV files that have the columns file, problem and best_known"
    parser.add_argument("--data-dir", type=Path, required=True, help=about)


def instances(folder: Path, *prefixes: str) -> list[Instance]:
    """Return the instances whose path within the folder starts with one of the prefixes."""
    found = {}
    for index in sorted(folder.glob("*.csv")):
        with index.open() as file:
            for row in csv.DictReader(file):
                if row.get("file", "").startswith(prefixes) and row.get("best_known"):
                    instance = Instance(folder / row["file"], row["problem"], float(row["best_known"]))
                    found.setdefault(row["file"], instance)
    return list(found.values()) or sys.exit(f"no CSV file in {folder} lists {prefixes[0]}")
