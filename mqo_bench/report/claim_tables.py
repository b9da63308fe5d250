"""The table that opens a report: each claim with its verdict, what that rests on, and its lead."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from mqo_bench.report.claims import FAILS, HOLDS, SMALLER, UNDECIDED, Entry, MeanLead, Test, Tested
from mqo_bench.report.statistics import LEVEL
from mqo_bench.report.tables import GAP, Cell, Effect, Table
from mqo_bench.support.messages import counted

_HEADER = ["claim", "verdict", "qualification", "lead (%)", "published", "p", "effect"]
_SMALLEST_P_SHOWN = 0.001
_EXPLANATION = (
    "A lead is a percentage of what the better side adds to a trivial answer, with its 95% interval. "
    "A claim holds if its lead is significantly above half of the published one, or above 0 if there is none. If it is "
    "significantly below that, the verdict is “smaller” where there is a lead all the same, and else “fails”. "
    "A verdict goes against a solver only where it had a fair try: the published budget and hardware, or a mean that "
    "reaches its published figure. p is corrected for the number of claims in the experiment (Holm). "
    "The plot shows our lead ● with its interval, and the published one ◆, to either side of 0."
)


def percentage(value: float, sign: str = "") -> str:
    return f"{value:{sign}.{0 if abs(value) >= 10 else 2}f}"


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return GAP
    return f"< {_SMALLEST_P_SHOWN}" if p_value < _SMALLEST_P_SHOWN else f"{p_value:.2g}"


def _lead_text(effect: MeanLead) -> str:
    return f"{percentage(effect.lead.mean, '+')} ± {percentage(effect.lead.margin)}"


def _budget(entries: list[Entry]) -> str:
    if not (limits := sorted({entry.seconds for entry in entries if entry.seconds})):
        return ", ".join(dict.fromkeys(entry.budget for entry in entries))
    return f"{limits[0]:g} s" if len(limits) == 1 else f"{limits[0]:g}–{limits[-1]:g} s"


def _sides(effect: MeanLead) -> tuple[list[Entry], list[Entry]]:
    return [row.better for row in effect.rows], [row.than for row in effect.rows]


def _basis(tested: Tested, effect: MeanLead) -> str:
    """Say what was compared: each side with its budget, or as a published figure."""
    experiment, sides = tested.comparison.experiment, _sides(effect)
    assert experiment is not None
    budgets = list(map(_budget, sides))
    parts = [
        f"{side[0].label} in {budget}" if budget else f"the published {side[0].label}"
        for side, budget in zip(sides, budgets, strict=True)
    ]
    text = " against ".join(parts)
    if budgets[0] == budgets[1]:
        text = f"{'' if tested.claim.better == tested.claim.than else 'both '}in {budgets[0]}"
    full = experiment.source_time_limit if tested.claim.source == experiment.source else None
    is_short = full and any(entry.seconds and entry.seconds < full for side in sides for entry in side)
    return f"{text} ({experiment.source}: {full:g} s)" if is_short else text


def _unfairness(test: Test) -> Iterator[str]:
    """Say which rows of the side that is behind do not count."""
    if test.whole:
        entries = _sides(test.whole)[test.leans_in_favour]
        for lacking in dict.fromkeys(entry.handicap for entry in entries if entry.handicap):
            yield f"our {entries[0].label} had no fair try ({lacking})"


def _why_open(test: Test) -> str:
    if test.leans_in_favour and test.loses_on_a_row:
        return f"{test.claim.better} loses on a graph"
    if test.whole and test.whole.published and test.whole.lead.p_above(0) < LEVEL:
        return "there is a lead, but it may be less than half of the published one"
    return "within the noise"


def _qualifications(tested: Tested) -> Iterator[str]:
    test, runs, claim = tested.deciding, tested.by_runs, tested.claim
    effect, leads = test.effect, test.leads
    if effect:
        yield _basis(tested, effect)
        for side in _sides(effect):
            if any(entry.is_superseded for entry in side):
                yield f"{side[0].label} of an earlier release"
            if silent := sum(not entry.has_answer for entry in side):
                where = "" if silent == len(side) else f" on {silent} of {len(side)} graphs"
                yield f"{'our' if side[0].budget else 'the published'} {side[0].label} has no answer{where}"
        count = len(leads.rows) + len(leads.obstacles) + len(leads.too_large)
        if len(effect.rows) < count:
            yield f"on {len(effect.rows)} of its {count} graphs"
        if claim.is_on_par and test.verdict == HOLDS and effect.lead.mean > effect.threshold:
            yield f"{claim.better} is even ahead"
    for label in dict.fromkeys(runs.leads.too_large):
        yield f"{label} does not fit in memory" + " on the others" * bool(runs.leads.rows)
    if runs.verdict == UNDECIDED and not runs.is_fair:
        yield from _unfairness(runs)
        yield from list(dict.fromkeys(runs.leads.obstacles))[:1]
    if test is not runs and test.verdict == UNDECIDED and not test.is_fair:
        yield from _unfairness(test)
    if test.verdict == UNDECIDED and test.is_fair:
        yield _why_open(test)
    figure = tested.by_figure
    if test is runs and figure.effect and (figure.verdict != UNDECIDED or test.verdict == FAILS):
        quoted = next(side[0] for side in _sides(figure.effect) if not side[0].budget)
        found = {HOLDS: "it holds", SMALLER: "the lead is smaller", FAILS: "it fails"}.get(figure.verdict, "it is open")
        silent = sum(not (row.better.has_answer and row.than.has_answer) for row in figure.effect.rows)
        size = f"it has no answer on {counted(silent, 'graph')}" if silent else _lead_text(figure.effect)
        yield f"against the published {quoted.label} {found} ({size})"


def _row(tested: Tested) -> list[Cell]:
    claim, test = tested.claim, tested.deciding
    title = f"{claim.title} ({claim.section})" if claim.section else claim.title
    cells = [Cell(title, link=tested.comparison.anchor, is_prose=True), Cell(test.verdict, verdict=test.verdict)]
    cells.append(Cell("; ".join(dict.fromkeys(_qualifications(tested))), is_prose=True))
    if (shown := test.effect) is None:
        return cells + [Cell(GAP)] * 3 + [Cell("")]
    drawing = Effect(shown.lead.mean, shown.lead.margin, shown.published)
    return [
        *cells,
        Cell(_lead_text(shown)),
        Cell(GAP if shown.published is None else percentage(shown.published, "+"), quoted=True),
        Cell(p_text(test.p_value if test.outcome and test.is_fair else None)),
        Cell(drawing.as_text(), effect=drawing),
    ]


def _headline(source: str, claims: list[Tested]) -> str:
    counts = Counter(each.verdict for each in claims)
    whose = {"paper": "The paper's claims", "published": "Claims"}.get(source, f"The claims of {source}")
    parts = [f"{counts[HOLDS]} {'holds' if counts[HOLDS] == 1 else 'hold'}"]
    if counts[SMALLER]:
        parts.append(f"{counts[SMALLER]} {SMALLER}")
    parts += [f"{counts[FAILS]} {'fails' if counts[FAILS] == 1 else 'fail'}", f"{counts[UNDECIDED]} undecided"]
    return f"{whose}: {', '.join(parts)}"


def _table(source: str, claims: list[Tested]) -> Table:
    quoted = sum(each.verdict != UNDECIDED and each.deciding is each.by_figure for each in claims)
    note = f"In {counted(quoted, 'verdict')} one side is its published figure, as we have no fair run of it."
    return Table(_headline(source, claims), _HEADER, list(map(_row, claims)), [note] if quoted else [], labels=3)


def claim_tables(claims: Sequence[Tested]) -> list[Table]:
    """Return a table for each source, the paper first, unless there are no runs for any of its claims."""
    by_source = defaultdict(list)
    for each in claims:
        by_source[each.claim.source].append(each)
    sources = [source for source, own in by_source.items() if any(each.deciding.whole for each in own)]
    tables = [_table(source, by_source[source]) for source in sorted(sources, key=lambda source: source != "paper")]
    if tables:
        tables[0].notes.append(_EXPLANATION)
    return tables
