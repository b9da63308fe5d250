"""HiGHS on the rows where the paper has Gurobi. It is another solver, so it gets no finding on those cells."""

from collections.abc import Iterator

from excerpts.cells import Line, Reference, budget, figure, mean, problem_and_graph
from mqo_bench.report.summary import Summary

_RANDOM_GRAPHS = ("er-mis", "sbm-mis", "rb-mis", "er-maxcut", "ba-maxcut")


def _gurobi(cell: Summary) -> float | None:
    return cell.subject.row.published.get("gurobi", {}).get("value")


def _proved(cells: list[Summary]) -> str:
    records = [run.record for cell in cells for run in cell.runs]
    return f"{sum(record.optimal for record in records)} of {len(records)}"


def _on_random_graphs(reference: Reference) -> Iterator[Line]:
    for name in _RANDOM_GRAPHS:
        for cells in reference.rows(name).values():
            if cell := cells.get("highs"):
                yield {
                    "Graph": problem_and_graph(cell),
                    "Budget": budget(cell),
                    "Paper's Gurobi": figure(_gurobi(cell)),
                    "`highs`": mean(cell),
                    "Runs proved optimal": _proved([cell]),
                }


def _on_dimacs(reference: Reference) -> Iterator[Line]:
    for limit, rows in reference.budgets("dimacs-mis").items():
        if cells := [row["highs"] for row in rows.values() if "highs" in row]:
            leads = [cell.mean - _gurobi(cell) for cell in cells if cell.values]
            yield {
                "Budget": f"{limit:g} s",
                "Graphs": str(len(cells)),
                "Larger set than the paper's Gurobi": str(sum(lead > 0 for lead in leads)),
                "Equal": str(leads.count(0)),
                "Smaller": str(sum(lead < 0 for lead in leads)),
                "No answer": str(len(cells) - len(leads)),
                "Proved optimal": _proved(cells),
            }


def tables(reference: Reference) -> dict[str, Iterator[Line]]:
    return {"highs": _on_random_graphs(reference), "highs-dimacs": _on_dimacs(reference)}
