"""Plots across a set of graphs: two performance profiles (Dolan and Moré, 2002), and success against time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from mqo_bench.bench.loading import StoredRun
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import problem_named
from mqo_bench.report.comparison import Comparison, Subject
from mqo_bench.report.figures import Plot, draw_sweep, legend, log_axis, look, series_of_a_set, swept_parameters
from mqo_bench.report.graph_sets import Entrant, GraphSet, Key
from mqo_bench.report.significance import Ranking, ranking
from mqo_bench.report.statistics import LEVEL
from mqo_bench.support.messages import printable


def alike_groups(ranking: Ranking) -> list[tuple[int, int]]:
    """Return the first and last place of each longest stretch of solvers that do not differ significantly."""
    ranks = sorted(ranking.mean_ranks.values())
    if ranking.p_value >= LEVEL:  # Nemenyi's test is only for where Friedman's has found a difference
        return [(0, len(ranks) - 1)]
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = max(place for place, other in enumerate(ranks) if other - rank <= ranking.critical_difference)
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def draw_ranks(ranking: Ranking, axes: Axes) -> None:
    titles, ranks = zip(*sorted(ranking.mean_ranks.items(), key=lambda item: item[1]), strict=True)
    groups, count = alike_groups(ranking), len(ranks)
    for place, (title, rank) in enumerate(zip(titles, ranks, strict=True)):
        is_left = place < count / 2
        depth = len(groups) / 2 + 1 + (place if is_left else count - 1 - place)
        edge = 1 if is_left else count
        axes.plot([rank, rank, edge], [0, depth, depth], color="black", linewidth=0.7, clip_on=False)
        where = {"ha": "right", "xytext": (-3, 0)} if is_left else {"ha": "left", "xytext": (3, 0)}
        axes.annotate(printable(title)[:26], (edge, depth), va="center", textcoords="offset points", **where)  # type: ignore[arg-type]
    for row, (first, last) in enumerate(groups, 1):
        axes.plot([ranks[first], ranks[last]], [row / 2] * 2, color="C0", linewidth=3, solid_capstyle="projecting")
    axes.set(xlim=(1, count), ylim=(len(groups) / 2 + 1 + count / 2, 0), yticks=[])
    axes.set_xlabel(f"mean rank (critical difference {ranking.critical_difference:.2f})")
    axes.locator_params(axis="x", integer=True)
    axes.xaxis.set_ticks_position("top")
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.grid(visible=False)
    if axes.get_figure().get_layout_engine() is None:  # type: ignore[union-attr]
        axes.set_position((0.27, 0.14, 0.46, 0.66))  # with room for the names, and for the ticks below the title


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
