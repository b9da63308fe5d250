"""Time and memory: start-up, generators, loading, large graphs, the harness and reports. It assumes Linux."""

import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import COMMAND, Scorecard, measured, rows, run_groups

from mqo_bench.bench import record as results
from mqo_bench.bench.catalogue import find_experiments
from mqo_bench.inputs.formats.writers import write_graph
from mqo_bench.model.graph import Graph

SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)
ONE_CELL = ["run", "--problem", "mis", "--n", 3000, "--d", 100, "--solver", "mqo", "--out", FOLDER]


def python(code: str) -> tuple[float, float]:
    return measured([sys.executable, "-c", code])


def generate(n: int, d: int, name: str) -> Path:
    measured([*COMMAND, "generate", "--n", n, "--d", d, "-o", FOLDER / name])
    return FOLDER / name


def overhead(card: Scorecard) -> None:
    card.at_most("--help, s", min(measured([*COMMAND, "--help"])[0] for _ in range(3)), 0.5)
    run = [*COMMAND, *ONE_CELL, "--time-limit", 1, "--force"]
    measured([*run, "--seeds", 0])
    card.at_most("harness per mqo run beyond its budget, s", measured([*run, "--seeds", "200-209"])[0] / 10 - 1, 1)


def generators(card: Scorecard) -> None:
    for name in ("er-maxcut", "ba-maxcut", "sbm-maxcut", "rb-mis"):
        family = find_experiments(name)[0].rows[-1].family
        seconds, memory = python(f"from mqo_bench.model.families import Family; {family!r}.generate(0)")
        card.at_most(f"generating {family.title}, s", seconds, 20 if name == "er-maxcut" else 60)
        card.at_most(f"generating {family.title}, GB", memory, 2)


def dense(card: Scorecard) -> None:
    options = ["--solver", "mqo", "--seeds", 0, "--time-limit", 5, "--out", FOLDER]
    for problem in ("mis", "maxcut"):
        [row] = rows("run", "--problem", problem, "--n", 40000, "--d", 32000, *options)
        card.at_most(f"mqo, {problem}, ER (40000, 32000), GB", row["value"] and row["peak_memory_mb"] / 1e3, 1.5)
    [row] = rows("run", "--problem", "mis", "--n", 30000, "--d", 15000, *options)
    card.at_most("mqo's first independent set of ER (30000, 15000), s", row["time_to_first"], 1)


def loading(card: Scorecard) -> None:
    for suffix in ("clq", "edges"):
        for millions in (1, 3, 10):
            path = generate(millions * 100_000, 20, f"g.{suffix}")
            if suffix == "edges":  # a bare list, in no order
                lines = path.read_bytes().splitlines(keepends=True)[1:]
                path.write_bytes(b"".join(lines[i] for i in np.random.default_rng(0).permutation(len(lines))))
                del lines
            code = f"from mqo_bench.inputs.formats import read_graph; read_graph({str(path)!r})"
            seconds, memory = min(python(code) for _ in range(2))
            card.at_most(f"loading {millions} million edges from .{suffix}, s", seconds, 5)
            card.at_most(f"loading {millions} million edges from .{suffix}, GB", memory, 1)


def sparse(card: Scorecard) -> None:
    first, ends = 10 * np.repeat(np.arange(100_000), 20), np.random.default_rng(0).integers(0, 10, (2, 2_000_000))
    write_graph(Graph.from_edges(10**6, first + ends[0], first + ends[1]), pieces := FOLDER / "components.clq")
    for path in (generate(10**6, 10, "million.clq"), pieces):
        for problem, solver in ((problem, solver) for problem in ("mis", "maxcut") for solver in ("auto", "mqo")):
            [row] = rows("solve", path, "--problem", problem, "--solver", solver, "--time-limit", 5)
            name = f"{solver}, {problem}, {path.name} (value {row['value']})"
            card.at_most(f"{name}, s to its best", row["time_to_best"], 5)
            card.at_most(f"{name}, GB", row["peak_memory_mb"] / 1e3, 2)


def report(card: Scorecard) -> None:
    """Copies of one real run stand in for 10,000: 125 graphs, 10 solvers and 8 seeds."""
    [row] = rows(*ONE_CELL, "--seeds", 0, "--time-limit", 0.3)
    source, many = Path(row["solution_file"]), FOLDER / "many"
    record = results.read_record(source.with_suffix(".csv"))
    many.mkdir()
    for i in range(10_000):
        graph = {"instance": f"er-n3000-d{i // 80}", "graph": record.graph | {"d": i // 80}}
        copy = replace(record, seed=i % 8, label=f"solver{i // 8 % 10}", run_id=str(i), **graph)
        (many / f"{i}.csv").write_text(results.record_csv(copy))
        shutil.copy(source.with_suffix(results.TRACE), many / f"{i}{results.TRACE}")
    for name in ("terminal", "markdown", "csv", "latex", "html"):
        card.at_most(f"{name} report of 10,000 runs, s", measured([*COMMAND, "report", many, "--format", name])[0], 10)


run_groups({group.__name__: group for group in (overhead, generators, dense, loading, sparse, report)}, sys.argv[1:])
