"""The tables that go into one budget's runs: spreads, successes, bounds, and one solver against another."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

from mqo_bench.bench.experiments import METRICS
from mqo_bench.bench.record import TUNING_SUFFIX, Record
from mqo_bench.report.comparison import Comparison
from mqo_bench.report.findings import finding
from mqo_bench.report.summary import Summary, paired, summarise
from mqo_bench.report.tables import GAP, Cell, Table, number
from mqo_bench.solvers.own.code import REVISION_PREFIX
from mqo_bench.support.messages import counted


def _with_runs(comparison: Comparison, metric: str = "value") -> list[Summary]:
    return [summary for row in summarise(comparison, metric) for summary in row if summary.runs]


def _plus_minus(middle: float | None, spread: float | None, sign: str = "") -> str:
    if middle is None or spread is None:
        return number(middle, sign)
    return f"{number(middle, sign)} ± {number(round(spread, 2) if spread >= 1 else spread)}"


def _against_the_source(summary: Summary) -> list[Cell]:
    found = finding(summary)
    published = _plus_minus(summary.published, summary.published_spread) + ("†" if summary.against_best else "")
    difference = summary.difference if found.difference is None else found.difference
    return [
        Cell(published, quoted=True),
        Cell(_plus_minus(difference, found.margin, "+") + ("‡" if summary.on_other_graphs else "")),
        Cell(f"{found.name}: {found.reason}" if found.reason else found.name or GAP),
        Cell(number(summary.time_to_published)),
    ]


def _cells(comparison: Comparison) -> Table:
    summaries = [summary for metric in comparison.metrics for summary in _with_runs(comparison, metric)]
    is_published = any(summary.published is not None for summary in summaries)
    table = Table(f"{comparison.title}: {comparison.budget}", ["graph", "solver", "ours ± sd", "solved"], [])
    for summary in summaries:
        name = summary.column.title
        if len(comparison.metrics) > 1:
            name += f", {METRICS[summary.metric]}"
        solved = f"{len(summary.values)}/{len(summary.runs)}"
        row = list(map(Cell, (summary.subject.title, name, _plus_minus(summary.mean, summary.spread), solved)))
        table.rows.append(row + _against_the_source(summary) if is_published else row)
    if is_published:
        table.header += ["published", "difference ± margin", "finding", "reached (s)"]
        table.notes.append("The margin is that of a 95% interval, and wider if shorter budgets were tried first.")
        table.notes.append("Reached is when our mean over the seeds got to the published value.")
    if any(summary.on_other_graphs for summary in summaries):
        table.notes.append("‡ Our mean is over other graphs than the published one.")
    return table


def _successes(comparison: Comparison) -> Table:
    """On a graph file every seed faces the same value, so the share of runs that reach it means something."""
    rows = []
    for s in _with_runs(comparison):
        if s.subject.row and s.subject.row.file and (best := s.subject.row.best_published_for(s.sign)) is not None:
            times = s.times_to_best_known
            figures = f"{len(times)}/{len(s.runs)}", number(median(times) if times else None)
            names = map(Cell, (s.subject.title, s.column.title))
            expected = Cell(number(s.expected_time_to_best_known))
            rows.append([*names, Cell(number(best), quoted=True), *map(Cell, figures), expected])
    header = ["graph", "solver", "best known", "success rate", "median time (s)", "expected time (s)"]
    note = (
        "The median is over the runs that reached it. The expected time counts those that did not, as restarts would."
    )
    return Table("Reaching the best known value", header, rows, [note])


def _proofs(comparison: Comparison) -> Table:
    rows = []
    for s in _with_runs(comparison):
        if bounds := [run.record.bound for run in s.runs if run.record.bound is not None]:
            proved = f"{sum(run.record.optimal for run in s.runs)}/{len(s.runs)}"
            mean_bound = number(sum(bounds) / len(bounds)) if len(bounds) == len(s.runs) else GAP
            rows.append(list(map(Cell, (s.subject.title, s.column.title, number(s.mean), mean_bound, proved))))
    return Table("Bounds", ["graph", "solver", "ours", "bound", "proved optimal"], rows)


def _pairs(comparison: Comparison, against: str | None) -> Table:
    grid = summarise(comparison, "value")
    solved = {each.title: i for i, each in enumerate(comparison.columns) if any(row[i].values for row in grid)}
    candidates = (against, "mqo", *solved)
    reference = next((title for title in candidates if title in solved), "")
    rows = []
    for row in grid if reference else []:
        for summary in row:
            if summary.column.title != reference and (pair := paired(summary, row[solved[reference]])):
                interval = GAP
                if pair.margin is not None:
                    low, high = pair.difference - pair.margin, pair.difference + pair.margin
                    interval = f"{number(low, '+')} to {number(high, '+')}"
                figures = str(pair.wins), str(pair.ties), str(pair.losses), number(pair.difference, "+"), interval
                rows.append(list(map(Cell, (summary.subject.title, summary.column.title, *figures))))
    header = ["graph", "solver", "wins", "ties", "losses", "difference", "95% interval"]
    return Table(f"Seed by seed against {reference}", header, rows)


def detail_tables(comparison: Comparison, against: str | None = None) -> list[Table]:
    """The first one names the experiment and the budget."""
    tables = _cells(comparison), _successes(comparison), _proofs(comparison), _pairs(comparison, against)
    return [table for table in tables if table.rows]


def _is_trial_of(trial: Record, judged: Record) -> bool:
    """The user's code is known by its name or, under another label, by its hash."""
    is_same_code = trial.solver_revision == judged.solver_revision and trial.solver_revision.startswith(REVISION_PREFIX)
    return trial.problem == judged.problem and (trial.solver == judged.solver or is_same_code)


def _budget(trials: list[Record]) -> tuple[int, int, float]:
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
    amounts = {label: _budget(own) for label, _, own in _by_label(comparison, trials)}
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
        settings, graphs, seconds = _budget(own)
        rows.append(list(map(Cell, (*names, str(settings), str(graphs), str(len(own)), f"{seconds:.1f}"))))
    header = ["solver", "tuned for", "trials", "graphs", "runs", "total time (s)"]
    return [Table("Tuning", header, rows, ["These runs count in no other table."])] if rows else []
