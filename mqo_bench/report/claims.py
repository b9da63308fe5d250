"""The verdict on a claim, from its leads. See docs/findings.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mqo_bench.experiments.claims import Claim
from mqo_bench.report.comparison import Comparison
from mqo_bench.report.equivalence import SHARE_THAT_MATTERS
from mqo_bench.report.findings import FEWEST_SEEDS
from mqo_bench.report.leads import Leads, RowLead, against_our_runs, against_the_figure, measure
from mqo_bench.report.statistics import LEVEL, Estimate, average, holm, mean

HOLDS, SMALLER, FAILS, UNDECIDED = VERDICTS = ("holds", "smaller", "fails", "undecided")
SHARE_OF_THE_PUBLISHED_LEAD = 0.5
"""A claim must reach this share of its published lead. That lead is a mean of a few seeds itself, and the half is where
a lead lies nearer to it than to none."""
_SHARE_OF_THE_ROWS = 0.5
"""A verdict on fewer of the rows that this machine can run would be a verdict on another claim."""


class MeanLead(NamedTuple):
    """The mean over some rows, in percent."""

    rows: list[RowLead]
    lead: Estimate
    published: float | None
    threshold: float
    """What the lead must exceed, or for a claim of being on par stay within."""


def _effect(claim: Claim, rows: list[RowLead]) -> MeanLead | None:
    if rows and all(row.lead.size >= FEWEST_SEEDS for row in rows):
        units = [row.percent for row in rows]
        lead = average([row.lead.in_units_of(row.percent) for row in rows])
    elif len(rows) >= FEWEST_SEEDS:  # files with a run or two each, which are then the sample
        units = [mean([row.percent for row in rows])] * len(rows)
        lead = Estimate.of([row.lead.mean for row in rows]).in_units_of(units[0])
    else:
        return None
    claimed = mean([(row.published or 0) / unit for row, unit in zip(rows, units, strict=True)])
    threshold = SHARE_OF_THE_PUBLISHED_LEAD * max(0.0, claimed)
    if claim.is_on_par:
        threshold = 100 * SHARE_THAT_MATTERS if claim.within is None else mean([claim.within / unit for unit in units])
    return MeanLead(rows, lead, claimed or None, threshold)


class Outcome(NamedTuple):
    """A verdict that a test points to, before its p-value is corrected."""

    name: str
    effect: MeanLead
    p_value: float


@dataclass
class Test:
    """One way of testing a claim. A verdict goes against a side only on the rows where that had a fair try."""

    claim: Claim
    leads: Leads
    p_value: float = 1.0
    """Corrected for the number of claims in the experiment."""

    def _on(self, rows: list[RowLead]) -> MeanLead | None:
        is_enough = len(rows) >= _SHARE_OF_THE_ROWS * (len(self.leads.rows) + len(self.leads.obstacles))
        return _effect(self.claim, rows) if is_enough else None

    def _is_fair_to_the_rival(self, row: RowLead) -> bool:
        """Being level with it, or with another stage of the same run, is no verdict against it."""
        is_level = self.claim.is_on_par or self.claim.better == self.claim.than
        had_as_long = (row.than.seconds or 0) >= (row.better.seconds or 0)
        return not row.than.handicap or (is_level and had_as_long and row.than.has_answer)

    def _in_favour(self) -> Outcome | None:
        if (effect := self._on(list(filter(self._is_fair_to_the_rival, self.leads.rows)))) is None:
            return None
        lead, threshold = effect.lead, effect.threshold
        if not self.claim.is_on_par:
            return Outcome(HOLDS, effect, lead.p_above(threshold))
        return Outcome(HOLDS, effect, max(lead.p_above(-threshold), lead.p_below(threshold)))

    def _ahead(self) -> Outcome | None:
        """Beating another solver is no failure to be on par with it. Two settings of one solver must be level."""
        effect = self._on([row for row in self.leads.rows if not row.than.handicap])
        if effect is None or not self.claim.is_on_par:
            return None
        name = FAILS if effect.rows[0].better.solver == effect.rows[0].than.solver else HOLDS
        return Outcome(name, effect, effect.lead.p_above(effect.threshold))

    def _against(self) -> Outcome | None:
        if (effect := self._on([row for row in self.leads.rows if not row.better.handicap])) is None:
            return None
        if self.claim.is_on_par:
            return Outcome(FAILS, effect, effect.lead.p_below(-effect.threshold))
        name = SMALLER if effect.lead.p_above(0) < LEVEL else FAILS
        return Outcome(name, effect, effect.lead.p_below(effect.threshold))

    @cached_property
    def outcome(self) -> Outcome | None:
        outcomes = filter(None, (self._in_favour(), self._ahead(), self._against()))
        return min(outcomes, key=lambda each: each.p_value, default=None)

    @cached_property
    def whole(self) -> MeanLead | None:
        """Over every row that has a lead, fair or not."""
        return _effect(self.claim, self.leads.rows)

    @property
    def loses_on_a_row(self) -> bool:
        fair = (row for row in self.leads.rows if not row.better.handicap and row.lead.size >= FEWEST_SEEDS)
        return not self.claim.is_on_par and any(row.lead.p_below(0) < LEVEL for row in fair)

    @property
    def verdict(self) -> str:
        if self.outcome is None or self.p_value >= LEVEL or (self.outcome.name == HOLDS and self.loses_on_a_row):
            return UNDECIDED
        return self.outcome.name

    @property
    def effect(self) -> MeanLead | None:
        """That behind the verdict."""
        return self.outcome.effect if self.outcome and self.verdict != UNDECIDED else self.whole

    @property
    def leans_in_favour(self) -> bool:
        if self.whole is None:
            return False
        return self.whole.lead.mean > (-self.whole.threshold if self.claim.is_on_par else self.whole.threshold)

    @property
    def is_fair(self) -> bool:
        """Whether the side that is behind had a fair try on enough rows."""
        return (self._in_favour() if self.leans_in_favour else self._against()) is not None


@dataclass
class Tested:
    claim: Claim
    comparison: Comparison
    by_runs: Test
    by_figure: Test

    @property
    def deciding(self) -> Test:
        """Our runs of both sides decide. Where they are no fair test, the published figure does, if they agree."""
        runs, figure = self.by_runs, self.by_figure
        if runs.verdict != UNDECIDED or runs.is_fair or figure.whole is None:
            return runs
        agrees = figure.verdict != UNDECIDED and runs.leans_in_favour == (figure.verdict == HOLDS)
        return figure if runs.whole is None or agrees else runs

    @property
    def verdict(self) -> str:
        return self.deciding.verdict


def _tests(comparison: Comparison, claims: Sequence[Claim], *, by_figure: bool) -> list[Test]:
    against = against_the_figure if by_figure else against_our_runs
    tests = [Test(claim, measure(claim, comparison, against)) for claim in claims]
    testable = [(test, test.outcome.p_value) for test in tests if test.outcome]
    for (test, _), p_value in zip(testable, holm([p_value for _, p_value in testable]), strict=True):
        test.p_value = p_value
    return tests


def tested_claims(overviews: Sequence[Comparison]) -> list[Tested]:
    """Test each experiment's claims, and put the main ones first."""
    tested = []
    for comparison in overviews:
        claims = comparison.experiment.claims if comparison.experiment else ()
        tests = (_tests(comparison, claims, by_figure=each) for each in (False, True))
        tested += [Tested(runs.claim, comparison, runs, figure) for runs, figure in zip(*tests, strict=True)]
    return sorted(tested, key=lambda each: not each.claim.is_main)
