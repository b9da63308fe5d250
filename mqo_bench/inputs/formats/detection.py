"""Telling apart the formats of graphs that have no mark."""

import re
from contextlib import suppress
from itertools import islice

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.format_table import by_suffix
from mqo_bench.inputs.formats.counted_edges import PROBLEM_LINE, read_counts_apart, read_rudy
from mqo_bench.inputs.formats.matrix import read_matrix
from mqo_bench.inputs.formats.metis import read_metis
from mqo_bench.inputs.formats.table import read_konect, read_table
from mqo_bench.inputs.formats.text import Text, is_number, words_of
from mqo_bench.support.spelling import option


def is_dimacs(text: Text) -> bool:
    lines = [line for _, line in islice((item for item in text.content() if item[1].lstrip(' \t"')[0] not in "cC"), 4)]
    if any(PROBLEM_LINE.match(line.encode()) and len(words_of(line)) > 3 for line in lines):
        return True
    return bool(lines) and all(re.fullmatch(r"e\s+[0-9]+\s+[0-9]+(\s+\S+)?\s*", line) for line in lines)


def read_unmarked_or_table(text: Text) -> LabelledGraph:
    options = text.options
    if options.format_name not in ("", "xlsx") or options.header is not None or options.columns:
        return read_table(text)
    suffix_suggests_a_table = text.suffix != ".txt" and text.suffix in by_suffix("graph")
    return read_matrix(text, is_certain=False) or _read_unmarked(text, suffix_suggests_a_table)


def _read_unmarked(text: Text, suggested: bool) -> LabelledGraph:
    """Decide among METIS, rudy and an edge table. `suggested` says that the suffix is a table's."""
    rows = [(place, words_of(line)) for place, line in islice(text.content(), 200)]
    starts_with_counts = len(rows) > 1 and all(len(words) == 1 and words[0].isdecimal() for _, words in rows[:2])
    if starts_with_counts and all(len(words) in (2, 3) for _, words in rows[2:]):
        return read_counts_apart(text, rows[0][0], rows[1][0])
    if [len(words) for _, words in rows[:3]] == [1, 2, 3] and all(map(is_number, rows[0][1] + rows[1][1] + rows[2][1])):
        raise text.error(
            rows[0][0], f"this looks like a QUBO from the OR-Library, and no graph; pass {option('problem', 'qubo')}"
        )
    if len(rows) > 1 and [len(words) for _, words in rows[:2]] in ([1, 2], [1, 3]) and rows[0][1][0].isdecimal():
        return read_counts_apart(text, rows[0][0], None)
    if re.match(rb"%\s*(bip|sym|asym)\b", text.data):
        return read_konect(text)
    titles = next((i for i, (_, words) in enumerate(rows[:3]) if words and all(map(str.isdecimal, words))), None)
    if titles is None or not 2 <= len(rows[titles][1]) <= 4 or any(len(word) > 18 for word in rows[titles][1]):
        return read_table(text)
    (place, first), body = rows[titles], [words for _, words in rows[titles + 1 :]]
    if titles and len(rows[0][1]) == len(first) == len((body or [first])[0]):
        return read_table(text)  # column names, not a title
    n, m = int(first[0]), int(first[1])
    widths = [len(words) for words in body]
    lines_left = text.data.count(b"\n", text.after(place))
    is_table = 2 * widths.count(len(first)) >= len(widths)

    if not suggested and lines_left >= n > 0 and sum(widths) <= 6 * m + 8 * n and lines_left <= 2 * n + 200:
        with suppress(InputError):  # a table is not a valid METIS file by chance: each edge is listed at both ends
            return read_metis(text)
    if len(first) == 2 and 2 * widths.count(3) > len(widths):
        return read_rudy(text)
    if not is_table and not suggested and all(is_number(word) for words in body for word in words):
        return read_metis(text)
    if len(first) == 2 and set(widths) <= {2} and all(w.isdecimal() and int(w) <= n for words in body for w in words):
        edges = sum(1 for _ in text.content(text.after(place)))
        if edges == m and body and not suggested:
            return read_rudy(text)
        if edges == m or (body and n < m <= n * n):
            readings = {"the counts of vertices and edges": ("format", "rudy"), "an edge": ("format", "edgelist")}
            raise text.doubt(place, f"'{n} {m}' may be a header", readings)
    return read_table(text)
