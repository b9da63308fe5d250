"""`mqo-bench pack`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.support.messages import say, warn
from mqo_bench.support.words import counted


def pack(
    out: Annotated[Path, Option("--out", metavar="DIR", help="The folder for the packs.")],
    folders: Annotated[list[Path] | None, Argument(metavar="[DIR]...", help="Default: results/runs.")] = None,
) -> None:
    """Copy stored runs into one CSV per experiment, to publish or analyse.

    Traces and solutions go along. Runs that are packed there already stay. `report` and `audit` read packs too.
    """
    from mqo_bench.harness.store import Store
    from mqo_bench.results.loading import load

    runs, experiments = load(folders or [o.DEFAULT_OUT], warn)
    whole = [run.as_entry() for run in runs if run.record.value is None or run.trace]
    with closing(Store(out)) as store:
        store.pack(whole)
        for experiment in experiments:
            store.keep_experiment(experiment)
    left_out = f"; left out {len(runs) - len(whole)} without a trace" if len(whole) < len(runs) else ""
    say(f"Packed {counted(len(whole), 'run')} into {out}{left_out}")
