"""Plots of a result against a parameter, on one graph or on a set."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from mqo_bench.report.figures import legend, log_axis
from mqo_bench.report.graph_sets import GraphSet
from mqo_bench.report.summary import Summary
from mqo_bench.results.record import Record
from mqo_bench.support.words import printable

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
