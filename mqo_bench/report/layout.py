"""The order of a report: its summary, a main table for each experiment, and then the details of each budget."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from mqo_bench.experiments.definitions import Experiment
from mqo_bench.report.comparison import Comparison, compare, overviews
from mqo_bench.report.details import detail_tables
from mqo_bench.report.main_tables import main_tables
from mqo_bench.report.tables import Table
from mqo_bench.report.tally import tally
from mqo_bench.results.loading import StoredRun

SUMMARY, TABLES, DETAILS = "Summary", "Tables", "Details, budget by budget"


@dataclass
class Report:
    """Each part is worked out when a format first asks for it."""

    runs: Sequence[StoredRun]
    experiments: Sequence[Experiment]
    at: float | None = None
    against: str | None = None

    @cached_property
    def overviews(self) -> list[Comparison]:
        return overviews(self.runs, self.experiments, self.at)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return compare(self.runs, self.experiments, self.at)

    @cached_property
    def summary(self) -> list[Table]:
        return tally(self.overviews)

    @cached_property
    def main(self) -> list[list[Table]]:
        """The tables of each of `overviews`."""
        sections = list(map(main_tables, self.overviews))
        for overview, tables in zip(self.overviews, sections, strict=True):
            tables[0].anchor = overview.anchor
        return sections

    @cached_property
    def details(self) -> list[list[Table]]:
        """The tables of each experiment at each budget that has runs."""
        return [detail_tables(comparison, self.against) for comparison in self.comparisons if comparison.runs]

    def parts(self, *, with_details: bool = True) -> dict[str, list[list[Table]]]:
        """Return the sections below each heading. A section's first table gives it its title."""
        parts = {SUMMARY: [[table] for table in self.summary], TABLES: self.main}
        if with_details:
            parts[DETAILS] = self.details
        return {heading: sections for heading, sections in parts.items() if sections}

    def tables(self, *, with_details: bool) -> list[Table]:
        parts = self.parts(with_details=with_details).values()
        return [table for sections in parts for tables in sections for table in tables]
