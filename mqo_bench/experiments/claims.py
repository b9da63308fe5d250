"""What an experiment's file claims: that one of its columns beats another, or is on par with it."""

from collections.abc import Sequence
from dataclasses import dataclass

from mqo_bench.errors import InputError
from mqo_bench.support.toml_files import Table


@dataclass(frozen=True)
class Claim:
    title: str
    better: str
    than: str
    """The labels of the two columns."""
    metric: str
    than_metric: str
    """What is measured of each."""
    graphs: tuple[str, ...]
    """Patterns for the rows that it is about. With none, it is about all."""
    by: float | None
    """The lead on each graph, where that is not the difference of the two published values."""
    is_on_par: bool
    """Whether it says that neither leads."""
    within: float | None
    """The difference that still counts as on par."""
    source: str
    """Whose claim it is."""
    section: str
    """Where the source makes it."""
    is_main: bool


def read_claim(table: Table, labels: Sequence[str], metrics: Sequence[str], source: str) -> Claim:
    better, than = (table.get(key, str, choices=labels) for key in ("better", "than"))
    metric = table.get("metric", str, "value", choices=metrics)
    than_metric = table.get("than_metric", str, metric, choices=metrics)
    if (better, metric) == (than, than_metric):
        raise InputError(f"a claim needs two different columns, and has {better} twice")
    is_on_par = table.get("on_par", bool, False)
    by, within = table.number("by", float, None), table.number("within", float, None)
    if (by if is_on_par else within) is not None:
        raise InputError("a claim takes `within` if it has `on_par = true`, and `by` if it has not")
    return Claim(
        title=table.get("title", str, f"{better} {'is on par with' if is_on_par else 'beats'} {than}"),
        better=better,
        than=than,
        metric=metric,
        than_metric=than_metric,
        graphs=tuple(table.list("graphs", str, [])),
        by=by,
        is_on_par=is_on_par,
        within=within,
        source=table.get("source", str, source),
        section=table.get("section", str, ""),
        is_main=table.get("main", bool, False),
    )
