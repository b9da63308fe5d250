"""What a cell's runs say about its published figure, given their noise and their budget. See docs/findings.md."""

import math
from collections import defaultdict
from typing import NamedTuple

from mqo_bench.bench import record as results
from mqo_bench.bench.experiments import MQO_FAMILY
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.record import Record
from mqo_bench.model.problems import MAXCUT, MIS
from mqo_bench.report import statistics
from mqo_bench.report.comparison import Subject, length_of_budget
from mqo_bench.report.statistics import (
    CONSISTENT,
    EXCEEDED,
    NOT_RUN,
    REPRODUCED,
    SHORT,
    UNDECIDED,
    Estimate,
    mean,
    noise,
    student,
)
from mqo_bench.report.summary import Summary, effortless_value, measured_by_seed, tolerance
from mqo_bench.solvers.built_in import superseded
from mqo_bench.solvers.mqo.pmqo import AUTHORS_BATCH
from mqo_bench.support.messages import counted

_OF_THE_PAPER = {"lambda": 0.001, "batch": AUTHORS_BATCH, "rule": "paper", "limit_step": False, "repair": False}
"""What the paper or its scripts have on every graph, where our default differs."""


def set_by_hand(record: Record, subject: Subject) -> list[str]:
    """Name the parameters that the user has set to other values than the source's."""
    published = dict(_OF_THE_PAPER) if record.solver in (*MQO_FAMILY, "greedy") else {}
    if subject.row and record.solver in MQO_FAMILY:
        published |= subject.row.hyperparameters
    if subject.source and (column := subject.source.column(record.label)):
        published |= column.params
    return [name for name, value in record.overrides.items() if name not in published or published[name] != value]


def has_full_budget(record: Record, subject: Subject) -> bool:
    assert subject.source is not None
    seen_until = min(record.time_limit or math.inf, subject.at or math.inf)
    has_the_iterations = (record.iterations or math.inf) >= (subject.source.iterations or math.inf)
    return seen_until >= subject.source.full_seconds(record.label) and has_the_iterations


def handicap(record: Record, subject: Subject) -> str:
    """Name what a run lacked that the source's had, if anything."""
    assert subject.source is not None
    if not has_full_budget(record, subject):
        return "a shorter budget"
    return "no GPU" if record.label in subject.source.on_a_gpu and record.device == "cpu" else ""


def is_the_stronger_greedy(record: Record) -> bool:
    return (record.solver, record.problem) == ("greedy", MIS) and record.settings.get("rule") != "paper"


def departures(records: list[Record], subject: Subject) -> list[str]:
    found = []
    if names := sorted({name for record in records for name in set_by_hand(record, subject)}):
        found.append(f"{', '.join(names)} set by hand")
    if any(map(is_the_stronger_greedy, records)):
        found.append("a stronger rule than the paper's")
    batches = [record.params.get("batch", AUTHORS_BATCH) for record in records if record.solver.startswith("pmqo")]
    if (fewest := min(batches, default=AUTHORS_BATCH)) < AUTHORS_BATCH:
        found.append(f"a batch of {counted(fewest, 'chain')}, not {AUTHORS_BATCH}")
    of_mqo = [record for record in records if record.solver in MQO_FAMILY]
    if any(record.params.get("step_used", math.inf) < record.params.get("alpha", 0) for record in of_mqo):
        found.append("a shorter step than the published one, which is unstable")
    if any(record.details.get("repaired") for record in of_mqo):
        found.append("answers repaired from ascents that did not converge")
    return found


FEWEST_SEEDS = 3
"""Two seeds give an interval too wide to mean anything, and one gives none."""
_METRICS_OF_A_WHOLE_SOLUTION = ("value", "first_value", "at_start", "after_ascent")


class Finding(NamedTuple):
    name: str
    """One of `FINDINGS`, or empty where nothing is published."""
    reason: str = ""
    """Why it is undecided, or how it was reproduced if not by its interval."""
    difference: float | None = None
    """Our mean less the published one. If we have the source's own graphs, our mean is over those alone."""
    margin: float | None = None
    """Half the width of that difference's interval."""
    shortfall_that_matters: float | None = None
    departures: tuple[str, ...] = ()
    """How its runs differ from the published method."""


def finding(summary: Summary) -> Finding:
    if summary.published is None:
        return Finding("")
    records = [] if summary.against_best else [run.record for run in summary.runs if run.record.was_started]
    return _finding(summary)._replace(departures=tuple(departures(records, summary.subject)))


def _finding(summary: Summary) -> Finding:
    tried = [run for run in summary.runs if run.record.status not in (results.UNAVAILABLE, results.TOO_LARGE)]
    if not tried:
        return Finding(NOT_RUN)
    is_its_own_figure = not summary.against_best and summary.subject.source and summary.subject.source.source == "paper"
    if is_its_own_figure and any(superseded(run.record.solver, run.record.solver_revision) for run in tried):
        return Finding(UNDECIDED, "an earlier revision of the solver")
    if (limit := _source_time_limit(summary)) is not None:
        tried = [run.at(limit) for run in tried]  # what came after the source's budget is no fair match for its figure

    values = measured_by_seed(tried, summary.metric)
    if not values and all(map(_ran_out_of_time, tried)):
        return _shortfall(summary)
    if len(values) < len(tried):
        return Finding(UNDECIDED, "seeds without an answer")
    found = _compared(summary, values)
    if summary.metric == "first_value" and found.name in (CONSISTENT, SHORT, UNDECIDED):
        return _by_the_published_time(summary, tried) or found
    return found


def _compared(summary: Summary, values: dict[int, float]) -> Finding:
    is_file = summary.subject.row is not None and summary.subject.row.family is None
    return _on_one_graph(summary, values) if is_file else _on_random_graphs(summary, values)


def _by_the_published_time(summary: Summary, runs: list[StoredRun]) -> Finding | None:
    """Judge a first solution by what the runs had when the source had its own, if it says when that was.

    A solver that reports sooner reports a worse first solution, and that is no shortfall. A run whose first solution
    came later had nothing at that time, and then this rule does not apply.
    """
    assert summary.subject.row is not None
    seconds = summary.subject.row.published.get(summary.column.published_key, {}).get("time_to_first")
    if seconds is None:
        return None
    values = measured_by_seed([run.at(seconds) for run in runs], "value")
    if len(values) < len(runs):
        return None
    found = _compared(summary, values)
    if found.name in (REPRODUCED, EXCEEDED):
        return found._replace(name=REPRODUCED, reason="by the published time")
    return found


def _ran_out_of_time(run: StoredRun) -> bool:
    return run.record.status == results.NO_SOLUTION and not run.record.was_skipped


def _source_time_limit(summary: Summary) -> float | None:
    return summary.subject.source.source_time_limit if summary.subject.source else None


def _shortfall(summary: Summary) -> Finding:
    """Falling short counts only if the solver ran as the source ran it."""
    if lacking := handicap(summary.runs[0].record, summary.subject):
        return Finding(UNDECIDED, lacking)
    if any(set_by_hand(run.record, summary.subject) for run in summary.runs):
        return Finding(UNDECIDED, "other parameters")
    if any(run.record.starved for run in summary.runs):
        return Finding(UNDECIDED, "starved runs")
    if len(summary.runs) < FEWEST_SEEDS:
        return Finding(UNDECIDED, "too few seeds")
    return Finding(SHORT)


def _on_one_graph(summary: Summary, values: dict[int, float]) -> Finding:
    """A graph file has one published value, and a checked solution that reaches it needs no statistics."""
    assert summary.published is not None
    leads = [summary.sign * (value - summary.published) for value in values.values()]
    if min(leads) > tolerance(summary.published):
        return Finding(EXCEEDED)
    if max(leads) >= -tolerance(summary.published):
        return Finding(REPRODUCED)
    return _shortfall(summary)


def on_their_graphs(summary: Summary, values: dict[int, float]) -> list[float] | None:
    """Return our values on the very graphs behind the published mean, if we have them all."""
    row, source = summary.subject.row, summary.subject.source
    assert row is not None and source is not None
    has_them = source.has_source_graphs and not summary.subject.is_other_draw and set(row.seeds) <= set(values)
    return [values[seed] for seed in row.seeds] if has_them else None


def less_a_published_mean(
    summary: Summary, values: dict[int, float], published: float, spread: float | None
) -> Estimate:
    """Return our mean less a published one. If that comes without a `spread`, its runs vary as ours do."""
    assert summary.subject.row is not None
    if compared := on_their_graphs(summary, values):
        ours = theirs = noise(_less_the_graphs_part(summary, values))
    else:
        ours = noise(compared := list(values.values()))
        theirs = ours if spread is None else spread
    standard_error = math.sqrt(ours**2 / len(compared) + theirs**2 / len(summary.subject.row.seeds))
    return Estimate(mean(compared) - published, standard_error, len(compared))


def _on_random_graphs(summary: Summary, values: dict[int, float]) -> Finding:
    assert summary.published is not None
    if len(on_their_graphs(summary, values) or values) < FEWEST_SEEDS:
        return Finding(UNDECIDED, "too few seeds")
    difference = less_a_published_mean(summary, values, summary.published, summary.published_spread)
    reach = student(difference.size, statistics.level_of(_attempt(summary)))
    margin = reach * difference.standard_error + tolerance(summary.published)
    that_matters = _shortfall_that_matters(summary)
    name = statistics.judge(summary.sign * difference.mean, margin, that_matters)
    found = _shortfall(summary) if name == SHORT else Finding(name)
    return found._replace(difference=difference.mean, margin=margin, shortfall_that_matters=that_matters)


def _shortfall_that_matters(summary: Summary) -> float:
    assert summary.published is not None
    is_whole = summary.metric in _METRICS_OF_A_WHOLE_SOLUTION  # and not a time, or the gain of one stage
    trivial = effortless_value([run.record for run in summary.runs]) if is_whole else 0.0
    return statistics.SHARE_THAT_MATTERS * abs(summary.published - trivial)


def _attempt(summary: Summary) -> int:
    """Count the budgets that the cell was run with, up to this one."""
    own = summary.runs[0].record
    same = (r for r in summary.subject.records_at_any_budget if (r.label, r.overrides) == (own.label, own.overrides))
    return len({length_of_budget(r) for r in same if length_of_budget(r) <= length_of_budget(own)}) or 1


def _less_the_graphs_part(summary: Summary, values: dict[int, float]) -> list[float]:
    """Take off each value something that moves with its graph. On the source's own graphs, that part cancels out.

    What is left has all of the solver's noise and some more. The choice depends on which runs there are, and never on
    which choice would give the narrowest interval.
    """
    best = _best_of_the_others(summary)
    if summary.metric == "value" and values.keys() <= best.keys():
        return [value - best[seed] for seed, value in values.items()]
    records = {run.record.seed: run.record for run in summary.runs}
    if summary.metric in _METRICS_OF_A_WHOLE_SOLUTION and summary.runs[0].record.problem == MAXCUT:
        return [value - (records[seed].m or 0) // 2 for seed, value in values.items()]
    return list(values.values())


def _best_of_the_others(summary: Summary) -> dict[int, float]:
    """Return, for each seed's graph, the best value that another solver found on it at any budget."""
    found = defaultdict(list)
    for record in summary.subject.records_at_any_budget:
        if record.solver != summary.column.solver and record.value is not None:
            found[record.seed].append(record.value)
    return {seed: max(values) for seed, values in found.items()}
