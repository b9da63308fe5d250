"""`mqo-bench report`."""

import math
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.errors import InputError, unknown
from mqo_bench.support.messages import say, warn

if TYPE_CHECKING:
    from mqo_bench.report.layout import Report

FORMATS = ("terminal", "markdown", "latex", "booktabs", "paper", "csv", "html")
_BY_SUFFIX = {".md": "markdown", ".tex": "latex", ".csv": "csv", ".html": "html", ".htm": "html"}
_PLOT_FORMATS = ("png", "pdf", "svg")


def _render(report: "Report", file_format: str, max_plots: int, *, with_details: bool, with_math: bool) -> str:
    from mqo_bench.report import latex, plain_text, spreadsheet

    if file_format == "csv":
        return spreadsheet.table(report.comparisons)
    if file_format == "booktabs":
        from mqo_bench.report.booktabs import fragment
        from mqo_bench.report.paper_table import scores_of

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
    from mqo_bench.support.whole_files import replacing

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
    from mqo_bench.experiments.seeds import parse_seeds
    from mqo_bench.report.layout import Report
    from mqo_bench.report.plain_text import print_tables
    from mqo_bench.results.loading import load, selected
    from mqo_bench.results.versions import latest_versions
    from mqo_bench.support.whole_files import write_whole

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
        from mqo_bench.harness.references import set_references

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
