"""Plots of quality against time, and of an experiment's sweep."""

import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mqo_bench.report.comparison import Comparison, budget_of
from mqo_bench.report.summary import Summary, summarise
from mqo_bench.support.words import printable

_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "mqo-bench", "text.parse_math": False, "font.size": 9}
_POINTS_PER_CURVE = 300


@dataclass
class Plot:
    title: str
    draw: Callable[[Axes], None]

    def image(self, file_format: str) -> bytes:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.simplefilter("ignore", UserWarning)  # about glyphs that a name needs and the font lacks
            figure = Figure(figsize=(6.6, 3.5), dpi=120)
            axes = figure.add_axes((0.165, 0.14, 0.575, 0.77))
            axes.set_title(printable(self.title), y=1)
            axes.ticklabel_format(axis="y", useOffset=False, style="plain")
            axes.locator_params(axis="y", nbins=5)
            axes.grid(alpha=0.25)
            self.draw(axes)
            figure.savefig(out := io.BytesIO(), format=file_format, metadata={"Date": None})
        return out.getvalue()


def _legend(axes: Axes, entries: dict[str, Any]) -> None:
    names = [f" {printable(name)[:26]}" for name in entries]  # a leading underscore would hide the entry
    axes.legend(entries.values(), names, loc="upper left", bbox_to_anchor=(1, 1.03), frameon=False, fontsize=8)


def _log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())


def _last_moment(summary: Summary) -> float:
    """A curve ends where its own budget does."""
    limit = summary.runs[0].record.time_limit or 0
    return max(min(limit, summary.subject.at or limit), summary.curve[-1][0])


def _draw_curves(row: list[Summary], axes: Axes) -> None:
    drawn = {index: summary for index, summary in enumerate(row) if summary.curve}
    end = max(1e-3, *map(_last_moment, drawn.values()))
    start, entries = min(max(end / 1e4, min(s.curve[0][0] for s in drawn.values())), end / 10), dict[str, Any]()
    for index, summary in drawn.items():
        curve = summary.curve[:: 1 + len(summary.curve) // _POINTS_PER_CURVE] + summary.curve[-1:]
        last = _last_moment(summary), curve[-1][1]
        seconds, values = zip(*((max(s, start), v) for s, v in [*curve, last]), strict=True)
        look = f"C{index % 10}{'o-' if index < 10 else 's--'}"
        entries[summary.column.title] = axes.step(seconds, values, look, where="post", markevery=[-1], ms=3)[0]
    levels = sorted(summary.curve[-1][1] for summary in drawn.values())
    subject = row[0].subject
    published = [m["value"] for m in subject.row.published.values() if "value" in m] if subject.row else []
    if published and subject.source:
        entries[f"best in {subject.source.source_title}"] = axes.axhline(max(published), color="black", linestyle=":")
    # The first solutions lie far below the last, and would flatten all that matters.
    early = sorted(next((v for s, v in x.curve if s >= end / 300), x.curve[-1][1]) for x in drawn.values())
    low, high = min(early[len(early) // 4], levels[len(levels) // 8]), max(levels[-1:] + published)
    low = min([low, *([max(published)] if published else [])])
    margin = 0.08 * (high - low) or 1
    axes.set_ylim(low - 2 * margin, high + margin)
    _log_axis(axes)
    axes.set(xlabel="seconds", ylabel="mean value")
    _legend(axes, entries)


def _swept(summary: Summary, parameter: str) -> float | None:
    value = summary.runs[0].record.settings.get(parameter) if summary.values else None
    return value if isinstance(value, int | float) else None


def _draw_sweep(row: list[Summary], parameter: str, axes: Axes) -> None:
    series: dict[str, list[tuple[float, float | None, float]]] = defaultdict(list)
    for summary in row:
        if (x := _swept(summary, parameter)) is not None:
            variant = "".join(summary.column.title.partition(" [")[1:])
            variant += f", {budget_of(summary.runs[0].record)}"
            series[summary.column.solver + variant].append((x, summary.mean, summary.spread or 0))
            if summary.published is not None and summary.subject.source and not summary.against_best:
                series[summary.subject.source.source_title].append(
                    (x, summary.published, summary.published_spread or 0)
                )
    entries: dict[str, Any] = {}
    for name, points in series.items():
        xs, means, spreads = zip(*sorted(points), strict=True)
        entries[name] = axes.errorbar(xs, means, spreads, marker="o", markersize=4, capsize=2)
    settings = [point[0] for points in series.values() for point in points]
    if 0 < 100 * min(settings) < max(settings):
        _log_axis(axes)
    axes.set(xlabel=printable(parameter), ylabel="mean value ± sd")
    _legend(axes, entries)


def _plots(comparison: Comparison) -> list[Plot]:
    sweep, plots = comparison.experiment.sweep if comparison.experiment else "", []
    for subject, row in zip(comparison.subjects, summarise(comparison, "value"), strict=True):
        if any(_swept(summary, sweep) is not None for summary in row):
            plots.append(Plot(subject.title, partial(_draw_sweep, row, sweep)))
        elif any(summary.curve for summary in row):
            plots.append(Plot(subject.title, partial(_draw_curves, row)))
    return plots


def choose_plots(comparisons: Sequence[Comparison], most: int) -> list[tuple[list[Plot], int]]:
    """Share out `most` plots, sweeps first. Return each comparison's, and how many of its plots are left out."""
    possible = list(map(_plots, comparisons))
    sweeps = [
        p for c, plots in zip(comparisons, possible, strict=True) if c.experiment and c.experiment.sweep for p in plots
    ]
    in_turn = [plot for turn in zip_longest(*possible) for plot in turn if plot]
    chosen = set(list(dict.fromkeys(map(id, sweeps + in_turn)))[:most])
    return [([p for p in plots if id(p) in chosen], sum(id(p) not in chosen for p in plots)) for plots in possible]
