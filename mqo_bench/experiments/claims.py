"""What an experiment's file claims: that one of its columns beats another."""

from dataclasses import dataclass

from mqo_bench.errors import InputError
from mqo_bench.support.toml_files import Table


@dataclass(frozen=True)
class Claim:
    title: str
    better: str
    than: str
    """The labels of the two columns."""
    graphs: tuple[str, ...]
    """Patterns for the rows that it is about. With none, it is about all."""
    by: float | None
    """The lead on each graph, where that is not the difference of the two published values."""
    source: str
    """Whose claim it is."""


def read_claim(table: Table, labels: list[str], source: str) -> Claim:
    better, than = (table.get(key, str, choices=labels) for key in ("better", "than"))
    if better == than:
        raise InputError(f"a claim needs two different columns, and has {better} twice")
    return Claim(
        title=table.get("title", str, f"{better} beats {than}"),
        better=better,
        than=than,
        graphs=tuple(table.list("graphs", str, [])),
        by=table.number("by", float, None),
        source=table.get("source", str, source),
    )
