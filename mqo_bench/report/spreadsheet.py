"""The report as one CSV, with a row for each graph, solver and metric."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mqo_bench.experiments.seeds import format_seeds
from mqo_bench.report.comparison import Comparison, members
from mqo_bench.report.findings import finding
from mqo_bench.report.summary import Summary, summarise
from mqo_bench.results.record import to_csv
from mqo_bench.solvers.names import stored_revision


def _row(comparison: Comparison, budget: dict[str, Any], summary: Summary) -> dict[str, Any]:
    records = [run.record for run in summary.runs]
    source = summary.subject.source if summary.published is not None else None
    found = finding(summary)
    return {
        "experiment": comparison.name,
        "problem": comparison.problem,
        "graph": summary.subject.title,
        "solver": summary.column.title,
        "metric": summary.metric,
        "mean": summary.mean,
        "sd": summary.spread,
        "seeds": format_seeds(summary.values).replace(",", " ").replace("-", ".."),  # a spreadsheet makes 1-3 a date
        "solved": len(summary.values),
        "runs": len(records),
        "statuses": " ".join(sorted({record.status for record in records})),
        **budget,
        "threads": records[0].threads if records else None,
        "cpu": "; ".join(sorted({record.cpu for record in records})),
        "published": summary.published,
        "published_sd": summary.published_spread,
        "published_is_best_of_row": source and summary.against_best,
        "published_source": source and source.source,
        "published_time_limit": source and source.source_time_limit,
        "published_hardware": source and source.source_hardware,
        "difference": summary.difference,
        "other_seeds": source and summary.on_other_graphs,
        "time_to_published": summary.time_to_published,
        "revision": " ".join(sorted({stored_revision(record.solver, record.solver_revision) for record in records})),
        "reached_best_known": source and len(summary.times_to_best_known),
        "expected_time_to_best_known": summary.expected_time_to_best_known,
        "finding": found.name,
        "finding_reason": found.reason,
        "finding_difference": found.difference,
        "finding_margin": found.margin,
        "shortfall_that_matters": found.shortfall_that_matters,
        "departures": "; ".join(found.departures),
    }


def table(comparisons: Iterable[Comparison]) -> str:
    rows = []
    for comparison in comparisons:
        budget = {"time_limit": comparison.time_limit, "iterations": comparison.iterations, "at": comparison.at}
        graphs = [graph for subject in comparison.subjects for graph in (subject, *members(subject))]
        rows += [
            _row(comparison, budget, summary)
            for metric in comparison.metrics
            for row in summarise(replace(comparison, subjects=graphs), metric)
            for summary in row
            if summary.runs or (summary.published is not None and not summary.against_best)
        ]
    return to_csv([rows[0].keys(), *(row.values() for row in rows)] if rows else [])
