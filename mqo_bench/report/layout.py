"""The order of a report: its claims, its summary, a main table for each experiment, and each budget's details."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from mqo_bench.bench.experiments import Experiment
from mqo_bench.bench.loading import StoredRun, latest_versions
from mqo_bench.bench.record import Record
from mqo_bench.report.claim_tables import claim_tables
from mqo_bench.report.claims import tested_claims
from mqo_bench.report.comparison import Comparison, Subject, compare, members, overviews
from mqo_bench.report.details import detail_tables, tuned_on_the_test, tuning_notes, tuning_tables
from mqo_bench.report.graph_sets import graph_sets
from mqo_bench.report.main_tables import main_tables
from mqo_bench.report.set_tables import overview_table, scores_of, set_table
from mqo_bench.report.significance import paired_tables
from mqo_bench.report.tables import Table
from mqo_bench.report.tally import tally

CLAIMS, SUMMARY, TABLES, DETAILS = "Claims", "Summary", "Tables", "Details, budget by budget"
_MOST_ROWS = 20
"""A set of more graphs than this, without published values, gets its summary alone."""
_SETS_SIDE_BY_SIDE = 4


class Section:
    """One experiment: a summary for each of its sets, and a row for each graph that is worth one."""

    def __init__(self, whole: Comparison, *, with_every_graph: bool) -> None:
        self.whole, self.sets = whole, graph_sets(whole)
        too_many = (graphs for graphs in self.sets if len(graphs.graphs) + graphs.left_out > _MOST_ROWS)
        summed_up = set() if with_every_graph else {subject for graphs in too_many for subject in graphs.subjects}
        kept, self.graphs_of_recipes = [], set[Subject]()
        for subject in whole.subjects:
            graphs = members(subject)
            if (subject.row and subject.row.published) or not (graphs or subject in summed_up):
                kept.append(subject)
            if subject not in summed_up:
                kept += graphs
                self.graphs_of_recipes.update(graphs)
        self.rows = replace(whole, subjects=kept)

    def rows_of_several_runs(self) -> Comparison:
        return replace(self.rows, subjects=[each for each in self.rows.subjects if each not in self.graphs_of_recipes])

    def tables(self, against: str | None, trials: Sequence[Record]) -> list[Table]:
        tables = []
        for graphs in self.sets:
            tables += [set_table(graphs, against), *paired_tables(graphs, against)]
        if self.rows.subjects:
            rows = main_tables(self.rows)
            is_published = any(subject.row and subject.row.published for subject in self.rows.subjects)
            tables = rows + tables if is_published else tables + rows
        tables[0].anchor = self.whole.anchor
        tables[0].notes += tuning_notes(self.whole, trials)
        if self.whole.experiment:
            tables[-1].notes += self.whole.experiment.notes
        return tables


@dataclass
class Report:
    """Each part is worked out when a format first asks for it."""

    runs: Sequence[StoredRun]
    experiments: Sequence[Experiment]
    at: float | None = None
    against: str | None = None
    with_every_graph: bool = False
    """Whether the graphs of a large set get rows too."""

    def __post_init__(self) -> None:
        self.trials = [run.record for run in self.runs if run.record.is_trial]
        self._left_out: list[str] = []
        self.runs = latest_versions([run for run in self.runs if not run.record.is_trial], self._left_out.append)

    def warnings(self) -> list[str]:
        return self._left_out + [warning for each in self.overviews for warning in tuned_on_the_test(each, self.trials)]

    @cached_property
    def overviews(self) -> list[Comparison]:
        return overviews(self.runs, self.experiments, self.at)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return compare(self.runs, self.experiments, self.at)

    @cached_property
    def claims(self) -> list[Table]:
        return claim_tables(tested_claims(self.overviews))

    @cached_property
    def summary(self) -> list[Table]:
        return tally(self.overviews) + tuning_tables(self.trials)

    @cached_property
    def overview(self) -> list[Table]:
        """The solvers against the sets, in as many tables as it takes to keep them narrow."""
        scores = list(scores_of(self.overviews, only_sets=True).items())
        parts = (
            dict(scores[start : start + _SETS_SIDE_BY_SIDE]) for start in range(0, len(scores), _SETS_SIDE_BY_SIDE)
        )
        return list(map(overview_table, parts))

    @cached_property
    def sections(self) -> list[Section]:
        return [Section(overview, with_every_graph=self.with_every_graph) for overview in self.overviews]

    @cached_property
    def main(self) -> list[list[Table]]:
        """The tables of each section."""
        return [section.tables(self.against, self.trials) for section in self.sections]

    def main_tables(self) -> list[Table]:
        return [table for tables in self.main for table in tables]

    @cached_property
    def details(self) -> list[list[Table]]:
        """The tables of each experiment at each budget that has runs."""
        sections = (Section(each, with_every_graph=self.with_every_graph) for each in self.comparisons)
        rows = (section.rows_of_several_runs() for section in sections)
        return [detail_tables(comparison, self.against) for comparison in rows if comparison.runs]

    def parts(self, *, with_details: bool = True) -> dict[str, list[list[Table]]]:
        """Return the sections below each heading. A section's first table gives it its title."""
        parts = {CLAIMS: [[table] for table in self.claims], SUMMARY: [[table] for table in self.summary]}
        parts[TABLES] = self.main
        if with_details:
            parts[DETAILS] = self.details
        return {heading: sections for heading, sections in parts.items() if sections}

    def tables(self, *, with_details: bool) -> list[Table]:
        parts = self.parts(with_details=with_details).values()
        return [table for sections in parts for tables in sections for table in tables]
