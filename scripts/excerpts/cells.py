"""Looking up the reference runs, and writing a figure or a difference with its interval."""

import sys
from pathlib import Path

from mqo_bench.bench.loading import load
from mqo_bench.model.problems import MAXCUT, MIS
from mqo_bench.report.comparison import compare, overviews
from mqo_bench.report.summary import Summary, paired, summarise
from mqo_bench.support.messages import counted

Cells = dict[str, Summary]
"""One graph's summaries, by column."""
Line = dict[str, str]
"""One row of an excerpt, by heading."""

TITLES = {MIS: "MIS", MAXCUT: "MaxCut"}
_ENOUGH_EQUAL_GAINS = 6
"""Equal gains give an interval of no width. Fewer than six of one sign come by chance more than 5% of the time."""


class Reference:
    def __init__(self, *folders: Path) -> None:
        runs, experiments = load(folders, sys.exit)
        self.comparisons, self.overviews = compare(runs, experiments), overviews(runs, experiments, None)

    def budgets(self, name: str, problem: str = "", metric: str = "value") -> dict[float, dict[str, Cells]]:
        """Return an experiment's cells that have runs, by time limit and then by graph."""
        found = {}
        for each in self.comparisons:
            if each.name == name and problem in ("", each.problem) and each.runs:
                grid = summarise(each, metric)
                rows = {row[0].subject.title: {cell.column.title: cell for cell in row if cell.runs} for row in grid}
                found[each.time_limit or 0] = {title: cells for title, cells in rows.items() if cells}
        return found

    def rows(self, name: str, problem: str = "", metric: str = "value") -> dict[str, Cells]:
        """Return an experiment's graphs, by title. Each cell is from the longest budget that has it."""
        merged: dict[str, Cells] = {}
        for rows in self.budgets(name, problem, metric).values():
            for title, cells in rows.items():
                merged.setdefault(title, {}).update(cells)
        return merged

    def at_equal_budget(self, name: str, problem: str = "") -> dict[str, Cells]:
        """Return each graph's cells at the budget that the most solvers share, or the shortest such budget."""
        shared: dict[str, Cells] = {}
        for rows in self.budgets(name, problem).values():
            shared |= {title: cells for title, cells in rows.items() if len(cells) > len(shared.get(title, {}))}
        return shared


def figure(value: float | None, sign: str = "") -> str:
    if value is None:
        return "–"
    digits = 0 if abs(value) >= 1e7 else 3
    return f"{round(value, digits):{sign},.3f}".rstrip("0").rstrip(".").replace("-", "−") if value else "0"


def seconds(value: float | None) -> str:
    return (
        "–" if value is None else "< 0.01 s" if value < 0.01 else f"{value:.0f} s" if value >= 10 else f"{value:.2g} s"
    )


def problem_and_graph(cell: Summary) -> str:
    return f"{TITLES[cell.runs[0].record.problem]}, {cell.subject.title}"


def budget(cell: Summary) -> str:
    return f"{cell.runs[0].record.time_limit:g} s"


def mean(cell: Summary | None) -> str:
    """Return nothing if it was not run. A mean over fewer seeds than the paper's says so."""
    if cell is None:
        return ""
    if not cell.values:
        return "no answer"
    is_partial = len(cell.values) < len(cell.subject.row.seeds)
    return figure(cell.mean) + f" ({counted(len(cell.values), 'seed')})" * is_partial


def beside(cell: Summary) -> str:
    """Our mean, and the published one in brackets."""
    return figure(cell.mean and round(cell.mean, 2)) + (f" ({figure(cell.published)})" * (cell.published is not None))


def interval(difference: float, margin: float | None, seeds: int) -> str:
    """Write a difference with half of its 95% interval, in bold if that excludes 0."""
    digits = 0 if max(abs(difference), margin or 0) >= 100 else 2
    text = figure(round(difference, digits), "+")
    if margin is None:
        return text
    text += f" ± {figure(round(margin, digits))}"
    is_shown = abs(difference) > margin and (margin > 0 or seeds >= _ENOUGH_EQUAL_GAINS)
    return f"**{text}**" if is_shown else text


def gain(better: Summary | None, worse: Summary | None) -> str:
    """The mean difference over the seeds that both have solved."""
    pair = better and worse and paired(better, worse)
    return interval(pair.difference, pair.margin, pair.wins + pair.ties + pair.losses) if pair else ""


def both_gains(better: Summary, worse: Summary) -> str:
    """Ours, and the published one in brackets."""
    return f"{gain(better, worse)} ({figure(round(better.published - worse.published, 2), '+')})"
