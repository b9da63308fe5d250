"""Means over graphs with bootstrap intervals: against the time, and against the size of the graphs."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import problem_named
from mqo_bench.report.comparison import Comparison, Subject
from mqo_bench.report.figures import legend, log_axis, look
from mqo_bench.report.graph_sets import Entrant, GraphSet, Key
from mqo_bench.report.statistics import LEVEL
from mqo_bench.results.loading import StoredRun

_RESAMPLES, _MOMENTS = 1000, 80
_CONFIDENCE = 0.99
"""The time to solution is that after which restarts have reached the target with this probability."""
_MOST_SIZES, _GROUPS_OF_SIZES = 10, 4
"""Graphs of more different sizes than that are put into so many equal groups."""
_SIZES_APART = 1.3
"""Sizes that differ by this factor have room for a tick each."""
_SHORTEST_TIME = 1e-4
_DECADES_SHOWN = 3

Statistic = Callable[[Array], Array]
"""Takes a row of figures for each graph."""


def interval(rows: Array, statistic: Statistic) -> tuple[Array, Array, Array]:
    """Return a statistic, and the ends of its 95% percentile interval over resamples of the graphs."""
    draws = np.random.default_rng(0).integers(len(rows), size=(_RESAMPLES, len(rows)))
    resampled = [statistic(rows[draw]) for draw in draws]
    low, high = np.quantile(resampled, (LEVEL / 2, 1 - LEVEL / 2), axis=0, method="nearest")
    return statistic(rows), low, high


def _mean(rows: Array) -> Array:
    return np.asarray(rows.mean(axis=0))


def name_of_the_shortfall(graphs: GraphSet) -> str:
    return "gap to the reference (%)" if graphs.references else "behind the best found (%)"


def _values_at(run: StoredRun, moments: Array) -> Array:
    """Before its first solution a run has no value. A failed one has the trivial solution, as in the tables."""
    if not run.trace:
        return np.full(len(moments), problem_named(run.record.problem).trivial_value(run.record.n))
    seconds, values = np.array(run.trace).T
    return np.asarray(np.append(math.nan, values)[np.searchsorted(seconds, moments, side="right")])


def quality_at(graphs: GraphSet, entrant: Entrant, moments: Array) -> Array:
    """Return a row for each graph: its gap at each moment, or without references its value."""
    rows = []
    for key, runs in entrant.runs.items():
        values = np.mean([_values_at(run, moments) for run in runs], axis=0)
        rows.append([graphs.shortfall(key, value) for value in values] if graphs.references else values)
    return np.array(rows)


def draw_against_time(graphs: GraphSet, axes: Axes) -> None:
    """A curve begins when all its runs have more than the trivial solution, and ends with the last of them."""
    entries, levels = {}, []
    longest = max(_SHORTEST_TIME, *(run.record.elapsed or 0 for each in graphs.entrants for run in each.all_runs))
    for place, entrant in enumerate(graphs.entrants):
        if entrant.total_seconds is None or not entrant.values or not any(run.trace for run in entrant.all_runs):
            continue
        first = max(longest / 10**_DECADES_SHOWN, *(run.measure("time_to_first") or 0 for run in entrant.all_runs))
        last = max(first, *(run.record.elapsed or 0 for run in entrant.all_runs))
        moments = np.append(np.geomspace(first, last, _MOMENTS)[1:-1], [first, last])
        moments.sort()
        middle, low, high = interval(quality_at(graphs, entrant, moments.clip(first, last)), _mean)
        [entries[graphs.name_of(entrant)]] = axes.plot(moments, middle, marker="o", ms=3, markevery=[-1], **look(place))
        axes.fill_between(moments, low, high, color=look(place)["color"], alpha=0.18, linewidth=0)
        levels += [low[-1], high[-1], low[_MOMENTS // 4], high[_MOMENTS // 4]]
    if levels and (margin := 0.15 * (max(levels) - min(levels))):  # the first solutions would flatten all the rest
        axes.set_ylim(min(levels) - margin, max(levels) + margin)
    log_axis(axes)
    axes.set(xlabel="seconds for each graph", ylabel=f"mean {'gap (%)' if graphs.references else 'value'}, 95% band")
    legend(axes, entries)


def time_to_solution(runs: Array) -> Array:
    """Each row has a run's seconds to the target, or infinity, and its length. The graphs count as equally hard."""
    seconds, lengths = runs.reshape(-1, 2)[~np.isnan(runs.reshape(-1, 2)[:, 0])].T
    success = np.isfinite(seconds).mean()
    if success >= _CONFIDENCE:
        return np.maximum(_SHORTEST_TIME, np.quantile(seconds, _CONFIDENCE, method="inverted_cdf"))
    restarts = math.log(1 - _CONFIDENCE) / math.log(1 - success) if success else math.inf
    return np.asarray(restarts * max(_SHORTEST_TIME, lengths.mean()))


def _by_size(graphs: GraphSet) -> dict[float, list[Key]]:
    sizes = {key: max(1, runs[0].record.n) for entrant in graphs.entrants for key, runs in entrant.runs.items()}
    if len(set(sizes.values())) > _MOST_SIZES:
        ordered = sorted(sizes, key=sizes.__getitem__)
        groups = [[ordered[i] for i in part] for part in np.array_split(range(len(ordered)), _GROUPS_OF_SIZES)]
        return {float(np.mean([sizes[key] for key in group])): group for group in groups}
    return {size: [key for key in sizes if sizes[key] == size] for size in sorted(set(sizes.values()))}


def _draw_against_size(
    graphs: GraphSet, figures: Callable[[Entrant], dict[Key, Array]], statistic: Statistic, label: str, axes: Axes
) -> None:
    """A point that is infinite is left out, and an interval without an upper end leaves the plot."""
    entries, sizes, unbounded = {}, _by_size(graphs), []
    for place, entrant in enumerate(graphs.entrants):
        own = figures(entrant)
        groups = {size: [own[key] for key in keys if key in own] for size, keys in sizes.items()}
        if points := [(size, *interval(np.array(rows), statistic)) for size, rows in groups.items() if rows]:
            x, middle, low, high = np.array(points).T
            middle[np.isinf(middle)] = math.nan
            name = graphs.name_of(entrant) + (" (never)" if np.isnan(middle).all() else "")
            [entries[name]] = axes.plot(x, middle, marker="o", ms=3, **look(place))
            shown, colour = ~np.isnan(middle), look(place)["color"]
            axes.vlines(x[shown], low[shown], np.where(np.isinf(high), middle, high)[shown], colour, alpha=0.6)
            unbounded.append((x[shown & np.isinf(high)], middle[shown & np.isinf(high)], colour))
    if statistic is time_to_solution and axes.dataLim.height >= 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        shortest, longest = np.log10(axes.get_ylim())
        axes.set_ylim(10.0 ** math.floor(shortest), 10.0 ** math.ceil(longest))
    axes.set_ylim(limits := axes.get_ylim())
    for x, middle, colour in unbounded:
        axes.vlines(x, middle, limits[1], colour, alpha=0.6)
    log_axis(axes)
    if min(larger / smaller for smaller, larger in pairwise(sizes)) >= _SIZES_APART:
        axes.set_xticks(list(map(round, sizes)))
    axes.set(xlabel="vertices", ylabel=label)
    legend(axes, entries)


def _quality(graphs: GraphSet, entrant: Entrant) -> dict[Key, Array]:
    values = entrant.values or {}
    if graphs.best:
        values = {key: graphs.shortfall(key, value) for key, value in values.items() if key in graphs.best}
    return {key: np.array(value) for key, value in values.items()}


def _times(graphs: GraphSet, entrant: Entrant) -> dict[Key, Array]:
    """A graph with fewer runs than the others is filled up with NaN."""
    rows, most = {}, max(map(len, entrant.runs.values()))
    for key, times in graphs.times_to_target(entrant).items() if entrant.total_seconds is not None else ():
        records = (run.record for run in entrant.runs[key])
        lengths = [
            (r.time_limit if r.target is not None else r.elapsed) or r.elapsed or r.time_limit or 0 for r in records
        ]
        rows[key] = np.array([*zip(times, lengths, strict=True), *[(math.nan, math.nan)] * (most - len(times))])
    return rows


def drawings_against_size(graphs: GraphSet) -> dict[str, Callable[[Axes], None]]:
    if len(_by_size(graphs)) < 2:
        return {}
    quality = name_of_the_shortfall(graphs) if graphs.best else "mean value"
    draw = partial(_draw_against_size, graphs)
    drawings = {"quality against size": partial(draw, partial(_quality, graphs), _mean, quality)}
    if graphs.has_targets:
        label = "time to solution at 99% (s)"
        drawings["time to solution against size"] = partial(draw, partial(_times, graphs), time_to_solution, label)
    return dict(drawings)


def ladders(comparison: Comparison) -> Iterator[GraphSet]:
    """Yield the rows that differ only in their size. In an experiment, `sweep = "n"` says that all of them do."""
    if comparison.experiment and comparison.experiment.sweep != "n":
        return
    groups: dict[str, list[Subject]] = defaultdict(list)
    for subject in (subject for subject in comparison.subjects if subject.runs):
        shape = dict(next(iter(subject.runs.values()))[0].record.graph)
        if family := shape.pop("family", None):
            others = (f"{name} = {value:g}" for name, value in shape.items() if name not in ("n", "cliques"))
            groups[", ".join([family.upper(), *others])].append(subject)
    if comparison.experiment and all(len(subjects) < 2 for subjects in groups.values()):
        groups = {"all its graphs": [subject for subject in comparison.subjects if subject.runs]}
    for name, subjects in groups.items():
        if len(subjects) > 1:
            yield GraphSet(f"{comparison.title} on {name}", subjects, name, only_common_graphs=False)
