"""The verdicts on the claims, and the findings on the paper's cells: their count, the open ones, and pmQO's."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from excerpts.cells import Line, Reference, budget, figure, interval, mean, problem_and_graph
from mqo_bench.report.claim_tables import claim_tables
from mqo_bench.report.claims import tested_claims
from mqo_bench.report.findings import finding
from mqo_bench.report.plain_text import markdown_grid
from mqo_bench.report.statistics import FINDINGS, UNDECIDED
from mqo_bench.report.tally import Counted, published_cells

_WITH_PMQO = ("er-mis", "rb-mis", "er-maxcut", "ba-maxcut")
_COLUMNS_IN_SHORT = 4
"""The claim, its verdict, its qualification and its lead."""


def _by_solver(reference: Reference) -> dict[str, list[Counted]]:
    found = defaultdict(list)
    for overview in reference.overviews:
        for cell in (cell for cell in published_cells(overview) if cell.source == "paper"):
            found[cell.solver].append(cell)
    return dict(sorted(found.items(), key=lambda item: (item[0] not in ("mqo", "pmqo"), item[0])))


def _counts(reference: Reference) -> Iterator[Line]:
    groups = {f"`{solver}`": cells for solver, cells in _by_solver(reference).items()}
    every_cell = list(chain(*groups.values()))
    for name, cells in ({"All": every_cell} | groups).items():
        counts = Counter(cell.finding for cell in cells)
        yield {"Solver": name, "Cells": str(len(cells))} | {each.capitalize(): str(counts[each]) for each in FINDINGS}


def _undecided(reference: Reference) -> Iterator[Line]:
    for solver, cells in _by_solver(reference).items():
        if places := Counter(cell.comparison.name for cell in cells if cell.finding == UNDECIDED):
            yield {
                "Solver": f"`{solver}`",
                "Undecided cells": ", ".join(f"{count} in `{name}`" for name, count in places.items()),
            }


def _pmqo(reference: Reference) -> Iterator[Line]:
    for name in _WITH_PMQO:
        for cells in reference.rows(name).values():
            if cell := cells.get("pmqo"):
                found = finding(cell)
                yield {
                    "Graph": problem_and_graph(cell),
                    "Budget": budget(cell),
                    "Chains": str(cell.runs[0].record.params["batch"]),
                    "Paper's pmQO": figure(cell.published),
                    "`pmqo`": mean(cell),
                    "Difference": ""
                    if cell.on_other_graphs
                    else interval(found.difference, found.margin, len(cell.values)),
                    "Finding": found.name,
                }


def _few_chains(reference: Reference) -> Iterator[Line]:
    """The runs of `pmqo` on MaxCut whose batch we set by hand."""
    for title, cells in reference.rows("er-maxcut").items():
        for cell in cells.values():
            records = [run.record for run in cell.runs]
            if cell.column.solver == "pmqo" and "batch" in records[0].overrides:
                found, loops = finding(cell), [record.details["iterations_done"] for record in records]
                yield {
                    "Graph": title,
                    "Budget": budget(cell),
                    "Chains": str(records[0].params["batch"]),
                    "Outer loops in a run": f"{min(loops)} to {max(loops)}",
                    "`pmqo`": mean(cell),
                    "Over the paper's": interval(found.difference, found.margin, len(cell.values)),
                }


def claims(reference: Reference) -> dict[str, str]:
    """Return the report's own tables of claims, and for the README the paper's main ones without their plots."""
    texts, tested = {}, tested_claims(reference.overviews)
    for name, table in zip(("claims", "our-claims"), claim_tables(tested), strict=True):
        table.rows = [[cell._replace(link="") for cell in row] for row in table.rows]
        texts[name] = "\n\n".join([f"**{table.title}.**", _unpadded(markdown_grid(table)), *table.notes])
    whole, [main] = claim_tables(tested)[0], claim_tables([each for each in tested if each.claim.is_main])
    rows = [[cell._replace(link="") for cell in row[:_COLUMNS_IN_SHORT]] for row in main.rows]
    grid = _unpadded(markdown_grid(replace(main, header=main.header[:_COLUMNS_IN_SHORT], rows=rows)))
    return texts | {"claims-in-short": f"{grid}\n\n{whole.title}. {whole.notes[0]}"}


def _unpadded(grid: str) -> str:
    """So that a changed figure changes one line."""
    return re.sub("-{4,}", "---", re.sub(" +", " ", grid))


def tables(reference: Reference) -> dict[str, Iterator[Line]]:
    return {
        "counts": _counts(reference),
        "undecided": _undecided(reference),
        "pmqo": _pmqo(reference),
        "few-chains": _few_chains(reference),
    }
