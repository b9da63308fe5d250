"""`auto` against the best known values of the field's own sets."""

from collections.abc import Iterator
from statistics import median

from excerpts.cells import Line, Reference, figure, seconds
from mqo_bench.report.summary import Summary

_SETS = ("gset", "biqmac", "biqmac-qubo", "satlib", "bhoslib", "pace", "dimacs-clique", "dimacs-weighted")
_LEAST_SEEDS = 3
"""A graph gets a line of its own only with enough runs for a median."""


def _sets(reference: Reference) -> Iterator[tuple[str, float, list[Summary]]]:
    for name in _SETS:
        for limit, rows in reference.budgets(name).items():
            yield name, limit, [cells["auto"] for cells in rows.values() if "auto" in cells]


def _first_seed_gap(cell: Summary) -> float:
    return cell.sign * (cell.published - cell.values[min(cell.values)])


def _rates(reference: Reference, *, is_brief: bool) -> Iterator[Line]:
    for _, limit, cells in _sets(reference):
        gaps, times = list(map(_first_seed_gap, cells)), [at for cell in cells for at in cell.times_to_best_known]
        line = {
            "Set": cells[0].subject.source.title,
            "Budget": f"{limit:g} s",
            "Best known value reached, seed 0": f"{sum(gap <= 0 for gap in gaps)} of {len(gaps)}",
            "Largest miss": figure(max(gaps)),
        }
        details = {
            "Successful runs, all seeds": f"{len(times)} of {sum(len(cell.runs) for cell in cells)}",
            "Their median time": seconds(median(times)),
            "Their longest": seconds(max(times)),
        }
        yield line if is_brief else line | details


def _misses(reference: Reference) -> Iterator[Line]:
    for name, limit, cells in _sets(reference):
        missed = [f"{cell.subject.title} by {figure(gap)}" for cell in cells if (gap := _first_seed_gap(cell)) > 0]
        if missed:
            yield {
                "Set": f"[`{name}`](../results/reference/{name}/README.md), {limit:g} s",
                "Missed": ", ".join(missed),
            }


def _hard_cuts(reference: Reference) -> Iterator[Line]:
    for _, limit, cells in (each for each in _sets(reference) if each[0] == "gset"):
        for cell in (cell for cell in cells if len(cell.values) >= _LEAST_SEEDS):
            yield {
                "Graph": cell.subject.title,
                "Budget": f"{limit:g} s",
                "Best known": figure(cell.subject.row.best_published),
                "Our median": figure(median(cell.values.values())),
                "Successful runs": f"{len(cell.times_to_best_known)} of {len(cell.runs)}",
                "Expected time to a success": seconds(cell.expected_time_to_best_known),
            }


def tables(reference: Reference) -> dict[str, Iterator[Line]]:
    return {
        "field-headline": _rates(reference, is_brief=True),
        "field": _rates(reference, is_brief=False),
        "misses": _misses(reference),
        "hard-cuts": _hard_cuts(reference),
    }
