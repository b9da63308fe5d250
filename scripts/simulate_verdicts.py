"""How often a report says what is not so, on made-up runs whose truth is known. The draws are seeded."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from mqo_bench.bench.experiments import Experiment, read_experiment
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.record import OK, Record
from mqo_bench.report.claims import FAILS, HOLDS, SMALLER, tested_claims
from mqo_bench.report.comparison import Comparison, ReportColumn, Subject
from mqo_bench.report.findings import finding
from mqo_bench.report.statistics import EXCEEDED, REPRODUCED, SHARE_THAT_MATTERS
from mqo_bench.report.summary import Summary

CELLS = ((3500, 10), (3500, 60), (200, 1.5), (66, 0.7), (18, 0.5))
"""A mean and a solver's noise. They are those of a cut's excess over a random one, and of large and small sets."""
SEEDS = (3, 8)
SPREAD_OF_GRAPHS = 2
"""How much more the graphs of a family differ than the runs on one graph."""
ROWS, CLAIMS = 3, 4
PUBLISHED_LEAD = 2
"""In deviations of a solver's noise, which makes it about as hard to see as the paper's."""


def experiment(seeds: int, claim: str = "") -> Experiment:
    solvers = [f"s{number}" for number in range(CLAIMS + 1)]
    text = f'problem = "mis"\ntime_limit = 1\nseeds = "0-{seeds - 1}"\nsolvers = {solvers}\n[source]\ntime_limit = 1\n'
    text += "".join(f'[[claims]]\nbetter = "{solver}"\nthan = "s0"\n{claim}\n' for solver in solvers[1:])
    text += "".join(f"[[graphs]]\nn = {1000 + row}\nd = 10\n" for row in range(ROWS))
    with TemporaryDirectory() as folder:
        (path := Path(folder, "made-up.toml")).write_text(text)
        return read_experiment(path)


def runs(solver: str, values: np.ndarray, seconds: float = 1) -> list[StoredRun]:
    same = {"problem": "mis", "instance": "", "n": 0, "iterations": None, "threads": 1, "device": "cpu", "run_id": ""}
    same |= {"experiment": "", "settings": {}, "overrides": {}, "solver_revision": "", "graph": {}, "status": OK}
    records = (
        Record(**same, solver=solver, label=solver, seed=seed, value=value, time_limit=seconds)
        for seed, value in enumerate(np.rint(values).tolist())
    )
    return [StoredRun(record, Path()).with_trace([(0.0, record.value)]) for record in records]


def false_ticks(level: float, noise: float, seeds: int, budgets: int, draws: int) -> float:
    """Return how often a solver that is worse by the margin is reproduced, or better.

    It gets up to so many budgets, none of which helps it, and the first pass counts.
    """
    rng, source, column, ticks = np.random.default_rng(0), experiment(seeds), ReportColumn("s0", "s0", "s0"), 0
    for _ in range(draws):
        graphs = level + SPREAD_OF_GRAPHS * noise * rng.standard_normal(seeds)
        source.rows[0].published["s0"] = {"value": float(np.rint(rng.normal(graphs, noise)).mean())}
        records = [run.record for run in runs("s1", rng.normal(graphs, noise))]
        for seconds in range(1, budgets + 1):
            ours = runs("s0", rng.normal(graphs - SHARE_THAT_MATTERS * level, noise), seconds)
            records += [run.record for run in ours]
            subject = Subject("", source, source.rows[0], {column: ours}, records_at_any_budget=records)
            if finding(Summary(subject, column, "value")).name in (REPRODUCED, EXCEEDED):
                ticks += 1
                break
    return ticks / draws


class Case(NamedTuple):
    """A truth at the very edge of a verdict, where an error is most likely."""

    wrong: tuple[str, ...]
    share_of_the_lead: float = 0.0
    """The true lead, as a share of the published one or of the margin for being on par."""
    has_a_published_lead: bool = True
    claim: str = ""
    seconds: float = 1
    """With less than 1, a fair try depends on reaching the published figure."""
    runs_the_rival: bool = True


CASES = {
    "no lead: holds": Case((HOLDS,), 0, has_a_published_lead=False),
    "no lead: smaller": Case((SMALLER,), 0),
    "half: holds": Case((HOLDS,), 0.5),
    "half: fails": Case((FAILS, SMALLER), 0.5),
    "short: holds": Case((HOLDS,), 0.5, seconds=0.5),
    "short: fails": Case((FAILS, SMALLER), 0.5, seconds=0.5),
    "quoted: holds": Case((HOLDS,), 0.5, runs_the_rival=False),
    "quoted: fails": Case((FAILS, SMALLER), 0.5, runs_the_rival=False),
    "par: holds": Case((HOLDS,), -1, claim="on_par = true"),
    "par: fails": Case((FAILS,), -1, claim="on_par = true"),
}


def false_verdicts(case: Case, level: float, noise: float, seeds: int, draws: int) -> float:
    """Return the share of claims that get a wrong verdict."""
    rng, source, wrong = np.random.default_rng(0), experiment(seeds, case.claim), 0
    rival, *others = columns = [ReportColumn(each.label, each.solver, each.label) for each in source.columns]
    claimed = SHARE_THAT_MATTERS * level if case.claim else PUBLISHED_LEAD * noise * case.has_a_published_lead
    for _ in range(draws):
        subjects = []
        for row in source.rows:
            graphs = level + SPREAD_OF_GRAPHS * noise * rng.standard_normal(seeds)
            figure = float(np.rint(rng.normal(graphs, noise)).mean())
            row.published.update({each.title: {"value": figure + claimed * (each is not rival)} for each in columns})
            means = dict.fromkeys(others, graphs + case.share_of_the_lead * claimed)
            means |= {rival: graphs} if case.runs_the_rival else {}
            cells = {each: runs(each.solver, rng.normal(own, noise), case.seconds) for each, own in means.items()}
            records = [run.record for own in cells.values() for run in own]
            subjects.append(Subject(row.title, source, row, cells, cells, records_at_any_budget=records))
        claims = tested_claims([Comparison("mis", "", source, None, subjects, columns)])
        wrong += sum(each.verdict in case.wrong for each in claims)
    return wrong / draws / CLAIMS


def lines(draws: int) -> Iterator[str]:
    names = ["reproduced", "with 4 budgets", *CASES]
    yield "  ".join(["mean  noise  seeds", *names])
    for level, noise in CELLS:
        for seeds in SEEDS:
            shares = [false_ticks(level, noise, seeds, budgets, draws) for budgets in (1, 4)]
            shares += [false_verdicts(case, level, noise, seeds, draws // CLAIMS) for case in CASES.values()]
            figures = (f"{share:{len(name)}.1%}" for name, share in zip(names, shares, strict=True))
            yield "  ".join([f"{level:4}  {noise:5}  {seeds:5}", *figures])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    print(*lines(parser.parse_args().draws), sep="\n")
