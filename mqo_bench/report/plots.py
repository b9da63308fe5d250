"""Plots of quality against time, and of an experiment's sweep."""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

from matplotlib.axes import Axes

from mqo_bench.report.figures import Plot, draw_sweep, legend, log_axis, series_of_a_row, swept_parameters
from mqo_bench.report.layout import Section
from mqo_bench.report.set_plots import drawings_against_size, ladders, set_plots
from mqo_bench.report.summary import Summary, summarise

_POINTS_PER_CURVE = 300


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
    log_axis(axes)
    axes.set(xlabel="seconds", ylabel="mean value")
    legend(axes, entries)


def _plots_of_a_row(title: str, row: list[Summary], sweep: str) -> list[Plot]:
    plots = []
    for parameter in swept_parameters((summary.runs[0].record for summary in row if summary.values), sweep):
        draw = partial(draw_sweep, series_of_a_row(row, parameter), parameter, "mean value ± sd")
        plots.append(Plot(title if parameter == sweep else f"{title}: sweep of {parameter}", draw))
    if not plots and any(summary.curve for summary in row):
        return [Plot(title, partial(_draw_curves, row))]
    return plots


def _plots(section: Section) -> list[Plot]:
    comparison = section.rows
    sweep = comparison.experiment.sweep if comparison.experiment else ""
    plots = [plot for graphs in section.sets for plot in set_plots(graphs, sweep)]
    for graphs in ladders(section.whole):
        drawings = drawings_against_size(graphs).items()
        plots += [Plot(f"{graphs.title}: {name}", draw, is_of_a_set=True) for name, draw in drawings]
    for subject, row in zip(comparison.subjects, summarise(comparison, "value"), strict=True):
        if subject not in section.graphs_of_recipes:  # each has a single run of a solver
            plots += _plots_of_a_row(subject.title, row, sweep)
    return plots


def choose_plots(sections: Sequence[Section], most: int) -> list[tuple[list[Plot], int]]:
    """Share out `most` plots, sweeps first. Return each section's, and how many of its plots are left out."""
    possible = list(map(_plots, sections))
    sweeps = []
    for section, plots in zip(sections, possible, strict=True):
        if section.whole.experiment and section.whole.experiment.sweep:
            sweeps += plots
    in_turn = [plot for turn in zip_longest(*possible) for plot in turn if plot]
    chosen = set(list(dict.fromkeys(map(id, sweeps + in_turn)))[:most])
    return [([p for p in plots if id(p) in chosen], sum(id(p) not in chosen for p in plots)) for plots in possible]
