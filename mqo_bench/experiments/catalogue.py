"""The bundled experiments: finding one by its name, or by one of its graphs."""

import os
from functools import cache
from pathlib import Path

from mqo_bench.errors import unknown
from mqo_bench.experiments.definitions import Experiment, Row, read_experiment
from mqo_bench.support.paths import bundled

PAPER_TABLES = (
    "er-mis",
    "er-maxcut",
    "first-mis",
    "first-maxcut",
    "escape-stationary",
    "escape-flip",
    "formulations",
    "gains-maxcut",
    "gains-mis",
    "sbm-mis",
    "sbm-maxcut",
    "rb-mis",
    "ba-maxcut",
    "dimacs-mis",
    "local-search",
    "optimizer",
    "rho-mis",
    "rho-maxcut",
    "lambda",
)
"""In the paper's order."""
_FIELD_TABLES = ("gset", "dimacs-clique", "bhoslib", "satlib", "pace", "biqmac", "biqmac-qubo")
LEARNING_SETS = ("er-700-800", "er-9000-11000", "rb-200-300", "rb-800-1200", "ba-200-300", "ba-800-1200")
_MAIN_TABLES = ("er-mis", "er-maxcut", "sbm-mis", "sbm-maxcut", "rb-mis", "ba-maxcut", "dimacs-mis", *_FIELD_TABLES)
"""Those in which a graph that is run outside any experiment is looked up. A name and a size say nothing of weights."""


def place_in_reports(name: str) -> int:
    """The paper's tables come first, then the field's, and then all others."""
    order = (*PAPER_TABLES, *_FIELD_TABLES, "dimacs-weighted", *LEARNING_SETS)
    return order.index(name) if name in order else len(order)


def experiment_files() -> dict[str, list[Path]]:
    """Return the bundled experiments. One that covers both problems is a folder with a file for each."""
    entries = sorted(bundled("configs").iterdir())
    return {path.stem: sorted(path.glob("*.toml")) if path.is_dir() else [path] for path in entries}


def is_experiment(name: str) -> bool:
    """Tell an experiment from a file or folder of graphs. One of those wins over a bundled experiment of its name."""
    return name.lower().endswith(".toml") or not (Path(name).exists() or Path(name).suffix or os.sep in name)


def find_experiments(name: str) -> list[Experiment]:
    """Return what a name on the command line stands for: a bundled experiment, `paper`, `all`, or a file."""
    files = experiment_files()
    if name == "all":
        return [read_experiment(path) for key, paths in files.items() if key != "smoke" for path in paths]
    if name == "paper":
        return [read_experiment(path).as_published() for table in PAPER_TABLES for path in files[table]]
    if name in files:
        return list(map(read_experiment, files[name]))
    if name.lower().endswith(".toml") or Path(name).is_file():
        return [read_experiment(Path(name))]
    raise unknown("experiment", name, [*files, "paper", "all"])


@cache
def _main_tables() -> list[Experiment]:
    return [experiment for name in _MAIN_TABLES for experiment in find_experiments(name)]


def known_graph(problem: str, instance: str, n: int | None, m: int | None) -> tuple[Experiment, Row] | None:
    """Return the main table that has this graph, and its row."""
    for experiment in _main_tables():
        if experiment.problem == problem and (row := experiment.row_of(instance, n, m)):
            return experiment, row
    return None
