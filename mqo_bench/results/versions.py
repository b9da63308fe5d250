"""Keeping one version of each solver and of each graph: the one that was asked for last."""

import json
import os
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from mqo_bench.errors import Warn
from mqo_bench.results.loading import StoredRun
from mqo_bench.results.record import UNAVAILABLE, Record, without_settings
from mqo_bench.solvers.names import stored_revision
from mqo_bench.support.words import counted


def _versions(record: Record) -> Iterator[tuple[str, Hashable, Hashable]]:
    """Yield all that a run rests on: its name in a note, what identifies it, and its version."""
    label, revision = without_settings(record.label), stored_revision(record.solver, record.solver_revision)
    if revision.isdecimal():  # a built-in solver, whose earlier results in other tables still stand
        yield label, (record.experiment, record.problem, label, record.solver), int(revision)
    else:  # the first word tells the user's code from a program, or from a package of the same name
        yield label, (record.problem, label, record.solver, revision.partition(" ")[0]), revision
    for key, digest in record.read.items():
        yield label, (record.problem, label, revision, key), digest
    if "file" in record.graph and record.checksum:  # the first releases did not record where a file lay
        place = os.path.abspath(record.reading["path"]) if "path" in record.reading else None
        options = json.dumps(record.reading | {"path": place}, sort_keys=True)
        graph = record.experiment, record.problem, record.instance, options
        yield record.instance, graph, json.dumps(record.graph, sort_keys=True)


def outdated(records: Sequence[Record]) -> dict[str, str]:
    """Return the ids of the runs that rest on an earlier version of something, each with the name of that."""
    judged = sorted((record for record in records if not record.is_trial), key=lambda record: record.asked_at)
    latest: dict[Hashable, Hashable] = {}
    for record in (record for record in judged if record.status != UNAVAILABLE):
        for _, thing, version in _versions(record):
            earlier = latest.get(thing, version)
            is_a_step_back = isinstance(version, int) and isinstance(earlier, int) and version < earlier
            latest[thing] = earlier if is_a_step_back else version
    return {
        record.run_id: name
        for record in judged
        for name, thing, version in _versions(record)
        if latest.get(thing, version) != version
    }


def latest_versions(runs: Sequence[StoredRun], tell: Warn) -> list[StoredRun]:
    left_out = outdated([run.record for run in runs])
    for name, count in Counter(left_out.values()).items():
        tell(f"left out {counted(count, 'run')} of an earlier version of {name}")
    return [run for run in runs if run.record.run_id not in left_out]
