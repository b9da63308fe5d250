"""What all plots share: their size, style and legend."""

import io
import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator

from mqo_bench.bench.record import Record
from mqo_bench.report.graph_sets import GraphSet
from mqo_bench.report.summary import Summary
from mqo_bench.support.messages import printable

_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "mqo-bench", "text.parse_math": False, "font.size": 9}
_STYLE["pdf.fonttype"] = 42  # TrueType, as publishers refuse the default Type 3
_COLUMN_INCHES = 3.25
"""The width of a column in the usual two-column styles."""
_LEGEND_CHARACTERS = 58
"""What a line of that width holds, where each entry's sample of its curve counts as six."""
_TITLE_CHARACTERS = 80
_LINE_STYLES = ("-", "--", "-.", ":")
"""So that the curves can be told apart in print without colour."""


@dataclass
class Plot:
    title: str
    draw: Callable[[Axes], None]
    is_of_a_set: bool = False

    def image(self, file_format: str) -> bytes:
        """A PDF is for a paper: it has the width of a column, and leaves its title to the caption."""
        is_for_print = file_format == "pdf"
        style = _STYLE | {"font.size": 8} if is_for_print else _STYLE
        with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.simplefilter("ignore", UserWarning)  # about glyphs that a name needs and the font lacks
            if is_for_print:
                axes = (figure := Figure(figsize=(_COLUMN_INCHES, 2.6), layout="constrained")).add_subplot()
            else:
                figure = Figure(figsize=(6.6, 3.5), dpi=120)
                axes = figure.add_axes((0.165, 0.14, 0.575, 0.75))
            axes.ticklabel_format(axis="y", useOffset=False, style="plain")
            axes.locator_params(axis="y", nbins=5)
            axes.grid(alpha=0.25)
            self.draw(axes)
            if not is_for_print:
                figure.suptitle(textwrap.fill(printable(self.title), _TITLE_CHARACTERS, max_lines=2), y=0.985, size=10)
            _tick_a_narrow_log_axis(axes)
            metadata = {"CreationDate": None} if is_for_print else {"Date": None}
            figure.savefig(out := io.BytesIO(), format=file_format, metadata=metadata)
        return out.getvalue()


def look(place: int) -> dict[str, Any]:
    """Return the colour and the style of a solver's curve."""
    return {"color": f"C{place % 10}", "linestyle": _LINE_STYLES[place % len(_LINE_STYLES)]}


def legend(axes: Axes, entries: dict[str, Any]) -> None:
    names = [f" {printable(name)[:26]}" for name in entries]  # a leading underscore would hide the entry
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    if figure.get_figwidth() > _COLUMN_INCHES:
        axes.legend(entries.values(), names, loc="upper left", bbox_to_anchor=(1, 1.03), frameon=False, fontsize=8)
        return
    columns = max(1, _LEGEND_CHARACTERS // (max(map(len, names), default=0) + 6))
    figure.legend(entries.values(), names, loc="outside lower center", ncols=columns, frameon=False, fontsize=7)
    figure.set_figheight(2.2 + 0.15 * math.ceil(len(names) / columns))


def _tick_a_narrow_log_axis(axes: Axes) -> None:
    """Powers of ten would give it one tick, or none."""
    low, high = axes.get_xlim()
    if axes.get_xscale() == "log" and high / low < 100 and not isinstance(axes.xaxis.get_major_locator(), FixedLocator):
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high / low >= 10 else MaxNLocator(5))


def log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())


Series = dict[str, dict[float, tuple[float, float]]]
"""By line and then by setting, the mean and the length of its error bar."""
_LOGARITHMIC_FROM = 100


def _setting(record: Record, parameter: str) -> float | None:
    value = record.settings.get(parameter)
    return value if isinstance(value, int | float) else None


def swept_parameters(records: Iterable[Record], named: str) -> list[str]:
    """Return the parameter that an experiment names, and the numbers that the user gave one solver several of."""
    values, has_named = defaultdict(set), False
    for record in records:
        has_named |= _setting(record, named) is not None
        for name in (name for name in record.overrides if _setting(record, name) is not None):
            values[record.solver, name].add(record.settings[name])
    varied = [name for (_, name), own in values.items() if len(own) > 1]
    return list(dict.fromkeys([named] * has_named + varied))


def _line(title: str, record: Record, parameter: str) -> str:
    """Name the line that a column lies on: by its solver, and by all that sets it apart but this parameter."""
    parts = title.partition(" [")[2].replace("] [", ", ").removesuffix("]").split(", ")
    others = [part for part in parts if part and not part.startswith(f"{parameter}=")]
    return f"{record.solver} [{', '.join(others)}]" if others else record.solver


def series_of_a_row(row: list[Summary], parameter: str) -> Series:
    """Each budget has its own line."""
    series: Series = defaultdict(dict)
    for summary in (summary for summary in row if summary.values):
        record = summary.runs[0].record
        if (x := _setting(record, parameter)) is not None:
            for budget, part in summary.by_budget().items():
                if part.mean is not None:
                    series[f"{_line(summary.column.title, record, parameter)}, {budget}"][x] = (
                        part.mean,
                        part.spread or 0,
                    )
            if summary.published is not None and summary.subject.source and not summary.against_best:
                series[summary.subject.source.source_title][x] = summary.published, summary.published_spread or 0
    return series


def series_of_a_set(graphs: GraphSet, parameter: str) -> Series:
    series: Series = defaultdict(dict)
    for entrant in graphs.entrants:
        record, (middle, margin) = entrant.all_runs[0].record, graphs.mean_and_margin(entrant)
        if (x := _setting(record, parameter)) is not None and middle is not None:
            series[f"{_line(entrant.title, record, parameter)}, {entrant.budget}"][x] = middle, margin or 0
    return series


def draw_sweep(series: Series, parameter: str, y_label: str, axes: Axes) -> None:
    """A line has a gap at each setting that it lacks."""
    settings = sorted({x for points in series.values() for x in points})
    entries: dict[str, Any] = {}
    for name, points in series.items():
        means, spreads = zip(*(points.get(x, (math.nan, 0)) for x in settings), strict=True)
        entries[name] = axes.errorbar(settings, means, spreads, marker="o", markersize=4, capsize=2)
    if 0 < _LOGARITHMIC_FROM * min(settings) < max(settings):
        log_axis(axes)
    axes.set(xlabel=printable(parameter), ylabel=y_label)
    legend(axes, entries)
