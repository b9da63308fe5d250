"""A pack: many runs in one CSV, with their traces and their solutions in a file each. See docs/results.md."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mqo_bench.results import record as results
from mqo_bench.results.record import DamagedResult, Record, Trace
from mqo_bench.support.whole_files import write_together

RUNS, TRACES, SOLUTIONS = ".runs.csv", ".traces.tsv", ".solutions.tsv"


class Entry(NamedTuple):
    record: Record
    trace: Trace
    """Empty if the run has no solution, or its trace is damaged."""
    solution: str | None
    """As `solutions.to_cell` writes it. Packs of earlier releases have none."""


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name.removesuffix(RUNS) + suffix)


def write_pack(path: Path, entries: Iterable[Entry]) -> None:
    """The order is fixed, so that the same runs give the same files. The CSV comes last, as it makes a run count."""
    ordered = sorted(entries, key=lambda e: (e[0].n, e[0].instance, e[0].label, e[0].seed, e[0].run_id))
    cells = [f"{each.record.run_id}\t{each.solution}\n" for each in ordered if each.solution is not None]
    points = (f"{each.record.run_id}\t{seconds}\t{value}\n" for each in ordered for seconds, value in each.trace)
    texts = {_beside(path, SOLUTIONS): "run_id\tsolution\n" + "".join(cells)} if cells else {}
    texts[_beside(path, TRACES)] = "run_id\tseconds\tvalue\n" + "".join(points)
    write_together(texts | {path: results.record_csv(*(each.record for each in ordered))})
    if not cells:
        _beside(path, SOLUTIONS).unlink(missing_ok=True)


def _lines_below_the_header(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8", errors="replace").splitlines()[1:]
    except OSError as error:
        raise DamagedResult(f"cannot read {path.name}: {error.strerror}") from None


def read_pack(path: Path) -> list[Entry]:
    records, words = results.read_records(path), defaultdict[str, list[str]](list)
    for run_id, *point in filter(None, map(str.split, _lines_below_the_header(_beside(path, TRACES)))):
        words[run_id] += point
    solutions = {}
    if _beside(path, SOLUTIONS).exists():
        for line in _lines_below_the_header(_beside(path, SOLUTIONS)):
            run_id, _, cell = line.partition("\t")
            solutions[run_id] = cell
    return [Entry(each, results.parse_trace(words[each.run_id]), solutions.get(each.run_id)) for each in records]
