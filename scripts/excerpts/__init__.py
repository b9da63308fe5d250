"""The tables that the README and the docs show of the reference results."""

from collections import Counter
from collections.abc import Iterable, Iterator

from excerpts import ablations, contests, field, integer_programs, verdicts
from excerpts.cells import Line, Reference
from mqo_bench.bench.catalogue import experiment_files


def _contents(reference: Reference) -> Iterator[Line]:
    """Name every bundled experiment, with the runs that it has at each budget."""
    for name in experiment_files():
        for each in (each for each in reference.comparisons if each.name == name and each.runs):
            runs = Counter(run.record.solver for run in each.runs)
            yield {
                "Experiment": f"[{each.experiment.title}]({name}/README.md)",
                "Budget": each.budget,
                "Runs": ", ".join(f"{count} `{solver}`" for solver, count in sorted(runs.items())),
            }


def _cost(reference: Reference) -> Iterator[Line]:
    records = [run.record for each in reference.comparisons for run in each.runs]
    hours = sum(record.elapsed or 0 for record in records) / 3600
    yield {"Stored runs": f"{len(records):,}", "Time that they took": f"{hours:.0f} core-hours"}


def _table(lines: Iterable[Line], *, is_text: bool) -> str:
    """Cells are not padded, so that a changed figure changes one line."""
    if not (rows := list(lines)):
        return "Not run."
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    rule = ["---"] + ["---" if is_text else "--:"] * (len(headings) - 1)
    cells = [headings, rule, *([row.get(heading, "") for heading in headings] for row in rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def excerpts(checked: Reference, every: Reference) -> dict[str, str]:
    """Return each table in Markdown, by the name that marks its place in a page.

    The verdicts and all that the README shows come from the `checked` runs alone, which have their solutions.
    """
    tables = {"contents": _contents(checked), "cost": _cost(checked), "headline": contests.headline(checked)}
    tables |= field.tables(checked)
    for module in (contests, ablations, integer_programs, verdicts):
        tables |= module.tables(every)
    texts = {name: _table(lines, is_text=name in ("contents", "misses", "undecided")) for name, lines in tables.items()}
    return texts | verdicts.claims(checked)
