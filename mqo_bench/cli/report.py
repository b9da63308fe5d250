"""`mqo-bench report`."""

import math
import re
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.cli.messages import say, warn
from mqo_bench.errors import InputError, unknown

if TYPE_CHECKING:
    from mqo_bench.report.comparison import Comparison
    from mqo_bench.report.layout import Report
    from mqo_bench.report.tables import Table

FORMATS = ("terminal", "markdown", "latex", "csv", "html")
_BY_SUFFIX = {".md": "markdown", ".tex": "latex", ".csv": "csv", ".html": "html", ".htm": "html"}
_WIDTH_OF_A_FILE = 200


def print_tables(tables: "list[Table]") -> None:
    from rich.console import Console

    from mqo_bench.report.plain_text import terminal

    width = shutil.get_terminal_size((_WIDTH_OF_A_FILE, 0)).columns
    print(terminal(tables, width, styled=Console().color_system is not None), end="", flush=True)


def _render(report: "Report", file_format: str, max_plots: int, *, with_details: bool) -> str:
    from mqo_bench.report import latex, plain_text, spreadsheet

    if file_format == "csv":
        return spreadsheet.table(report.comparisons)
    if file_format == "html":
        from mqo_bench.report.page import page

        return page(report, max_plots)
    if file_format == "terminal":
        return plain_text.terminal(report.tables(with_details=with_details), _WIDTH_OF_A_FILE, styled=False)
    return latex.document(report.parts()) if file_format == "latex" else plain_text.markdown(report.parts())


def _save_plots(comparisons: "list[Comparison]", folder: Path, max_plots: int) -> None:
    from mqo_bench.report.plots import choose_plots
    from mqo_bench.support.whole_files import replacing

    chosen, names = choose_plots(comparisons, max_plots), set[str]()
    for comparison, (plots, _) in zip(comparisons, chosen, strict=True):
        for plot in plots:
            name = "-".join(re.findall(r"[\w.]+", f"{comparison.name} {comparison.problem} {plot.title}"))[:100]
            names.add(name := f"{name}-{len(names)}" if name in names else name)
            with replacing(folder / f"{name}.png") as partial:
                partial.write_bytes(plot.image("png"))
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
    details: Annotated[bool, Option("--details", help="In the terminal, add each budget's details.")] = False,
) -> None:
    """Render stored runs as tables, beside the published figures."""
    from mqo_bench.report.layout import Report
    from mqo_bench.results.loading import load
    from mqo_bench.support.whole_files import write_whole

    file_format = (file_format or _BY_SUFFIX.get(output.suffix.lower() if output else "", "terminal")).lower()
    if file_format not in FORMATS:
        raise unknown("report format", file_format, FORMATS)
    if at is not None and not 0 < at < math.inf:
        raise InputError(f"--at must be a positive number of seconds, not {at:g}")
    o.check_output(plots and plots / "plot.png")
    runs, experiments = load(folders or [o.DEFAULT_OUT], warn)
    o.check_output(output, *(run.path for run in runs))
    whole = Report(runs, experiments, at, against)
    if against is not None:
        titles = dict.fromkeys(column.title for comparison in whole.comparisons for column in comparison.columns)
        if against not in titles:
            raise unknown("column", against, titles)
        details = True  # the table that it asks for is among them
    if at and any(run.record.time_limit and run.record.time_limit < at for run in runs):
        warn(f"some runs had less than {at:g} s; their tables show them at their own budget")
    if output:
        write_whole(output, _render(whole, file_format, max_plots, with_details=details))
        say(f"Wrote {output}")
    elif file_format == "terminal":
        print_tables(whole.tables(with_details=details))
    else:
        sys.stdout.buffer.write(_render(whole, file_format, max_plots, with_details=True).encode())
    if plots:
        _save_plots(whole.overviews, plots, max_plots)
