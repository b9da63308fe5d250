"""Testing an experiment's claims that one solver beats another. See docs/findings.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mqo_bench.experiments.claims import Claim
from mqo_bench.report.comparison import Comparison, Subject, budget_of, runs_by_budget
from mqo_bench.report.statistics import LEVEL, Estimate, average, holm, mean
from mqo_bench.report.summary import effortless_value
from mqo_bench.results import record as results
from mqo_bench.results.loading import StoredRun
from mqo_bench.solvers.names import superseded

HOLDS, FAILS, UNDECIDED = VERDICTS = ("holds", "fails", "undecided")
SHARE_OF_THE_PUBLISHED_LEAD = 0.5
"""A claim must reach this share of its published lead. That lead is a mean of a few seeds itself, and the half is where
a lead lies nearer to it than to none."""
_FEWEST_PAIRS = 3


class RowLead(NamedTuple):
    """One graph's part in a claim. Leads are percentages of what the better solver adds to a trivial answer."""

    ours: Estimate
    published: float | None
    budget: str
    seconds: float | None
    on_a_gpu: frozenset[str] = frozenset()


class Verdict(NamedTuple):
    name: str
    """One of `VERDICTS`."""
    reason: str = ""


@dataclass
class Tested:
    claim: Claim
    comparison: Comparison
    rows: list[RowLead]
    obstacle: str = ""
    """Why it cannot be decided, whatever the figures."""
    p_value: float | None = None
    """Corrected for the number of claims that were tested together."""

    @property
    def lead(self) -> Estimate | None:
        return average([row.ours for row in self.rows]) if self.rows else None

    @property
    def published(self) -> float | None:
        leads = [row.published for row in self.rows if row.published is not None]
        return mean(leads) if leads and len(leads) == len(self.rows) else None

    @property
    def threshold(self) -> float:
        return SHARE_OF_THE_PUBLISHED_LEAD * max(0.0, self.published or 0.0)

    @property
    def verdict(self) -> Verdict:
        if self.lead is None or self.p_value is None or self.p_value >= LEVEL:
            return Verdict(UNDECIDED, self.obstacle)
        is_above = self.lead.mean > self.threshold
        if (loser := self.claim.than if is_above else self.claim.better) in self._without_their_gpu():
            return Verdict(UNDECIDED, f"{loser} had a CPU here, and a GPU in the source")
        if not is_above:
            return Verdict(FAILS, "there is a lead, but a far smaller one" if self.lead.mean > self.lead.margin else "")
        if any(row.ours.mean + row.ours.margin < 0 for row in self.rows):
            return Verdict(UNDECIDED, f"{self.claim.better} leads in the mean, but loses on a graph")
        return Verdict(HOLDS)

    def _without_their_gpu(self) -> set[str]:
        """Name the solvers whose loss says nothing about the source's claim."""
        experiment = self.comparison.experiment
        assert experiment is not None
        if self.claim.source != experiment.source:
            return set()
        return set(experiment.on_a_gpu) - {label for row in self.rows for label in row.on_a_gpu}


class _Undecidable(Exception):
    pass


def _runs_of(subject: Subject, label: str) -> list[StoredRun]:
    """Return the runs of a column as its experiment defines it: not with other parameters, or of older code.

    Of several such variants, as on a CPU and on a GPU, the one that ran last counts.
    """
    candidates = []
    for runs in subject.runs_at_any_budget.values():
        record = runs[0].record
        is_plain = not record.overrides and record.target is None
        if record.label == label and is_plain and not superseded(record.solver, record.solver_revision):
            candidates.append(runs)
    return max(candidates, key=lambda runs: max(run.record.finished_at for run in runs), default=[])


def _pairs(subject: Subject, claim: Claim) -> list[tuple[StoredRun, StoredRun]]:
    """Pair the two solvers' runs by seed, at the longest budget at which both have enough."""
    first, second = (runs_by_budget(_runs_of(subject, label)) for label in (claim.better, claim.than))
    if not first or not second:
        raise _Undecidable(f"{claim.than if first else claim.better} was not run")
    shared = sorted(first.keys() & second.keys(), reverse=True)
    for budget in shared:
        others = {(run.record.seed, run.record.threads): run for run in second[budget]}
        keys = ((run, (run.record.seed, run.record.threads)) for run in first[budget])
        if len(pairs := [(run, others[key]) for run, key in keys if key in others]) >= _FEWEST_PAIRS:
            return pairs
    raise _Undecidable("too few seeds" if shared else "no equal budgets")


def _published_lead(subject: Subject, claim: Claim, sense: int) -> float | None:
    assert subject.row is not None and subject.source is not None
    if claim.by is not None:
        return claim.by
    keys = {column.label: column.published for column in subject.source.columns}
    first, second = (subject.row.published.get(keys[label], {}).get("value") for label in (claim.better, claim.than))
    is_theirs = claim.source == subject.source.source and keys[claim.better] != keys[claim.than]
    return sense * (first - second) if is_theirs and first is not None and second is not None else None


def _row_lead(subject: Subject, claim: Claim) -> RowLead:
    pairs = _pairs(subject, claim)
    for record in (run.record for pair in pairs for run in pair):
        if record.status != results.OK:
            raise _Undecidable(f"{record.label} {'gave no answer' if record.was_started else 'was not run'}")
        if record.starved:
            raise _Undecidable("starved runs")
    sense = pairs[0][0].record.sense
    first, second = ([run.record.value or 0.0 for run in side] for side in zip(*pairs, strict=True))
    trivial = effortless_value([run.record for run, _ in pairs])
    percent = (max(abs(mean(first) - trivial), abs(mean(second) - trivial)) or 1.0) / 100
    ours = Estimate.of([sense * (one - other) for one, other in zip(first, second, strict=True)], unit=percent)
    published = _published_lead(subject, claim, sense)
    records = [run.record for run in pairs[0]]
    seconds = min(filter(None, (subject.at, records[0].time_limit)), default=None)
    on_a_gpu = frozenset(record.label for record in records if record.device != "cpu")
    return RowLead(ours, None if published is None else published / percent, budget_of(records[0]), seconds, on_a_gpu)


def _measured(claim: Claim, comparison: Comparison) -> Tested:
    tested = Tested(claim, comparison, [])
    assert comparison.experiment is not None
    for row in (row for row in comparison.experiment.rows if row.matches(claim.graphs)):
        subjects = [each for each in comparison.subjects if each.row is row and each.runs and not each.is_other_draw]
        try:
            if not subjects:
                raise _Undecidable("not run on all its graphs")
            tested.rows.append(_row_lead(subjects[0], claim))
        except _Undecidable as reason:
            tested.obstacle = tested.obstacle or str(reason)
    return tested


def decide(claims: Sequence[Tested]) -> None:
    """Give each claim that can be tested its p-value, corrected for the number of them."""
    testable = [(each, each.lead) for each in claims if each.lead and not each.obstacle]
    corrected = holm([lead.p_value(each.threshold) for each, lead in testable])
    for (each, _), p_value in zip(testable, corrected, strict=True):
        each.p_value = p_value


def tested_claims(overviews: Sequence[Comparison]) -> list[Tested]:
    claims = [_measured(claim, each) for each in overviews if each.experiment for claim in each.experiment.claims]
    decide(claims)
    return claims
