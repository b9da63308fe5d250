"""Solver against solver: the paper's Tables 1 and 2, and its other graphs."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from excerpts.cells import (
    TITLES,
    Cells,
    Line,
    Reference,
    budget,
    figure,
    gain,
    interval,
    mean,
    problem_and_graph,
    seconds,
)
from mqo_bench.report.findings import finding
from mqo_bench.report.statistics import FINDINGS
from mqo_bench.report.summary import Summary
from mqo_bench.support.messages import counted

_OTHER_FAMILIES = ("sbm-mis", "rb-mis", "ba-maxcut", "sbm-maxcut", "dimacs-mis")
_HEADLINE_SOLVERS = ("mqo", "rlsa", "auto")
_HEADLINE = {"mis": ("ER (3000, 100)", "ER (30000, 15000)"), "maxcut": ("ER (1000, 500)", "ER (40000, 20000)")}
_SAFEGUARDED = (
    *((name, "mqo") for name in ("er-mis", "er-maxcut", "dimacs-mis", "ba-maxcut")),
    ("rho-maxcut", "ρ = 0.8"),
    ("optimizer", "MGA"),
    ("optimizer", "GA-repaired"),
    ("formulations", "f_L"),
    ("formulations", "f_B"),
    ("escape-flip", "f_B"),
)
_TABLE_2 = {"mis": "ER (30000, 15000)", "maxcut": "ER (40000, 20000)"}


def _paper(cells: Cells) -> Line:
    row = cells["mqo"].subject.row
    return {"Paper's mQO": figure(cells["mqo"].published), "Paper's best": figure(row.best_published)}


def _timed(text: str, cell: Summary) -> str:
    return f"{text}, in {budget(cell)}"


def _over_the_paper(cell: Summary) -> str:
    found = finding(cell)
    return "" if found.difference is None else interval(found.difference, found.margin, len(cell.values))


def headline(reference: Reference) -> Iterator[Line]:
    for problem, titles in _HEADLINE.items():
        rows = reference.at_equal_budget(f"er-{problem}")
        for cells in (rows[title] for title in titles):
            ours = {f"`{name}`": mean(cells[name]) for name in _HEADLINE_SOLVERS}
            yield {"Graph": problem_and_graph(cells["mqo"])} | _paper(cells) | {"Budget": budget(cells["mqo"])} | ours


def _versions_of_mqo(reference: Reference, problem: str) -> Iterator[Line]:
    for title, cells in reference.at_equal_budget(f"er-{problem}").items():
        mqo = cells["mqo"]
        yield {
            "Graph": title,
            "Budget": budget(mqo),
            "Paper's mQO": figure(mqo.published),
            "`mqo`": mean(mqo),
            "`mqo-printed`": mean(cells["mqo-printed"]),
            "`mqo` over the paper's": _over_the_paper(mqo),
            "`mqo` over `mqo-printed`": gain(mqo, cells["mqo-printed"]),
        }


def _versions_of_pmqo(reference: Reference) -> Iterator[Line]:
    """Each version of pmQO, on the rows that all of them had the same budget for."""
    for problem in TITLES:
        at_each_budget = (cells for rows in reference.budgets(f"er-{problem}").values() for cells in rows.values())
        for cells in at_each_budget:
            if "pmqo-printed" not in cells:
                continue
            line = {"Graph": problem_and_graph(cells["pmqo"]), "Budget": budget(cells["pmqo"])}
            line["Paper's pmQO"] = figure(cells["pmqo"].published)
            for label in ("pmqo", "pmqo-one-pool", "pmqo-printed"):
                if cell := cells.get(label):
                    line[f"`{label}`"] = mean(cell)
            yield line


def _lead(cell: Summary, mqo: Summary) -> str:
    """State the seeds and the budget where they are not `mqo`'s."""
    text = gain(cell, mqo) or "no answer"
    text += f" ({counted(len(cell.values), 'seed')})" * (0 < len(cell.values) < len(mqo.values))
    return text if budget(cell) == budget(mqo) else _timed(text, cell)


def _rivals(reference: Reference, problem: str, *solvers: str) -> Iterator[Line]:
    longest = reference.rows(f"er-{problem}")
    for title, equal in reference.at_equal_budget(f"er-{problem}").items():
        cells = longest[title] | equal
        yield {"Graph": title} | {
            f"`{name}`": _lead(cells[name], cells["mqo"]) if name in cells else "not run" for name in solvers
        }


def _more_time(reference: Reference) -> Iterator[Line]:
    short = reference.at_equal_budget("er-maxcut")
    for title, cells in reference.rows("er-maxcut").items():
        mqo, others = cells["mqo"], short[title]
        if budget(mqo) != budget(others["mqo"]):
            yield {
                "Graph": title,
                "Paper's mQO": figure(mqo.published),
                "`mqo`": _timed(mean(mqo), mqo),
                "Over the paper's": _over_the_paper(mqo),
            } | {f"`{name}` over it": _lead(others[name], mqo) for name in ("bls", "rlsa")}


def _auto(reference: Reference) -> Iterator[Line]:
    for problem in TITLES:
        for cells in reference.at_equal_budget(f"er-{problem}").values():
            auto, best = cells["auto"], cells["auto"].subject.row.best_published
            yield {
                "Graph": problem_and_graph(auto),
                "Paper's best": figure(best),
                "`auto`": _timed(mean(auto), auto),
                "Over the paper's best": _over_the_paper(auto),
                "Over `rlsa`": gain(auto, cells["rlsa"]),
            }


def _first_solutions(reference: Reference) -> Iterator[Line]:
    for problem, title in _TABLE_2.items():
        times, values = (
            reference.rows(f"first-{problem}", metric=m).get(title, {}) for m in ("time_to_first", "first_value")
        )
        for solver, cell in times.items():
            if cell.against_best or not cell.values:
                continue
            value, longest = values[solver], reference.rows(f"er-{problem}")[title].get(solver, values[solver])
            reached = next((at for at, so_far in longest.curve if so_far >= value.published), None)
            yield {
                "Solver": f"{TITLES[problem]}, `{solver}`",
                "Paper's first": f"{figure(value.published)} after {seconds(cell.published)}",
                "Our first": f"{figure(value.mean)} after {seconds(cell.mean)}",
                "We reach the paper's value": f"not in {budget(longest)}" if reached is None else seconds(reached),
            }


def _verdicts(rows: Iterable[Cells], solver: str) -> str:
    cells = [cells[solver] for cells in rows if solver in cells]
    tally = Counter(finding(cell).name for cell in cells)
    counts = ", ".join(f"{tally[name]} {name}" for name in FINDINGS if tally[name])
    limits = sorted({cell.runs[0].record.time_limit for cell in cells})
    return (
        f"{counts} ({' to '.join(dict.fromkeys(f'{each:g}' for each in (limits[0], limits[-1])))} s)" if cells else ""
    )


def _other_families(reference: Reference) -> Iterator[Line]:
    for name in _OTHER_FAMILIES:
        if rows := list(reference.rows(name).values()):
            title = next(iter(rows[0].values())).subject.source.title
            yield {
                "Experiment": f"[{title}]({name}/README.md)",
                "`mqo` against the paper's mQO": _verdicts(rows, "mqo"),
                "`redumis` against the paper's": _verdicts(rows, "redumis"),
                "`auto` against the paper's best": _verdicts(rows, "auto"),
            }


def _proofs(reference: Reference) -> Iterator[Line]:
    for name in ("dimacs-mis", "er-mis"):
        cells = [cells["exact"] for cells in reference.rows(name).values() if "exact" in cells]
        proved = [c for c in cells if not c.on_other_graphs and all(run.record.optimal for run in c.runs)]
        if cells:
            yield {
                "Graphs": cells[0].subject.title if len(cells) == 1 else cells[0].subject.source.title,
                "Budget": budget(cells[0]),
                "Rows proved": f"{len(proved)} of {len(cells)}",
                "The paper's mQO is optimal on": str(
                    sum(c.subject.row.published["mqo"]["value"] >= c.mean for c in proved)
                ),
                "Its best entry is on": str(sum(c.subject.row.best_published >= c.mean for c in proved)),
                "Not proved": ", ".join(c.subject.title for c in cells if not any(c is each for each in proved)),
            }


def _interventions(reference: Reference) -> Iterator[Line]:
    """Count, for each experiment, the runs of `mqo` in which one of our safeguards acted."""
    for name, label in _SAFEGUARDED:
        for limit, rows in reference.budgets(name).items():
            runs = [(title, run.record) for title, cells in rows.items() if label in cells for run in cells[label].runs]
            capped, ascents = (sum(r.details.get(key, 0) for _, r in runs) for key in ("capped_ascents", "ascents"))
            if ascents:
                yield {
                    "Experiment": f"`{name}`, {label}" + f", {limit:g} s" * bool(limit),
                    "Runs": str(len(runs)),
                    "Step limited": _runs_on(
                        [t for t, r in runs if r.params.get("step_used", math.inf) < r.params["alpha"]]
                    ),
                    "Ascents at the cap": "< 1%" if 0 < capped < ascents / 100 else f"{capped / ascents:.0%}",
                    "Answer repaired": _runs_on([title for title, r in runs if r.details.get("repaired")]),
                }


def _runs_on(titles: list[str]) -> str:
    graphs = list(dict.fromkeys(titles))
    return f"{len(titles)}, on {', '.join(graphs) if len(graphs) < 5 else f'{len(graphs)} graphs'}" if titles else "0"


def tables(reference: Reference) -> dict[str, Iterator[Line]]:
    return {
        "versions-mis": _versions_of_mqo(reference, "mis"),
        "versions-maxcut": _versions_of_mqo(reference, "maxcut"),
        "versions-pmqo": _versions_of_pmqo(reference),
        "more-time": _more_time(reference),
        "rivals-mis": _rivals(reference, "mis", "greedy", "greedy-strong", "cqo", "pcqo", "rlsa", "redumis"),
        "rivals-maxcut": _rivals(reference, "maxcut", "greedy", "bls", "rlsa"),
        "auto": _auto(reference),
        "first-solutions": _first_solutions(reference),
        "other-families": _other_families(reference),
        "proofs": _proofs(reference),
        "interventions": _interventions(reference),
    }
