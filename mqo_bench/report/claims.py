"""The verdict on a claim, from its leads. See docs/findings.md."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from mqo_bench.bench import record as results
from mqo_bench.bench.experiments import MQO_FAMILY, Claim
from mqo_bench.bench.loading import StoredRun
from mqo_bench.model.problems import problem_named
from mqo_bench.report.comparison import Comparison, ReportColumn, Subject, budget_of, runs_by_budget
from mqo_bench.report.findings import (
    FEWEST_SEEDS,
    handicap,
    has_full_budget,
    less_a_published_mean,
    on_their_graphs,
    set_by_hand,
)
from mqo_bench.report.statistics import LEVEL, SHARE_THAT_MATTERS, Estimate, average, differences, holm, mean
from mqo_bench.report.summary import Summary, effortless_value, tolerance
from mqo_bench.solvers.built_in import superseded


class Entry(NamedTuple):
    """What one side of a claim had on one row."""

    label: str
    seconds: float | None = None
    budget: str = ""
    """Empty for a published figure."""
    handicap: str = ""
    """Why it had no fair try."""
    has_answer: bool = True
    solver: str = ""
    is_superseded: bool = False


class RowLead(NamedTuple):
    """One row's part in a claim. A positive lead is the claimed one."""

    lead: Estimate
    published: float | None
    percent: float
    """A hundredth of what the better side adds to a trivial answer."""
    better: Entry
    than: Entry


@dataclass
class Leads:
    rows: list[RowLead] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)
    """Why the other rows have none."""
    too_large: list[str] = field(default_factory=list)
    """For each row that this machine cannot run, the solver that does not fit."""


class _NoLead(Exception):
    pass


class _TooLarge(Exception):
    pass


@dataclass
class _Side:
    """A column's runs on a row, at one budget."""

    summary: Summary
    is_the_sources: bool
    """Whether the claim is made by the source of the published figures."""

    def __post_init__(self) -> None:
        self.subject, self.record = self.summary.subject, self.summary.runs[0].record
        self.values = {run.record.seed: self._value(run) for run in self.summary.runs}

    @property
    def trivial(self) -> float:
        """What takes no search. A time, or the gain of one stage, counts from 0."""
        is_whole = self.summary.metric in ("value", "first_value")
        return effortless_value([run.record for run in self.summary.runs]) if is_whole else 0.0

    def _value(self, run: StoredRun) -> float:
        record, metric = run.record, self.summary.metric
        if record.starved:
            raise _NoLead(f"{record.label} was starved of CPU time")
        if record.status == results.NO_SOLUTION:
            return self._without_an_answer(run)
        if metric == "first_value" and (seconds := published_figure(self.subject, record.label, "time_to_first")):
            # A solver that reports sooner reports a worse first solution. So it counts as it stood at their time.
            run, metric = run.at(max(seconds, run.measure("time_to_first") or 0)), "value"
        if (value := run.measure(metric)) is None:
            raise _NoLead(f"{record.label} failed" if record.value is None else f"{record.label} records no {metric}")
        return value

    def _without_an_answer(self, run: StoredRun) -> float:
        """With the full budget that is a loss: the run counts as the trivial solution, found at its very end."""
        record = run.record
        if self.summary.metric == "time_to_first":
            value = record.time_limit or math.nan
        else:
            value = effortless_value([record]) or problem_named(record.problem).trivial_value(record.n)
        if math.isnan(value) or not has_full_budget(record, self.subject):
            raise _NoLead(f"{record.label} gave no answer in {budget_of(record)}")
        return value

    def _reaches_its_figure(self) -> bool:
        assert self.subject.source is not None
        figure = published_figure(self.subject, self.record.label, self.summary.metric)
        values = list(self.values.values())
        if self.subject.source.has_source_graphs and self.subject.row and self.subject.row.family:
            values = on_their_graphs(self.summary, self.values) or []
        return bool(values) and figure is not None and self.summary.sign * (mean(values) - figure) >= -tolerance(figure)

    @property
    def entry(self) -> Entry:
        record = self.record
        lacking = handicap(record, self.subject) if self.is_the_sources and not self._reaches_its_figure() else ""
        seconds = min(filter(None, (self.subject.at, record.time_limit)), default=None)
        has_answer, is_superseded = bool(self.summary.values), superseded(record.solver, record.solver_revision)
        return Entry(record.label, seconds, budget_of(record), lacking, has_answer, record.solver, is_superseded)


def published_figure(subject: Subject, label: str, metric: str) -> float | None:
    assert subject.row is not None and subject.source is not None
    column = subject.source.column(label)
    return subject.row.published.get(column.published, {}).get(metric) if column else None


def _runs_of(subject: Subject, label: str) -> list[StoredRun]:
    """Return the runs of a column as its experiment defines it: not with other parameters, or of an earlier mQO.

    Of several such variants, as on a CPU and on a GPU, the one that ran last counts.
    """
    source = subject.source
    column = source.column(label) if source else None
    assert source is not None and column is not None
    candidates = []
    for runs in subject.runs_at_any_budget.values():
        record = runs[0].record
        is_plain = column.params.keys() <= record.settings.keys() and not set_by_hand(record, subject)
        is_current = record.solver not in MQO_FAMILY or not superseded(record.solver, record.solver_revision)
        if source.column(record.label) is column and is_plain and is_current and record.target is None:
            candidates.append(runs)
    runs = max(candidates, key=lambda runs: max(run.record.finished_at for run in runs), default=[])
    if not (started := [run for run in runs if run.record.was_started]):
        if any(run.record.status == results.TOO_LARGE for run in runs):
            raise _TooLarge(label)
        raise _NoLead(f"{label} was not run")
    if not (checkable := [run for run in started if not run.lacks_its_solution]):
        raise _NoLead(f"the runs of {label} have no solutions to check")
    return checkable


def _fewest_seeds(subject: Subject) -> int:
    """One run on a file will do, since the files of a claim are then its sample."""
    return 1 if subject.row and subject.row.file else FEWEST_SEEDS


def _by_budget(subject: Subject, label: str) -> dict[tuple[float, float], list[StoredRun]]:
    """A run with more than the source's budget counts as it stood at that."""
    assert subject.source is not None
    limit, groups = subject.source.source_time_limit or math.inf, runs_by_budget(_runs_of(subject, label))
    enough = {budget: runs for budget, runs in groups.items() if len(runs) >= _fewest_seeds(subject)}
    if not enough:
        raise _NoLead(f"{label} has too few seeds")
    return {budget: [run.at(limit) for run in runs] for budget, runs in enough.items()}


def _is_the_sources(claim: Claim, subject: Subject) -> bool:
    return subject.source is not None and subject.source.has_source and claim.source == subject.source.source


def _side(claim: Claim, subject: Subject, runs: list[StoredRun], metric: str) -> _Side:
    column = ReportColumn(runs[0].record.label, runs[0].record.solver, "")
    return _Side(Summary(replace(subject, runs={column: runs}), column, metric), _is_the_sources(claim, subject))


def _published_lead(claim: Claim, subject: Subject, sign: int, forfeit: float | None) -> float | None:
    """`forfeit` is what a gap in the source's table counts as, if the rival has no answer in this test either."""
    if claim.by is not None or claim.is_on_par or not _is_the_sources(claim, subject):
        return claim.by or None
    first = published_figure(subject, claim.better, claim.metric)
    second = published_figure(subject, claim.than, claim.than_metric)
    second = forfeit if second is None else second
    return None if first is None or second is None else sign * (first - second) or None


def _percent(trivial: float, *means: float) -> float:
    return (max(abs(each - trivial) for each in means) or 1.0) / 100


def against_our_runs(claim: Claim, subject: Subject) -> RowLead:
    """Pair the runs by seed. A source's claim takes each side's longest budget, and any other the longest of both."""
    budgets = [_by_budget(subject, label) for label in (claim.better, claim.than)]
    chosen = [max(each) for each in budgets]
    if not _is_the_sources(claim, subject):
        if not (shared := budgets[0].keys() & budgets[1].keys()):
            raise _NoLead("the two had no equal budgets")
        chosen = [max(shared)] * 2
    first = _side(claim, subject, budgets[0][chosen[0]], claim.metric)
    second = _side(claim, subject, budgets[1][chosen[1]], claim.than_metric)
    if first.record.threads != second.record.threads:
        raise _NoLead("the two had different numbers of threads")
    seeds = sorted(first.values.keys() & second.values.keys())
    if len(seeds) < _fewest_seeds(subject):
        raise _NoLead("the two have too few seeds in common")
    values, sign = [[side.values[seed] for seed in seeds] for side in (first, second)], first.summary.sign
    lead = Estimate.of([sign * each for each in differences(*values)])
    percent = _percent(first.trivial, *map(mean, values))
    published = _published_lead(claim, subject, sign, None if second.entry.has_answer else first.trivial)
    if published and claim.metric == "time_to_first" and claim.by is None:
        # Seconds on another machine do not carry over, but their ratio does.
        theirs = (published_figure(subject, label, claim.metric) or 0 for label in (claim.better, claim.than))
        published *= percent / _percent(0, *theirs)
    return RowLead(lead, published, percent, first.entry, second.entry)


def _has_runs(subject: Subject, label: str) -> bool:
    try:
        return bool(_by_budget(subject, label))
    except (_NoLead, _TooLarge):
        return False


def against_the_figure(claim: Claim, subject: Subject) -> RowLead:
    """Hold our runs of the claimed winner against the other's published figure, or the reverse if we have none."""
    assert subject.row is not None and subject.source is not None
    if claim.better == claim.than or claim.by is not None or not _is_the_sources(claim, subject):
        raise _NoLead("")
    is_reversed = not _has_runs(subject, claim.better)
    ours, theirs = (claim.than, claim.better) if is_reversed else (claim.better, claim.than)
    if theirs not in subject.source.published_keys or published_figure(subject, ours, claim.metric) is None:
        raise _NoLead("")
    budgets = _by_budget(subject, ours)
    side = _side(claim, subject, budgets[max(budgets)], claim.metric)
    values, figure = list(side.values.values()), published_figure(subject, theirs, claim.metric)
    if figure is None:  # a gap in the source's table, where that solver had no answer
        difference = Estimate.of([value - side.trivial for value in values])
    elif subject.row.file:
        difference = Estimate(mean(values) - figure, 0.0, 1)
    else:
        spread = subject.row.published[theirs].get("spread")
        difference = less_a_published_mean(side.summary, side.values, figure, spread)
    sign, entries = side.summary.sign, [side.entry, Entry(theirs, has_answer=figure is not None)]
    lead = difference._replace(mean=(-sign if is_reversed else sign) * difference.mean)
    percent = _percent(side.trivial, mean(values), side.trivial if figure is None else figure)
    better, than = reversed(entries) if is_reversed else entries
    return RowLead(lead, _published_lead(claim, subject, sign, side.trivial), percent, better, than)


def measure(claim: Claim, comparison: Comparison, against: Callable[[Claim, Subject], RowLead]) -> Leads:
    assert comparison.experiment is not None
    leads = Leads()
    for row in (row for row in comparison.experiment.rows if row.matches(claim.graphs)):
        subjects = [each for each in comparison.subjects if each.row is row and each.runs and not each.is_other_draw]
        try:
            if not subjects:
                raise _NoLead("the graph was not run")
            leads.rows.append(against(claim, subjects[0]))
        except _NoLead as reason:
            leads.obstacles.append(str(reason))
        except _TooLarge as label:
            leads.too_large.append(str(label))
    return leads


HOLDS, SMALLER, FAILS, UNDECIDED = "holds", "smaller", "fails", "undecided"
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
