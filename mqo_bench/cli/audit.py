"""`mqo-bench audit`."""

import random
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.errors import InputError
from mqo_bench.support.messages import FAILED, UNCHECKED
from mqo_bench.support.words import counted, printable

if TYPE_CHECKING:
    from mqo_bench.results.loading import StoredRun


def _stored_runs(folders: list[Path]) -> tuple[list["StoredRun"], list[str]]:
    """Return every copy of every run, and a line for each file of runs that cannot be read."""
    from mqo_bench.results.loading import files_below, looks_like_runs, runs_in
    from mqo_bench.results.record import DamagedResult

    runs, damaged = [], []
    for path in dict.fromkeys(files_below(folders)):
        try:
            runs += runs_in(path)
        except DamagedResult as error:
            if looks_like_runs(path):
                damaged.append(f"{path}: {error}")
    if not runs and not damaged:
        raise InputError(f"no results in {', '.join(map(str, folders))}; 'mqo-bench run' makes some")
    return runs, damaged


def audit(
    folders: Annotated[list[Path] | None, Argument(metavar="[DIR]...", help="Default: results/runs.")] = None,
    data_dirs: o.DataDirs = None,
    sample: Annotated[int | None, Option("--sample", min=1, metavar="RUNS", help="Check so many, at random.")] = None,
) -> int:
    """Check stored runs afresh: each one's graph, solution, trace, bound and times.

    Each graph is rebuilt from its recipe or its file. The exit code is 0 if every run was checked, 1 if any
    disagrees with its record, and 3 if none does but some could not be checked.
    """
    from mqo_bench.harness import auditing
    from mqo_bench.support.progress import tracked

    for folder in (folder for folder in data_dirs or [] if not folder.is_dir()):
        raise InputError(f"--data-dir: {folder} is not a folder")
    runs, damaged = _stored_runs(folders or [o.DEFAULT_OUT])
    for line in damaged:
        print(printable(line))
    if sample:
        runs = random.sample(runs, min(sample, len(runs)))
    scored = failures = disagreeing = 0
    unchecked = Counter[str]()
    for verdict in tracked(auditing.audit(runs, data_dirs or []), len(runs), "Auditing"):
        record = verdict.run.record
        if verdict.disagreement:
            disagreeing += 1
            name = f"{record.label} on {record.instance}, seed {record.seed} ({verdict.run.place})"
            print(printable(f"{name}: {verdict.disagreement}"), flush=True)
        elif verdict.unchecked_because:
            unchecked[verdict.unchecked_because] += 1
        elif record.value is None:
            failures += 1
        else:
            scored += 1
    counts = f"{scored:,} checked, {disagreeing:,} in disagreement, {unchecked.total():,} unchecked"
    print(f"{counted(len(runs), 'run')}: {counts}.")
    for reason, count in unchecked.most_common():
        print(f"  {count:,} unchecked: {reason}")
    if failures:
        print(f"  {failures:,} more failed or gave no answer, and claim nothing")
    if damaged:
        print(f"  {counted(len(damaged), 'file')} of runs cannot be read")
    if disagreeing or damaged:
        return FAILED
    return UNCHECKED if unchecked else 0
