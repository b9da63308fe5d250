"""How much tuning each solver had, and whether it saw the graphs that it is judged on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mqo_bench.report.comparison import Comparison
from mqo_bench.report.tables import Cell, Table
from mqo_bench.results.record import TUNING_SUFFIX, Record
from mqo_bench.solvers.own.code import REVISION_PREFIX
from mqo_bench.support.words import counted


def _is_trial_of(trial: Record, judged: Record) -> bool:
    """The user's code is known by its name or, under another label, by its hash."""
    is_same_code = trial.solver_revision == judged.solver_revision and trial.solver_revision.startswith(REVISION_PREFIX)
    return trial.problem == judged.problem and (trial.solver == judged.solver or is_same_code)


def _effort(trials: list[Record]) -> tuple[int, int, float]:
    """Count the settings, the graphs, and the seconds of all the runs."""
    settings = {repr(sorted(trial.overrides.items())) for trial in trials}
    return len(settings), len({trial.graph_fingerprint for trial in trials}), sum(t.elapsed or 0 for t in trials)


def _by_label(comparison: Comparison, trials: Sequence[Record]) -> Iterator[tuple[str, list[Record], list[Record]]]:
    """Yield each solver's label, its judged runs, and its trials."""
    judged = defaultdict(list)
    for run in comparison.runs:
        judged[run.record.label].append(run.record)
    for label, records in judged.items():
        yield label, records, [trial for trial in trials if _is_trial_of(trial, records[-1])]


def tuned_on_the_test(comparison: Comparison, trials: Sequence[Record]) -> Iterator[str]:
    for label, judged, own in _by_label(comparison, trials):
        graphs = {record.graph_fingerprint for record in judged if record.graph_fingerprint}
        if seen := graphs & {trial.graph_fingerprint for trial in own}:
            share = f"{len(seen)} of the {counted(len(graphs), 'graph')}"
            yield f"{label} was tuned on {share} that it is judged on in {comparison.title}, which flatters it"


def tuning_notes(comparison: Comparison, trials: Sequence[Record]) -> Iterator[str]:
    amounts = {label: _effort(own) for label, _, own in _by_label(comparison, trials)}
    if any(settings for settings, _, _ in amounts.values()):
        parts = (
            f"{label} had {counted(settings, 'trial')} on {counted(graphs, 'graph')}"
            if settings
            else f"{label} had none"
            for label, (settings, graphs, _) in amounts.items()
        )
        yield f"Tuning, among these results: {'; '.join(parts)}."
    yield from (f"{warning}." for warning in tuned_on_the_test(comparison, trials))


def tuning_tables(trials: Sequence[Record]) -> list[Table]:
    studies = defaultdict(list)
    for trial in trials:
        studies[trial.label.removesuffix(TUNING_SUFFIX), trial.experiment or trial.problem].append(trial)
    rows = []
    for names, own in sorted(studies.items()):
        settings, graphs, seconds = _effort(own)
        rows.append(list(map(Cell, (*names, str(settings), str(graphs), str(len(own)), f"{seconds:.1f}"))))
    header = ["solver", "tuned for", "trials", "graphs", "runs", "total time (s)"]
    return [Table("Tuning", header, rows, ["These runs count in no other table."])] if rows else []
