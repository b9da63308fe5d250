"""`mqo-bench pack`."""

from collections import Counter
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.support.messages import say, warn
from mqo_bench.support.words import counted

if TYPE_CHECKING:
    from mqo_bench.harness.store import Store
    from mqo_bench.results.loading import StoredRun


def _take_the_graphs(runs: "list[StoredRun]", store: "Store", data_dirs: list[Path], megabytes: float) -> None:
    """A random graph or a public one can be had anywhere."""
    from mqo_bench.harness.rebuilding import AnotherGraph, NotAtHand, rebuild
    from mqo_bench.results.kept_graphs import file_name

    solved = (run for run in runs if run.record.value is not None)
    own = {file_name(r.record): r for r in solved if "file" in r.record.graph and "dataset" not in r.record.reading}
    room, left_out = megabytes * 1e6, Counter[str]()
    for run in own.values():
        try:
            size = store.keep_graph(run.record, partial(rebuild, run.record, data_dirs, run.path), room)
        except (NotAtHand, AnotherGraph):
            left_out["not found as they were; pass --data-dir"] += 1
            continue
        room -= size or 0
        left_out[f"beyond {megabytes:g} MB; raise --max-graph-mb"] += size is None
    if taken := len(own) - left_out.total():
        size_in_words = f"{megabytes - room / 1e6:.2g} MB"
        say(f"Took along {counted(taken, 'graph')} of your own, {size_in_words}; --max-graph-mb 0 takes none")
    for cause, count in (+left_out).items() if megabytes else ():
        warn(f"an audit will lack {counted(count, 'graph')}: {cause}")


def pack(
    out: Annotated[Path, Option("--out", metavar="DIR", help="The folder for the packs.")],
    folders: Annotated[list[Path] | None, Argument(metavar="[DIR]...", help="Default: results/runs.")] = None,
    data_dirs: o.DataDirs = None,
    megabytes: Annotated[
        float | None, Option("--max-graph-mb", min=0, help="The room for your own graphs. Default: 100.")
    ] = None,
) -> None:
    """Copy stored runs into one CSV per experiment, to publish or analyse.

    Traces, solutions and your own graphs go along. Runs that are packed there already stay. `report` and `audit` read
    packs too.
    """
    from mqo_bench.harness.store import Store
    from mqo_bench.results.kept_graphs import MOST_MEGABYTES
    from mqo_bench.results.loading import load

    runs, experiments = load(folders or [o.DEFAULT_OUT], warn)
    whole = [run.as_entry() for run in runs if run.record.value is None or run.trace]
    with closing(Store(out)) as store:
        store.pack(whole)
        for experiment in experiments:
            store.keep_experiment(experiment)
        _take_the_graphs(runs, store, data_dirs or [], MOST_MEGABYTES if megabytes is None else megabytes)
    left_out = f"; left out {len(runs) - len(whole)} without a trace" if len(whole) < len(runs) else ""
    say(f"Packed {counted(len(whole), 'run')} into {out}{left_out}")
