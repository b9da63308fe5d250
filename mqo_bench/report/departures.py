"""The ways in which a cell's runs differ from the method whose figure they are held against."""

import math

from mqo_bench.experiments.definitions import MQO_FAMILY
from mqo_bench.results.record import Record
from mqo_bench.solvers.mqo.parallel.batch_size import AUTHORS_BATCH
from mqo_bench.support.words import counted


def departures(records: list[Record]) -> list[str]:
    found = []
    if names := sorted({name for record in records for name in record.overrides}):
        found.append(f"{', '.join(names)} set by hand")
    batches = [record.params.get("batch", AUTHORS_BATCH) for record in records if record.solver.startswith("pmqo")]
    if (fewest := min(batches, default=AUTHORS_BATCH)) < AUTHORS_BATCH:
        found.append(f"a batch of {counted(fewest, 'chain')}, not {AUTHORS_BATCH}")
    if any(record.params.get("step_used", math.inf) < record.params.get("alpha", 0) for record in _of_mqo(records)):
        found.append("a shorter step than the published one, which is unstable")
    if any(record.details.get("repaired") for record in _of_mqo(records)):
        found.append("answers repaired from ascents that did not converge")
    return found


def _of_mqo(records: list[Record]) -> list[Record]:
    return [record for record in records if record.solver in MQO_FAMILY]
