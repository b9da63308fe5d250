"""Whether runs were a fair try at a published figure, and how they differ from the published method."""

import math

from mqo_bench.experiments.definitions import MQO_FAMILY
from mqo_bench.problems import MIS
from mqo_bench.report.comparison import Subject
from mqo_bench.results.record import Record
from mqo_bench.solvers.mqo.parallel.batch_size import AUTHORS_BATCH
from mqo_bench.support.words import counted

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
