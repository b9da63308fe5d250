"""The formats with a header of counts and then an edge a line: DIMACS, PACE, rudy and Matrix Market.

A formula in DIMACS CNF, as its clause graph.

Each literal of each clause is a vertex, counted from 1. Those of a clause are joined, and so are opposite ones. The
formula is satisfiable exactly if there is an independent set with a vertex of every clause.
"""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, islice, product

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.text import COMMENT_MARKS, Text, words_of
from mqo_bench.inputs.formats.text_kernels import scan_edges, scan_rows
from mqo_bench.inputs.tidying import tidy
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import check_size
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

PROBLEM_LINE = re.compile(rb'(?im)^[ \t"]*p[ \t;"]+([a-z][\w-]*)[ \t;"]+[+-]?[0-9]')


_DIMACS_ZERO = re.compile(rb"\ne[ \t]+(?:[0-9]+[ \t]+)?0\s")
_COMMENTED_SIZE = re.compile(rb"(?m)^%+[ \t]*([0-9]+)[ \t]+([0-9]+)[ \t]+([0-9]+)[ \t]*$")


def _note_vertex_weight(text: Text, place: int, words: list[str], n: int, first: int) -> None:
    """Read a DIMACS `n` line. A fault in one is kept for later, as it matters only if the weights are used."""
    try:
        if len(words) != 2:
            raise text.error(place, f"expected a vertex and its weight, found {counted(len(words), 'value')}")
        if not first <= (vertex := text.whole_number(place, words[0], "the vertex")) < first + n:
            raise text.error(place, f"vertex {vertex} is outside {first}..{first + n - 1}")
        if text.vertex_weights.setdefault(vertex - first, weight := text.weight(place, words[1])) != weight:
            raise text.error(place, f"vertex {vertex} has a second weight")
    except InputError as error:
        text.vertex_weight_fault = text.vertex_weight_fault or str(error)


def _read_edges(text: Text, place: int, n: int, *, first: int = 1, letters: bool = False) -> tuple[Array, Array | None]:
    """Read to the end. Vertices count from `first`. With `letters`, a line may start with a DIMACS descriptor."""
    ends = np.empty((2, text.data.count(b"\n", place) + 1), np.int32)
    weights, count, width, tag = np.empty(0), 0, 0, 0
    while place < len(text.data):
        words = words_of(text.data[place : text.after(place)].decode())
        letter = words.pop(0).lower() if letters and words and words[0][0].isalpha() else ""
        if letter in ("n", "v"):
            _note_vertex_weight(text, place, words, n, first)
        elif letter not in ("", "e", "a") and letter[0] != "c" and letter not in ("x", "d"):
            raise text.error(place, "a second problem line" if letter == "p" else f"unknown line type {letter[:20]!r}")
        elif letter in ("e", "a") or (not letter and words and not words[0].startswith(COMMENT_MARKS)):
            words = words[: next((i for i, word in enumerate(words) if word.startswith(COMMENT_MARKS)), None)]
            if not width and len(words) in (2, 3):
                width, weights = len(words), np.empty(ends.shape[1] if len(words) == 3 else 0)
            if len(words) != width or not width:
                expected = "two vertices and a weight" if width == 3 else "two vertices"
                raise text.error(place, f"expected {expected}, found {counted(len(words), 'value')}")
            for side in range(2):
                vertex = text.whole_number(place, words[side], "the vertex")
                if not first <= vertex < first + n:
                    raise text.error(place, f"vertex {vertex} is outside {first}..{first + n - 1}")
                ends[side, count] = vertex
            if width == 3:
                weights[count] = text.edge_weight(place, words[2])
            count, tag = count + 1, ord(letter or "\0")
        place = text.after(place)
        if width and (width == 2 or text.has_plain_points):
            place, count = scan_edges(text.array, place, tag, ord(" "), first, first + n - 1, ends, weights, count)
    ends[:, :count] -= first
    return ends[:, :count], weights[:count] if width == 3 else None


def check_count(text: Text, found: int, promised: int, *, twice_is_fine: bool = True) -> None:
    """More edges than the header promises are all read. Fewer mean that some are lost."""
    if found < promised and not (twice_is_fine and promised == 2 * found):
        raise text.cut_short(f"the header promises {counted(promised, 'edge')}, but there are {found:,}")


def read_dimacs(text: Text) -> LabelledGraph:
    """Read DIMACS, or PACE, which is the same without the letter before each edge."""
    if not (match := PROBLEM_LINE.search(text.data)):
        raise text.error(0, "no problem line such as 'p edge VERTICES EDGES'")
    place = match.start()
    if match[1].lower() in (b"cnf", b"wcnf", b"sat", b"hs"):
        raise text.error(place, f"'p {match[1].decode()}' is not a graph")
    for start, line in text.content():
        if start >= place:
            break
        if re.match(r"\s*([eEaA]\s+)?[0-9]+\s+[0-9]+(\s+\S+)?\s*$", line):
            raise text.error(start, "an edge comes before the problem line")
    n, m = text.sizes(place, words_of(next(text.lines(place))[1])[2:])
    has_zero = _DIMACS_ZERO.search(text.data, place, place + (1 << 20))
    first = 0 if has_zero and not re.search(rb"(?m)^e[ \t]+([0-9]+[ \t]+)?%d\s" % n, text.data) else 1
    ends, weights = _read_edges(text, text.after(place), n, first=first, letters=True)
    check_count(text, ends.shape[1], m)
    loaded = tidy(range(first, first + n), ends[0], ends[1], weights, text.notes, text.rules)
    worth = text.vertex_weights and dict.fromkeys(range(n), 1.0) | text.vertex_weights  # 1 is the format's default
    return replace(loaded, vertex_weights=worth, vertex_weight_fault=text.vertex_weight_fault)


def read_rudy(text: Text) -> LabelledGraph:
    """Read `n m` and then `u v [weight]` lines. Vertices count from 1, or from 0 if there is a vertex 0."""
    place, words = text.numeric_header()
    if len(words) > 2:
        raise text.error(place, f"expected the numbers of vertices and edges, found {len(words)} values")
    n, m = text.sizes(place, words)
    return _read_counted(text, text.after(place), n, m)


def read_counts_apart(text: Text, vertices: int, edges: int | None) -> LabelledGraph:
    """Read edges below a line with the number of vertices, and perhaps one with the number of edges."""
    counts = [words_of(next(text.lines(place))[1])[0] for place in (vertices, edges) if place is not None]
    n, m = text.sizes(vertices, [*counts, "0"])
    return _read_counted(text, text.after(vertices if edges is None else edges), n, None if edges is None else m)


def _read_counted(text: Text, place: int, n: int, m: int | None) -> LabelledGraph:
    first = 0 if re.compile(rb"(?m)^[ \t]*(?:[0-9]+[ \t]+)?0[ \t\n]").search(text.data, place, place + (1 << 22)) else 1
    ends, weights = _read_edges(text, place, n, first=first)
    check_count(text, ends.shape[1], ends.shape[1] if m is None else m)
    return tidy(range(first, first + n), ends[0], ends[1], weights, text.notes, text.rules)


def matrix_market_entries(text: Text) -> tuple[int, Array, Array | None, bool]:
    """Return the size, the places and values of the entries, and whether they are one triangle of the matrix."""
    banner = next(
        (words_of(line.lower()) for _, line in islice(text.lines(), 9) if "%matrixmarket" in line.lower()), []
    )
    if unsupported := {"complex", "hermitian", "skew-symmetric", "vector"} & set(banner):
        raise text.error(0, f"a {unsupported.pop()} matrix is neither an undirected graph nor a model")
    place, words = text.numeric_header()
    hidden = _COMMENTED_SIZE.search(text.data, 0, place)
    lines = sum(1 for _ in text.content(place)) if hidden else 0
    has_sizes = len(words) == 3 and words[0] == words[1] and words[2] == str(lines - 1)
    if hidden and "array" not in banner and not has_sizes and lines in map(int, (hidden[1], hidden[3])):
        place, words = (
            hidden.start(),
            [hidden[i].decode() for i in ((1, 2, 3) if hidden[1] == hidden[2] else (2, 3, 1))],
        )
    if len(words) != (2 if "array" in banner else 3):
        raise text.error(place, "expected the numbers of rows, columns and, unless it is an array, entries")
    n, entries = text.sizes(place, [words[0], words[-1]])
    if text.whole_number(place, words[1], "the count") != n:
        raise text.error(place, f"an adjacency matrix must be square, but this one is {words[0]} × {words[1]}")
    weights: Array | None
    if "array" in banner:
        ends, weights = _read_array(text, text.after(place), n, symmetric="symmetric" in banner)
    else:
        ends, weights = _read_edges(text, text.after(place), n)
        check_count(text, ends.shape[1], entries, twice_is_fine=False)
    if weights is not None and not weights.all():
        ends, weights = ends[:, weights != 0], weights[weights != 0]
    return n, ends, weights, "symmetric" in banner


def read_matrix_market(text: Text) -> LabelledGraph:
    n, ends, weights, is_symmetric = matrix_market_entries(text)
    return tidy(range(1, n + 1), ends[0], ends[1], weights, text.notes, text.rules, mirrored=not is_symmetric)


def _read_array(text: Text, place: int, n: int, *, symmetric: bool) -> tuple[Array, Array]:
    values = np.array([text.weight(start, word) for start, line in text.content(place) for word in words_of(line)])
    expected = n * (n + 1) // 2 if symmetric else n * n
    if len(values) != expected:
        cause = f"the header promises {expected:,} entries, but there are {len(values):,}"
        raise text.cut_short(cause) if len(values) < expected else text.error(len(text.data), cause)
    return np.array(np.triu_indices(n) if symmetric else np.divmod(np.arange(n * n), max(n, 1))), values


def _rows(text: Text, place: int, n: int) -> tuple[Array, Array, Array]:
    """Return all numbers, and each vertex's count of them and place in the text."""
    data = text.data
    if b";" in data or b"," in data or b'"' in data:  # as a spreadsheet saves it; every byte keeps its place
        data = data.translate(bytes.maketrans(b';",', b"  ."))
    values = np.empty(len(data) // 2 + 1)
    ends, places = np.empty((2, data.count(b"\n") + 1), np.int64)
    rows, stopped = scan_rows(np.frombuffer(data, np.uint8), place, values, ends, places)
    if stopped >= 0:
        word = text.data[stopped : text.after(stopped)].decode(errors="replace").split(" ")[0].strip()
        raise text.error(stopped, f"{word[:40]!r} is not a number")
    lengths, places = np.diff(ends[:rows], prepend=0), places[:rows]
    # A blank line is an isolated vertex, unless there are too many lines for that.
    if lengths[n:].any():
        if np.count_nonzero(lengths) != n:
            raise text.error(places[n + np.flatnonzero(lengths[n:])[0]], f"more lines than the {n:,} vertices")
        lengths, places = lengths[lengths > 0], places[lengths > 0]
    return values[: lengths.sum()], lengths[:n], places[:n]


def read_metis(text: Text) -> LabelledGraph:
    place, header = text.numeric_header()
    n, m = text.sizes(place, header)
    code = header[2] if len(header) > 2 else "0"
    if not re.fullmatch("[01]{1,3}", code) or len(header) > 4:
        raise text.error(place, f"{' '.join(header)[:60]!r} is not a METIS header: n, m, and optionally fmt and ncon")
    has_size, has_weight, weighted = (digit == "1" for digit in code.zfill(3))
    constraints = text.whole_number(place, header[3], "ncon") if len(header) > 3 else 1
    if not 0 <= constraints < 1 << 20:
        raise text.error(place, f"ncon cannot be {constraints}")
    leading, step = has_size + has_weight * max(constraints, 1), 1 + weighted

    values, lengths, places = _rows(text, text.after(place), n)
    if len(wrong := np.flatnonzero((lengths < leading) | ((lengths - leading) % step != 0))):
        raise text.error(places[wrong[0]], f"{counted(lengths[wrong[0]], 'value')} do not fit the fmt code {code}")
    if leading:
        starts = np.cumsum(lengths) - lengths
        if has_weight:
            text.vertex_weights = dict(enumerate(values[starts + has_size].tolist()))
            if constraints > 1:
                text.vertex_weight_fault = f"each vertex has {constraints} weights; give one with {option('weights')}"
        values = np.delete(values, (starts[:, None] + np.arange(leading)).ravel())
    heads, named = np.repeat(np.arange(len(lengths), dtype=np.int32), (lengths - leading) // step), values[::step]
    if len(wrong := np.flatnonzero((named < 1) | (named > n) | (named != np.floor(named)))):
        raise text.error(places[heads[wrong[0]]], f"vertex {named[wrong[0]]:.15g} is outside 1..{n}")
    tails = named.astype(np.int32) - 1
    loops = np.count_nonzero(heads == tails)
    complete = m in (len(heads) / 2, len(heads), (len(heads) - loops) / 2, (len(heads) + loops) / 2)
    # Editors trim blank lines at the end, so missing lines are fine if no edge is missing.
    if len(lengths) < n and (leading or not complete or not m):
        raise text.cut_short(f"the header promises {n:,} vertices, but there are lines for {len(lengths):,}")

    result = tidy(
        range(1, n + 1), heads, tails, values[1::2] if weighted else None, text.notes, text.rules, mirrored=True
    )
    if len(heads) - loops != 2 * result.graph.m:
        listed = heads.astype(np.int64) * n + tails
        if len(lone := np.flatnonzero(~np.isin(tails.astype(np.int64) * n + heads, listed))):
            u, v = heads[lone[0]], tails[lone[0]]
            raise text.error(places[u], f"vertex {u + 1} lists {v + 1}, but {v + 1} does not list {u + 1}")
    if not complete and m != result.graph.m:
        raise text.error(place, f"the header promises {counted(m, 'edge')}, but there are {result.graph.m:,}")
    result.vertex_weights, result.vertex_weight_fault = text.vertex_weights, text.vertex_weight_fault
    return result


def read_cnf(text: Text) -> LabelledGraph:
    clauses, places = list[list[int]]([[]]), defaultdict[int, list[int]](list)
    variables, promised, n = -1, 0, 0
    for place, line in text.lines():
        if (words := line.split())[:1] == ["%"]:  # SATLIB's files end with this and a stray 0
            break
        if words[:2] == ["p", "cnf"]:
            variables, promised = text.sizes(place, words[2:])
        elif words and not words[0].startswith("c"):
            for literal in (text.whole_number(place, word, "the literal") for word in words):
                if abs(literal) > variables:
                    raise text.error(place, f"the literal {literal} is not among those of a 'p cnf' line above it")
                if literal:
                    clauses[-1].append(n)
                    places[literal].append(n)
                    n += 1
                else:
                    clauses.append([])
    if len(clauses := [clause for clause in clauses if clause]) != promised or variables < 0:
        raise text.error(len(text.data), f"the header promises {promised:,} clauses, but there are {len(clauses):,}")
    opposed = [(own, places[-literal]) for literal, own in places.items() if literal > 0 and -literal in places]
    check_size(n, sum(len(clause) ** 2 / 2 for clause in clauses) + sum(len(a) * len(b) for a, b in opposed))
    edges = [pair for clause in clauses for pair in combinations(clause, 2)] + [
        pair for a, b in opposed for pair in product(a, b)
    ]
    ends = np.array(edges, np.int32).reshape(-1, 2)
    return tidy(range(1, n + 1), ends[:, 0], ends[:, 1], None, text.notes, text.rules)
