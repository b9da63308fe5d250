"""Plots across a set of graphs: two performance profiles (Dolan and Moré, 2002), and success against time."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mqo_bench.report.banded_plots import draw_against_time, drawings_against_size, name_of_the_shortfall
from mqo_bench.report.figures import Plot, legend, log_axis, look
from mqo_bench.report.graph_sets import Entrant, GraphSet
from mqo_bench.report.rank_diagram import draw_ranks
from mqo_bench.report.significance import ranking
from mqo_bench.report.sweeps import draw_sweep, series_of_a_set, swept_parameters

_SHORTEST_TIME = 1e-4
"""Seconds below this are the cost of a call, and would make a ratio of two times mean nothing."""
_POINTS_PER_CURVE = 300


def _timed(graphs: GraphSet) -> list[Entrant]:
    return [entrant for entrant in graphs.entrants if entrant.total_seconds is not None]


def time_ratios(graphs: GraphSet) -> dict[str, list[float]]:
    """Return, by solver and graph, its median time to the target over that of the quickest solver on that graph."""
    times = {}
    for entrant in _timed(graphs):
        own = graphs.times_to_target(entrant)
        medians = [sorted(own[key])[len(own[key]) // 2] if key in own else math.inf for key in graphs.graphs]
        times[graphs.name_of(entrant)] = np.maximum(medians, _SHORTEST_TIME)
    quickest = np.min(list(times.values()), axis=0)
    quickest[np.isinf(quickest)] = 1  # no solver got there, so all ratios are infinite
    return {name: (own / quickest).tolist() for name, own in times.items()}


def _draw_shares(axes: Axes, curves: dict[str, list[float]], start: float, end: float) -> None:
    """Draw, for each solver, the share of its figures that are at most x."""
    entries = {}
    for index, (name, figures) in enumerate(curves.items()):
        steps = np.unique([start, end, *(x for x in figures if start < x < end)])
        steps = np.append(steps[:: 1 + len(steps) // _POINTS_PER_CURVE], end)
        shares = np.searchsorted(np.sort(figures), steps, side="right") / len(figures)
        [entries[name]] = axes.step(steps, shares, where="post", **look(index))
    axes.set(xlim=(start, end), ylim=(-0.03, 1.03))
    legend(axes, entries)


def _finite(curves: dict[str, list[float]]) -> list[float]:
    return [figure for figures in curves.values() for figure in figures if math.isfinite(figure)]


def _draw_time_profile(graphs: GraphSet, axes: Axes) -> None:
    ratios = time_ratios(graphs)
    log_axis(axes)
    _draw_shares(axes, ratios, 1, 2 * max(_finite(ratios), default=1))
    axes.set(xlabel="τ, time to the best ÷ the quickest solver's", ylabel="share of graphs within τ")


def _draw_quality_profile(graphs: GraphSet, axes: Axes) -> None:
    gaps = {}
    for entrant in graphs.entrants:
        own = graphs.shortfalls(entrant)
        gaps[graphs.name_of(entrant)] = own + [math.inf] * (len(graphs.graphs) - len(own))
    # A failed run is 100% off, and would flatten all that matters.
    widest = max((gap for gap in _finite(gaps) if gap < 100), default=0)
    _draw_shares(axes, gaps, min([0, *_finite(gaps)]), 1.05 * max(0, widest) or 1)
    axes.set(xlabel=name_of_the_shortfall(graphs), ylabel="share of graphs within it")


def _draw_success(graphs: GraphSet, axes: Axes) -> None:
    times = {
        graphs.name_of(entrant): [seconds for own in graphs.times_to_target(entrant).values() for seconds in own]
        for entrant in _timed(graphs)
    }
    limits = [entrant.all_runs[0].record.time_limit or 0 for entrant in graphs.entrants]
    end = max(10 * _SHORTEST_TIME, *limits, 1.2 * max(_finite(times), default=0))
    log_axis(axes)
    _draw_shares(axes, times, max(_SHORTEST_TIME, min([end / 10, *_finite(times)])) / 2, end)
    axes.set(xlabel="seconds", ylabel="share of runs at the target")


def set_plots(graphs: GraphSet, sweep: str) -> list[Plot]:
    """`sweep` is the parameter that the set's experiment varies, if it names one."""
    drawings: dict[str, Callable[[Axes], None]] = {}
    for parameter in swept_parameters((entrant.all_runs[0].record for entrant in graphs.entrants), sweep):
        if series := series_of_a_set(graphs, parameter):
            drawings[f"sweep of {parameter}"] = partial(draw_sweep, series, parameter, "mean value ± 95%")
    if _timed(graphs) and any(entrant.values for entrant in graphs.entrants):
        drawings[f"{'gap' if graphs.references else 'value'} against time"] = partial(draw_against_time, graphs)
    if graphs.references:
        drawings |= drawings_against_size(graphs)
    if _timed(graphs) and graphs.has_targets and len(graphs.entrants) > 1:
        drawings["performance profile"] = partial(_draw_time_profile, graphs)
    if graphs.best:
        drawings["quality profile"] = partial(_draw_quality_profile, graphs)
    if _timed(graphs) and graphs.has_targets:
        drawings["time to target"] = partial(_draw_success, graphs)
    if ranked := ranking(graphs):
        drawings["critical difference"] = partial(draw_ranks, ranked)
    return [Plot(f"{graphs.title}: {name}", draw, is_of_a_set=True) for name, draw in drawings.items()]
