"""The critical-difference diagram: each solver at its mean rank, with a bar under those that cannot be told apart."""

from matplotlib.axes import Axes

from mqo_bench.report.significance import Ranking
from mqo_bench.report.statistics import LEVEL
from mqo_bench.support.words import printable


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
