"""The commands for stored runs: `mqo-bench report`, `pack` and `audit`."""

import math
import random
import re
import sys
from collections import Counter
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.errors import InputError, unknown
from mqo_bench.support.messages import FAILED, UNCHECKED, counted, printable, say, warn

if TYPE_CHECKING:
    from mqo_bench.bench.loading import StoredRun
    from mqo_bench.bench.store import Store
    from mqo_bench.report.layout import Report

FORMATS = ("terminal", "markdown", "latex", "booktabs", "paper", "csv", "html")
_BY_SUFFIX = {".md": "markdown", ".tex": "latex", ".csv": "csv", ".html": "html", ".htm": "html"}
_PLOT_FORMATS = ("png", "pdf", "svg")


def _render(report: "Report", file_format: str, max_plots: int, *, with_details: bool, with_math: bool) -> str:
    from mqo_bench.report import latex, plain_text

    if file_format == "csv":
        return plain_text.table(report.comparisons)
    if file_format == "booktabs":
        from mqo_bench.report.latex import fragment
        from mqo_bench.report.set_tables import scores_of

        return fragment(scores_of(report.overviews), with_math=with_math)
    if file_format == "paper":
        from mqo_bench.report.paper_document import document

        return document(report.runs, report.at)
    if file_format == "html":
        from mqo_bench.report.page import page

        return page(report, max_plots)
    if file_format == "terminal":
        return plain_text.terminal(report.tables(with_details=with_details), plain_text.WIDTH_OF_A_FILE, styled=False)
    return latex.document(report.parts()) if file_format == "latex" else plain_text.markdown(report.parts())


def _save_plots(report: "Report", folder: Path, max_plots: int, plot_format: str | None) -> None:
    from mqo_bench.report.plots import choose_plots
    from mqo_bench.support.files import replacing

    chosen, names = choose_plots(report.sections, max_plots), set[str]()
    for comparison, (plots, _) in zip(report.overviews, chosen, strict=True):
        for plot in plots:
            title = plot.title if plot.is_of_a_set else f"{comparison.name} {comparison.problem} {plot.title}"
            name = "-".join(re.findall(r"[\w.]+", title))[-100:]
            names.add(name := f"{name}-{len(names)}" if name in names else name)
            usual = ["png", "pdf"] if plot.is_of_a_set else ["png"]
            for suffix in [plot_format] if plot_format else usual:
                with replacing(folder / f"{name}.{suffix}") as partial:
                    partial.write_bytes(plot.image(suffix))
    left_out = sum(count for _, count in chosen)
    more = f"; {left_out} more need a higher --max-plots" if left_out else ""
    say(f"Wrote {len(names)} plots to {folder}{more}")


def report(
    folders: Annotated[list[Path] | None, Argument(metavar="[DIR]...", help="Default: results/runs.")] = None,
    file_format: Annotated[
        str | None, Option("--format", metavar="|".join(FORMATS), help="Default: by suffix.")
    ] = None,
    output: Annotated[Path | None, Option("-o", "--output", help="Write to this file.")] = None,
    at: Annotated[float | None, Option("--at", metavar="SECONDS", help="The tables at a shorter budget.")] = None,
    against: Annotated[str | None, Option("--against", metavar="COLUMN", help="Pair with this. Default: mqo.")] = None,
    plots: Annotated[Path | None, Option("--plots", metavar="DIR", help="Also save the plots there.")] = None,
    max_plots: Annotated[int, Option("--max-plots", min=0, help="Each takes about a tenth of a second.")] = 30,
    details: Annotated[
        bool, Option("--details", help="Add a row for each graph of a large set, and in the terminal the details.")
    ] = False,
    plot_format: Annotated[
        str | None, Option("--plot-format", metavar="|".join(_PLOT_FORMATS), help="Default: png; for a set, pdf too.")
    ] = None,
    solvers: Annotated[list[str] | None, Option("--solver", metavar="NAME,...", help="Only these.")] = None,
    seeds: Annotated[str | None, Option("--seeds", metavar="0-7|0,3,5", help="Only these.")] = None,
    reference: o.Reference = None,
    with_math: Annotated[bool, Option("--math", help="booktabs: leave $...$ in a label to LaTeX.")] = False,
) -> None:
    """Render stored runs as tables, beside the published figures."""
    from mqo_bench.bench.experiments import parse_seeds
    from mqo_bench.bench.loading import latest_versions, load, selected
    from mqo_bench.report.layout import Report
    from mqo_bench.report.plain_text import print_tables
    from mqo_bench.support.files import write_whole

    file_format = (file_format or _BY_SUFFIX.get(output.suffix.lower() if output else "", "terminal")).lower()
    if file_format not in FORMATS:
        raise unknown("report format", file_format, FORMATS)
    if with_math and file_format != "booktabs":
        raise InputError("--math is for --format booktabs")
    if plot_format not in (None, *_PLOT_FORMATS):
        raise unknown("plot format", plot_format, _PLOT_FORMATS)
    if at is not None and not 0 < at < math.inf:
        raise InputError(f"--at must be a positive number of seconds, not {at:g}")
    o.check_output(plots and plots / "plot.png")
    runs, experiments = load(folders or [o.DEFAULT_OUT], warn)
    o.check_output(output, *(run.path for run in runs))
    runs = selected(runs, o.names_in(solvers), None if seeds is None else set(parse_seeds(seeds)))
    if reference is not None:
        from mqo_bench.bench.scoring import set_references

        set_references(latest_versions(runs, lambda _: None), reference, experiments)
    whole = Report(runs, experiments, at, against, with_every_graph=details)
    for warning in whole.warnings():
        warn(warning)
    if against is not None:
        titles = dict.fromkeys(column.title for comparison in whole.comparisons for column in comparison.columns)
        if against not in titles:
            raise unknown("column", against, titles)
        details = True  # the table that it asks for is among them
    if at and any(run.record.time_limit and run.record.time_limit < at for run in runs):
        warn(f"some runs had less than {at:g} s; their tables show them at their own budget")
    if output:
        write_whole(output, _render(whole, file_format, max_plots, with_details=details, with_math=with_math))
        say(f"Wrote {output}")
    elif file_format == "terminal":
        print_tables(whole.tables(with_details=details))
    else:
        sys.stdout.buffer.write(_render(whole, file_format, max_plots, with_details=True, with_math=with_math).encode())
    if plots:
        _save_plots(whole, plots, max_plots, plot_format)


def _take_the_graphs(runs: "list[StoredRun]", store: "Store", data_dirs: list[Path], megabytes: float) -> None:
    """A random graph or a public one can be had anywhere."""
    from mqo_bench.bench.auditing import AnotherGraph, NotAtHand, rebuild
    from mqo_bench.bench.kept_graphs import file_name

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
    from mqo_bench.bench.kept_graphs import MOST_MEGABYTES
    from mqo_bench.bench.loading import load
    from mqo_bench.bench.store import Store

    runs, experiments = load(folders or [o.DEFAULT_OUT], warn)
    whole = [run.as_entry() for run in runs if run.record.value is None or run.trace]
    with closing(Store(out)) as store:
        store.pack(whole)
        for experiment in experiments:
            store.keep_experiment(experiment)
        _take_the_graphs(runs, store, data_dirs or [], MOST_MEGABYTES if megabytes is None else megabytes)
    left_out = f"; left out {len(runs) - len(whole)} without a trace" if len(whole) < len(runs) else ""
    say(f"Packed {counted(len(whole), 'run')} into {out}{left_out}")


def _stored_runs(folders: list[Path]) -> tuple[list["StoredRun"], list[str]]:
    """Return every copy of every run, and a line for each file of runs that cannot be read."""
    from mqo_bench.bench.loading import files_below, looks_like_runs, runs_in
    from mqo_bench.bench.record import DamagedResult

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
    from mqo_bench.bench import auditing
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
