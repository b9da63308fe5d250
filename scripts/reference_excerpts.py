"""The tables that the README and docs/reproduction.md show of the reference results."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from tabulate import tabulate

from mqo_bench.experiments.catalogue import experiment_files, find_experiments
from mqo_bench.problems import PROBLEMS
from mqo_bench.report.comparison import compare
from mqo_bench.report.summary import ABOVE, BELOW, MATCHED, Summary, paired, summarise
from mqo_bench.results.loading import load
from mqo_bench.solvers.names import superseded

Cells = dict[str, Summary]
"""One graph's summaries, by column."""
Line = dict[str, str]
"""One row of an excerpt, by heading."""

TITLES = {problem: problem.heading for problem in PROBLEMS}
_BASELINES = ("greedy", "cqo", "pcqo", "highs", "redumis", "bls", "rlsa")
_OTHER_FAMILIES = ("sbm-maxcut", "ba-maxcut", "sbm-mis", "rb-mis", "dimacs-mis")
_HEADLINE = {"mis": ("ER (3000, 100)", "ER (30000, 15000)"), "maxcut": ("ER (1000, 500)", "ER (40000, 20000)")}


class Reference:
    def __init__(self, folder: Path) -> None:
        self.comparisons = compare(*load([folder], sys.exit))

    def rows(self, name: str, problem: str = "", metric: str = "value") -> dict[str, Cells]:
        """Return an experiment's graphs, by title. It has none if it was not run."""
        found = [each for each in self.comparisons if each.name == name and problem in ("", each.problem)]
        if len(found) > 1:
            sys.exit(f"{name} has runs at several budgets; keep one")
        grid = summarise(found[0], metric) if found and found[0].runs else []
        return {row[0].subject.title: {cell.column.title: cell for cell in row} for row in grid}


def _figure(value: float | None, sign: str = "") -> str:
    if value is None:
        return "–"
    digits = 0 if abs(value) >= 1e7 else 3
    return f"{round(value, digits):{sign},.3f}".rstrip("0").rstrip(".") if value else "0"


def _mean(cell: Summary | None) -> float | None:
    """Return the mean, unless some of the row's seeds have no solution."""
    return cell.mean if cell and cell.values.keys() == cell.subject.seeds else None


def _beside(cell: Summary) -> str:
    """Our mean, and the published one in brackets."""
    return _figure(cell.mean and round(cell.mean, 2)) + (f" ({_figure(cell.published)})" * (cell.published is not None))


def _gain(better: Summary, worse: Summary) -> str:
    """The mean difference over the seeds, with half its 95% interval."""
    pair = paired(better, worse)
    margin = "" if pair is None or pair.margin is None else f" ± {_figure(round(pair.margin, 1))}"
    return _figure(pair and round(pair.difference, 2), "+") + margin


def _published_gain(better: Summary, worse: Summary) -> str:
    return _figure(round(better.published - worse.published, 2), "+")


def _paper(cells: Cells) -> Line:
    best = max(metrics["value"] for metrics in cells["mqo"].subject.row.published.values())
    return {"Paper's mQO": _figure(cells["mqo"].published), "Paper's best": _figure(best)}


def _ours(cells: Cells, *solvers: str) -> Line:
    return {_heading(solver, cells.get(solver)): _figure(_mean(cells.get(solver))) for solver in solvers}


def _heading(solver: str, cell: Summary | None) -> str:
    """Runs of an earlier revision must not pass for today's solver of that name."""
    is_old = cell and any(superseded(run.record.solver, run.record.solver_revision) for run in cell.runs)
    return f"`{solver}`" + (", as printed" if solver.endswith("mqo") else ", revision 1") * bool(is_old)


def _headline(reference: Reference) -> Iterator[Line]:
    for problem, titles in _HEADLINE.items():
        for title, cells in reference.rows(f"er-{problem}").items():
            if title in titles:
                yield {"Graph": f"{TITLES[problem]}, {title}"} | _paper(cells) | _ours(cells, "mqo", "rlsa", "auto")


def _contest(reference: Reference, name: str) -> Iterator[Line]:
    for title, cells in reference.rows(name).items():
        means = {solver: mean for solver in _BASELINES if (mean := _mean(cells.get(solver))) is not None}
        best = max(means.values(), default=None)
        leaders = ", ".join(f"`{solver}`" for solver, mean in means.items() if mean == best)
        baseline = {"Our best baseline": f"{_figure(best)} {leaders}"}
        ours = _ours(cells, "mqo", "mqo-restart", "pmqo") | baseline | _ours(cells, "auto")
        yield {"Graph": title} | _paper(cells) | ours


def _verdicts(rows: Iterable[Cells], solver: str) -> str:
    tally = Counter(cells[solver].verdict for cells in rows)
    return ", ".join(f"{tally[verdict]} {verdict}" for verdict in (ABOVE, MATCHED, BELOW) if tally[verdict])


def _other_families(reference: Reference) -> Iterator[Line]:
    for each in reference.comparisons:
        if each.name in _OTHER_FAMILIES and (rows := reference.rows(each.name).values()):
            yield {
                "Experiment": f"[{each.experiment.title}](../results/reference/{each.name}/README.md)",
                "Budget": each.budget,
                "`mqo` against the paper's mQO": _verdicts(rows, "mqo"),
                "`auto` against the paper's best": _verdicts(rows, "auto"),
            }


def _reset_and_search(reference: Reference) -> Iterator[Line]:
    for problem, name in TITLES.items():
        searches = reference.rows("local-search", problem)
        for title, cells in reference.rows(f"rho-{problem}").items():
            if title in searches:
                without = cells["ρ = 0.0"]
                reset = cells[f"ρ = {without.subject.row.hyperparameters['rho']}"], without
                search = searches[title]["with local search"], searches[title]["without local search"]
                yield {
                    "Graph": f"{name}, {title}",
                    "Resets add": f"{_gain(*reset)} ({_published_gain(*reset)})",
                    "Local search adds": f"{_gain(*search)} ({_published_gain(*search)})",
                }


def _stages(reference: Reference) -> Iterator[Line]:
    heads = {"After the ascent": "after_ascent", "Resets add": "reset_gain", "Local search adds": "local_search_gain"}
    for problem, name in TITLES.items():
        stages = {head: reference.rows(f"gains-{problem}", metric=metric) for head, metric in heads.items()}
        for title in reference.rows(f"gains-{problem}"):
            yield {"Graph": f"{name}, {title}"} | {head: _beside(rows[title]["mqo"]) for head, rows in stages.items()}


def _formulations(reference: Reference) -> Iterator[Line]:
    for title, cells in reference.rows("formulations").items():
        pair = cells["f_B"], cells["f_A"]
        lead = {"f_B over f_A": f"{_gain(*pair)} ({_published_gain(*pair)})"}
        yield {"Graph": title} | {label: _beside(cell) for label, cell in cells.items()} | lead


def _best_rho(reference: Reference) -> Iterator[Line]:
    for problem, name in TITLES.items():
        for title, cells in reference.rows(f"rho-{problem}").items():
            top, theirs = max(cell.mean for cell in cells.values()), max(cells, key=lambda k: cells[k].published)
            ours = [label for label, cell in cells.items() if cell.mean == top]
            yield {
                "Graph": f"{name}, {title}",
                "Best ρ": f"{', '.join(label[4:] for label in ours)} ({theirs[4:]})",
                "Mean at that ρ": f"{_figure(round(top, 2))} ({_figure(cells[theirs].published)})",
                "Lead over the paper's ρ": "" if theirs in ours else _gain(cells[ours[0]], cells[theirs]),
            }


def _momentum(reference: Reference) -> Iterator[Line]:
    for title, cells in reference.rows("optimizer").items():
        pair = cells["MGA"], cells["GA"]
        gain = f"{_gain(*pair)} ({_published_gain(*pair)})"
        yield {"Graph": title, "With momentum": _beside(pair[0]), "Without": _beside(pair[1]), "Gain": gain}


def _contents(reference: Reference) -> Iterator[Line]:
    """Name every bundled experiment, with how much of it has been run."""
    for experiment in (each for name in experiment_files() for each in find_experiments(name)):
        name, problem = experiment.name, experiment.problem
        found = [each for each in reference.comparisons if (each.name, each.problem) == (name, problem) and each.runs]
        runs = Counter(run.record.label for each in found for run in each.runs)
        begun = {subject.title for each in found for subject in each.subjects if subject.seeds}
        wanted = sum(len(row.seeds) for row in experiment.rows if row.title in begun)
        lacking = [f"`{c.label}`" for c in experiment.columns if c.solver != "gurobi" and runs[c.label] < wanted]
        lacking += [row.title for row in experiment.rows if row.title not in begun]
        yield {
            "Experiment": f"[{experiment.title}]({name}/README.md)" if found else experiment.title,
            "Budget": ", ".join(each.budget for each in found) or "–",
            "Runs": str(runs.total()),
            "Lacks": ", ".join(lacking) if found else "everything",
        }


def _table(lines: Iterable[Line]) -> str:
    if not (rows := list(lines)):
        return "Not run."
    align = ["left"] + ["right"] * (len(rows[0]) - 1)
    return tabulate(rows, "keys", "pipe", disable_numparse=True, colalign=align)


def excerpts(reference: Reference) -> dict[str, str]:
    """Return each table in Markdown, by the name that marks its place in a page."""
    tables = {
        "headline": _headline(reference),
        "er-mis": _contest(reference, "er-mis"),
        "er-maxcut": _contest(reference, "er-maxcut"),
        "other-families": _other_families(reference),
        "reset": _reset_and_search(reference),
        "stages": _stages(reference),
        "formulations": _formulations(reference),
        "rho": _best_rho(reference),
        "momentum": _momentum(reference),
        "contents": _contents(reference),
    }
    return {name: _table(lines) for name, lines in tables.items()}
