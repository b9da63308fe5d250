"""How often a report says what is not so, on made-up runs whose truth is known. The draws are seeded."""

import argparse
import gc
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mqo_bench.experiments.definitions import Experiment, read_experiment
from mqo_bench.report.claims import HOLDS, tested_claims
from mqo_bench.report.comparison import Comparison, ReportColumn, Subject
from mqo_bench.report.equivalence import EXCEEDED, REPRODUCED, SHARE_THAT_MATTERS
from mqo_bench.report.findings import EXACT_MATCH, finding
from mqo_bench.report.summary import Summary
from mqo_bench.results.loading import StoredRun
from mqo_bench.results.record import OK, Record

CELLS = ((3500, 10), (3500, 60), (200, 1.5), (66, 0.7), (18, 0.5))
"""A mean and a solver's noise. They are those of a cut's excess over a random one, and of large and small sets."""
SEEDS = (3, 8)
SPREAD_OF_GRAPHS = 2
"""How much more the graphs of a family differ than the runs on one graph."""
ROWS, CLAIMS = 3, 4


def experiment(seeds: int) -> Experiment:
    solvers = [f"s{number}" for number in range(CLAIMS + 1)]
    text = f'problem = "mis"\ntime_limit = 1\nseeds = "0-{seeds - 1}"\nsolvers = {solvers}\n'
    text += "".join(f'[[claims]]\nbetter = "{solver}"\nthan = "s0"\n' for solver in solvers[1:])
    text += "".join(f"[[graphs]]\nn = {1000 + row}\nd = 10\n" for row in range(ROWS))
    with TemporaryDirectory() as folder:
        (path := Path(folder, "made-up.toml")).write_text(text)
        return read_experiment(path)


def runs(solver: str, values: np.ndarray, seconds: float = 1) -> list[StoredRun]:
    same = {"problem": "mis", "instance": "", "n": 0, "iterations": None, "threads": 1, "device": "cpu", "run_id": ""}
    same |= {"experiment": "", "settings": {}, "overrides": {}, "solver_revision": "", "graph": {}, "status": OK}
    return [
        StoredRun(Record(**same, solver=solver, label=solver, seed=seed, value=value, time_limit=seconds), Path())
        for seed, value in enumerate(np.rint(values).tolist())
    ]


def false_ticks(level: float, noise: float, seeds: int, budgets: int, draws: int) -> tuple[float, float]:
    """Return how often a solver that is worse by the margin passes by its interval, and how often by an exact match.

    It gets up to so many budgets, none of which helps it, and the first pass counts.
    """
    rng, source, column = np.random.default_rng(0), experiment(seeds), ReportColumn("s0", "s0", "s0")
    by_interval = by_match = 0
    for _ in range(draws):
        graphs = level + SPREAD_OF_GRAPHS * noise * rng.standard_normal(seeds)
        source.rows[0].published["s0"] = {"value": float(np.rint(rng.normal(graphs, noise)).mean())}
        records = [run.record for run in runs("s1", rng.normal(graphs, noise))]
        for seconds in range(1, budgets + 1):
            ours = runs("s0", rng.normal(graphs - SHARE_THAT_MATTERS * level, noise), seconds)
            records += [run.record for run in ours]
            subject = Subject("", source, source.rows[0], {column: ours}, records_at_any_budget=records)
            if (found := finding(Summary(subject, column, "value"))).name in (REPRODUCED, EXCEEDED):
                by_match += found.reason == EXACT_MATCH
                by_interval += found.reason != EXACT_MATCH
                break
    return by_interval / draws, by_match / draws


def false_claims(level: float, noise: float, seeds: int, draws: int) -> float:
    """Return how often any claim holds in a table whose solvers are all alike."""
    rng, source, held = np.random.default_rng(0), experiment(seeds), 0
    columns = [ReportColumn(each.label, each.solver, each.label) for each in source.columns]
    for _ in range(draws):
        gc.freeze()  # statsmodels collects the garbage in every correction, which would walk through all modules
        subjects = []
        for row in source.rows:
            graphs = level + SPREAD_OF_GRAPHS * noise * rng.standard_normal(seeds)
            cells = {column: runs(column.solver, rng.normal(graphs, noise)) for column in columns}
            subjects.append(Subject(row.title, source, row, cells, cells))
        claims = tested_claims([Comparison("mis", "", source, None, subjects, columns)])
        held += any(each.verdict.name == HOLDS for each in claims)
    gc.unfreeze()
    return held / draws


def lines(draws: int) -> Iterator[str]:
    yield "mean  noise  seeds  by interval  with 4 budgets  by exact match  a claim holds"
    for level, noise in CELLS:
        for seeds in SEEDS:
            by_interval, by_match = false_ticks(level, noise, seeds, 1, draws)
            raised, held = false_ticks(level, noise, seeds, 4, draws)[0], false_claims(level, noise, seeds, draws)
            shares = f"{by_interval:11.1%}  {raised:14.1%}  {by_match:14.1%}  {held:13.1%}"
            yield f"{level:4}  {noise:5}  {seeds:5}  {shares}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    print(*lines(parser.parse_args().draws), sep="\n")
