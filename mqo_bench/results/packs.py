"""A pack: many runs in one CSV, and their traces in one file beside it. It has no solutions. See docs/results.md."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from mqo_bench.results import record as results
from mqo_bench.results.record import DamagedResult, Record, Trace
from mqo_bench.support.whole_files import write_whole

RUNS, TRACES = ".runs.csv", ".traces.tsv"

Entry = tuple[Record, Trace]


def _traces_beside(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(RUNS) + TRACES)


def write_pack(path: Path, entries: Iterable[Entry]) -> None:
    """The order is fixed, so that the same runs give the same files."""
    ordered = sorted(entries, key=lambda e: (e[0].n, e[0].instance, e[0].label, e[0].seed, e[0].run_id))
    lines = (f"{record.run_id}\t{seconds}\t{value}\n" for record, trace in ordered for seconds, value in trace)
    write_whole(_traces_beside(path), "run_id\tseconds\tvalue\n" + "".join(lines))
    write_whole(path, results.record_csv(*(record for record, _ in ordered)))


def read_pack(path: Path) -> list[Entry]:
    records, words = results.read_records(path), defaultdict[str, list[str]](list)
    try:
        lines = _traces_beside(path).read_text(errors="replace").splitlines()[1:]
    except OSError as error:
        raise DamagedResult(f"cannot read {_traces_beside(path).name}: {error.strerror}") from None
    for run_id, *point in filter(None, map(str.split, lines)):
        words[run_id] += point
    entries = []
    for record in records:
        try:
            entries.append((record, [] if record.value is None else results.parse_trace(words[record.run_id], record)))
        except DamagedResult as error:
            raise DamagedResult(f"run {record.run_id}: {error}") from None
    return entries
