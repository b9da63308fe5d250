"""The notes under a table: where its figures come from, and why some are missing."""

from collections import defaultdict
from collections.abc import Iterator

from mqo_bench.report.comparison import Comparison
from mqo_bench.report.summary import Summary
from mqo_bench.support.words import counted

_LONGEST_REASON = 160


def gaps(comparison: Comparison) -> Iterator[str]:
    failures: dict[tuple[str, str], list[str]] = defaultdict(list)
    for subject in comparison.subjects:
        for contender, runs in subject.runs.items():
            for record in (run.record for run in runs if run.record.value is None):
                failures[contender.title, record.status.replace("_", " ")].append(record.reason)
    for (title, status), reasons in failures.items():
        reason = reasons[0] if len(reasons[0]) <= _LONGEST_REASON else f"{reasons[0][:_LONGEST_REASON]}…"
        yield f"{title}: {status} in {counted(len(reasons), 'run')} ({'e.g. ' * (len(set(reasons)) > 1)}{reason})."
    absent = [subject for subject in comparison.subjects if not subject.runs and subject.row]
    if files := [subject.title for subject in absent if subject.row and subject.row.file]:
        yield f"Graph file missing, or not run: {', '.join(files)}."
    if families := [subject.title for subject in absent if subject.row and subject.row.family]:
        yield f"Not run: {', '.join(families)}."


def provenance(comparison: Comparison, summaries: list[Summary]) -> Iterator[str]:
    records = [run.record for run in comparison.runs]
    if machines := sorted({record.cpu for record in records if record.cpu}):
        yield f"Ours: means over the seeds, on {'; '.join(machines)}, with one thread unless a column says otherwise."
    quoted = [summary for summary in summaries if summary.published is not None]
    for name, hardware in sorted({(s.source_title, s.source_hardware) for q in quoted if (s := q.subject.source)}):
        yield f"Rows marked {name} are published figures{f' from {hardware}' * bool(hardware)}, not our measurements."
    if any(summary.against_best for summary in quoted):
        yield "† The row's best published figure, for a solver that has none of its own."
    if any(
        summary.contender.solver == "mqo-restart" and summary.contender.published_key == "mqo" for summary in quoted
    ):
        yield "mqo-restart is held against the figures for mQO."
    if any(summary.on_other_graphs for summary in quoted):
        yield "Where our seeds differ from the published ones, the two means are over different graphs."
    if any(0 < len(summary.values) < len(summary.subject.seeds) for summary in summaries):
        yield "(k/n) marks a mean over only k of the row's n seeds."
    if any(record.details.get("implementation") == "re-implementation" for record in records):
        yield "Our bls is a re-implementation, not the authors' program."
    for label in sorted({record.label for record in records if record.grace and record.value is not None}):
        if (late := max(r.overrun for r in records if r.label == label and r.value is not None)) >= 0.05:
            yield f"{label} answers only at its end, and overran the budget by up to {late:.3g} s."
