"""Measuring a claim row by row: against our own runs of the rival, and against the rival's published figure."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mqo_bench.experiments.claims import Claim
from mqo_bench.experiments.definitions import MQO_FAMILY
from mqo_bench.problems import problem_named
from mqo_bench.report.comparison import Comparison, ReportColumn, Subject, budget_of, runs_by_budget
from mqo_bench.report.departures import handicap, has_full_budget, set_by_hand
from mqo_bench.report.findings import FEWEST_SEEDS, less_a_published_mean, on_their_graphs
from mqo_bench.report.statistics import Estimate, differences, mean
from mqo_bench.report.summary import Summary, effortless_value, tolerance
from mqo_bench.results import record as results
from mqo_bench.results.loading import StoredRun
from mqo_bench.solvers.names import superseded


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
