"""The table that opens a report: each claim with its verdict, and its lead drawn beside the published one."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from mqo_bench.report.claims import FAILS, HOLDS, UNDECIDED, Tested
from mqo_bench.report.tables import GAP, Cell, Effect, Table

_HEADER = ["claim", "verdict", "budget", "lead (%)", "published", "p", "effect"]
_SMALLEST_P_SHOWN = 0.001
_EXPLANATION = (
    "A lead is a percentage of what the better solver adds to a trivial answer, with its 95% interval, over pairs of "
    "runs at equal budgets. A verdict is for the budget beside it. "
    "A claim holds if its lead is significantly above half of the published one, or above 0 if there is none, and "
    "fails if it is significantly below. p is corrected for the number of claims (Holm). "
    "The plot shows our lead ● with its interval, and the published one ◆, to either side of 0."
)


def percentage(value: float, sign: str = "") -> str:
    return f"{value:{sign}.{0 if abs(value) >= 10 else 2}f}"


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return GAP
    return f"< {_SMALLEST_P_SHOWN}" if p_value < _SMALLEST_P_SHOWN else f"{p_value:.2g}"


def _budget(tested: Tested) -> str:
    limits, experiment = sorted({row.seconds for row in tested.rows if row.seconds}), tested.comparison.experiment
    assert experiment is not None
    if not limits:
        return ", ".join(dict.fromkeys(row.budget for row in tested.rows)) or GAP
    ours = f"{limits[0]:g}" if len(limits) == 1 else f"{limits[0]:g}–{limits[-1]:g}"
    theirs = experiment.source_time_limit if tested.claim.source == experiment.source else None
    return f"{ours} of {theirs:g} s" if theirs and limits != [theirs] else f"{ours} s"


def _row(tested: Tested, reasons: list[str]) -> list[Cell]:
    """A verdict's reason is a numbered note."""
    name, (verdict, reason) = Cell(tested.claim.title, link=tested.comparison.anchor), tested.verdict
    text = f"{verdict} ({reasons.index(reason) + 1})" if reason else verdict
    cells = [name, Cell(text, verdict=verdict), Cell(_budget(tested))]
    if (lead := tested.lead) is None:
        return cells + [Cell(GAP)] * 3 + [Cell("")]
    effect = Effect(lead.mean, lead.margin, tested.published)
    return [
        *cells,
        Cell(f"{percentage(lead.mean, '+')} ± {percentage(lead.margin)}"),
        Cell(GAP if tested.published is None else percentage(tested.published, "+"), quoted=True),
        Cell(p_text(tested.p_value)),
        Cell(effect.as_text(), effect=effect),
    ]


def _headline(source: str, claims: list[Tested]) -> str:
    counts = Counter(each.verdict.name for each in claims)
    whose = {"paper": "The paper's claims", "published": "Claims"}.get(source, f"The claims of {source}")
    holding, failing = "hold" + "s" * (counts[HOLDS] == 1), "fail" + "s" * (counts[FAILS] == 1)
    return f"{whose}: {counts[HOLDS]} {holding}, {counts[FAILS]} {failing}, {counts[UNDECIDED]} undecided"


def _table(source: str, claims: list[Tested]) -> Table:
    reasons = list(dict.fromkeys(each.verdict.reason for each in claims if each.verdict.reason))
    notes = [" ".join(f"({number}) {reason}." for number, reason in enumerate(reasons, 1))] if reasons else []
    return Table(_headline(source, claims), _HEADER, [_row(each, reasons) for each in claims], notes)


def claim_tables(claims: Sequence[Tested]) -> list[Table]:
    """Return a table for each source, the paper first, unless there are no runs for any of its claims."""
    by_source = defaultdict(list)
    for each in claims:
        by_source[each.claim.source].append(each)
    sources = [source for source, own in by_source.items() if any(each.rows for each in own)]
    tables = [_table(source, by_source[source]) for source in sorted(sources, key=lambda source: source != "paper")]
    if tables:
        tables[0].notes.append(_EXPLANATION)
    return tables
