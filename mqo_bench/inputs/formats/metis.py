"""METIS: a header `n m [fmt [ncon]]`, then a line per vertex that lists its neighbours."""

import re

import numpy as np

from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.formats.text_kernels import scan_rows
from mqo_bench.inputs.tidying import tidy
from mqo_bench.kernels.arrays import Array
from mqo_bench.support.spelling import option
from mqo_bench.support.words import counted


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
