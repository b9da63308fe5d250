"""Telling the text formats apart by their content."""

import re
from itertools import islice

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats.counted_edges import PROBLEM_LINE, read_counts_apart, read_rudy
from mqo_bench.inputs.formats.metis import read_metis
from mqo_bench.inputs.formats.table import read_konect, read_table
from mqo_bench.inputs.formats.text import Text, is_number, words_of

_MARKS = {
    rb"(?m)^\s*p\s+cnf\s": "cnf",
    rb"(?m)^\s*graph\s*\[": "gml",
    rb"(?m)^\s*\*vertices\s": "pajek",
    rb"\A\s*>>(graph|sparse)6<<": "graph6",
    rb'\A\s*(\{\s*"|\[\s*[\[{"])': "json",
    rb"\A#.*\n# gmt .*\n# .*\n(?!.* \{)": "adjlist",
}
"""What announces a format in a file's first lines, in lower case."""


def marked_format(text: Text, suggested: str | None) -> str | None:
    """Return the format that the content states, or that the suffix states and the content does not rule out."""
    head = text.data[: 1 << 12].lower()
    if head.lstrip().startswith(b"<") and (b"<gexf" in head or (suggested == "gexf" and b"<graphml" not in head)):
        return "gexf"
    if head.lstrip().startswith(b"<") and (b"<graphml" in head or suggested == "graphml"):
        return "graphml"
    if re.match(rb"\s*<(\?xml|!doctype|html)", head):
        raise text.error(
            0, "this is XML or HTML, but neither GraphML nor GEXF; if it was downloaded, take the raw file"
        )
    if re.search(rb'(?m)^[ "]*%+matrixmarket', head):
        return "mtx"
    for pattern, name in _MARKS.items():
        if re.search(pattern, head):
            return name
    if re.match(rb"\s*(strict\s+)?(di)?graph\b.*\s*\{", head):
        raise text.error(0, "this looks like Graphviz's DOT, which cannot be read; save it as GraphML")
    if suggested in ("gml", "pajek", "graph6", "sparse6", "json", "adjlist", "sif", "lgl", "cnf"):
        return suggested
    lines = [line for _, line in islice((item for item in text.content() if item[1].lstrip(' \t"')[0] not in "cC"), 4)]
    if any(PROBLEM_LINE.match(line.encode()) and len(words_of(line)) > 3 for line in lines):
        return "dimacs"
    if lines and all(re.fullmatch(r"e\s+[0-9]+\s+[0-9]+(\s+\S+)?\s*", line) for line in lines):
        return "dimacs"
    if suggested in ("dimacs", "pace", "mtx", "metis", "rudy", "graphml"):
        return suggested
    return None


def read_unmarked(text: Text, suggested: str | None) -> LabelledGraph:
    """Decide among METIS, rudy and an edge table, none of which announces itself."""
    rows = [(place, words_of(line)) for place, line in islice(text.content(), 200)]
    starts_with_counts = len(rows) > 1 and all(len(words) == 1 and words[0].isdecimal() for _, words in rows[:2])
    if starts_with_counts and all(len(words) in (2, 3) for _, words in rows[2:]):
        return read_counts_apart(text, rows[0][0], rows[1][0])
    if [len(words) for _, words in rows[:3]] == [1, 2, 3] and all(map(is_number, rows[0][1] + rows[1][1] + rows[2][1])):
        raise text.error(rows[0][0], "this looks like a QUBO from the OR-Library, and no graph; pass --problem qubo")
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
    n, m, line = int(first[0]), int(first[1]), text.line_number(place)
    widths = [len(words) for words in body]
    lines_left = text.data.count(b"\n", text.after(place))
    is_table = 2 * widths.count(len(first)) >= len(widths)

    if not suggested and lines_left >= n > 0 and sum(widths) <= 6 * m + 8 * n and lines_left <= 2 * n + 200:
        notes = list(text.notes)
        try:
            result = read_metis(text)
        except InputError:
            text.notes[:] = notes
        else:
            if set(widths) <= {len(first)}:
                result.notes.append(f"read line {line} as a METIS header; if it is an edge, pass --format edgelist")
            return result
    if (len(first) == 2 and 2 * widths.count(3) > len(widths)) or (
        m == 0 and not body and not suggested and len(first) == 2
    ):
        if not body:
            text.notes.append(f"read line {line} as the header 'n m'; if it is an edge, pass --format edgelist")
        return read_rudy(text)
    if not is_table and not suggested and all(is_number(word) for words in body for word in words):
        return read_metis(text)

    result = read_table(text)
    labels = result.labels
    if len(first) == 2 and isinstance(labels, np.ndarray) and body and np.all((labels <= n) | (labels == m)):
        edges = sum(1 for _ in text.content(text.after(place))) if lines_left >= m else lines_left
        if edges == m and not suggested and all(int(w) <= n for words in body for w in words if w.isdecimal()):
            text.notes[:] = [f"read line {line} as the header 'n m'; if it is an edge, pass --format edgelist"]
            return read_rudy(text)
        if edges <= m:
            result.notes.append(f"read line {line} as an edge; if it is the header 'n m', pass --format rudy")
    return result
