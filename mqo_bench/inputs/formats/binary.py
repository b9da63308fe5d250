"""The formats that are not text: binary DIMACS and SciPy's .npz."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats.by_library import load_array
from mqo_bench.inputs.formats.counted_edges import PROBLEM_LINE
from mqo_bench.inputs.formats.text import Text, words_of
from mqo_bench.kernels.arrays import bit_matrix
from mqo_bench.support.words import counted

REVERSED_BITS = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")
"""DIMACS puts a byte's first vertex in its top bit."""

_PREAMBLE_LENGTH = re.compile(rb"[ \t]*([0-9]{1,9})[ \t]*\r?\n(?=[cp]\s)")


def is_binary_dimacs(data: bytes) -> bool:
    return _PREAMBLE_LENGTH.match(data) is not None


def read_binary_dimacs(data: bytes) -> LabelledGraph:
    """Read a line with the preamble's length, the preamble, and the lower triangle with each row in whole bytes."""
    if not (length := _PREAMBLE_LENGTH.match(data)):
        raise InputError("line 1: expected the length of a binary DIMACS preamble")
    at = length.end() + int(length[1])
    preamble = Text(data[:at].rstrip(b"\0"))
    if not (problem := PROBLEM_LINE.search(preamble.data)):
        raise preamble.error(at, "the preamble has no problem line")
    n, m = preamble.sizes(problem.start(), words_of(next(preamble.lines(problem.start()))[1])[2:])
    limits.check_dense_size(n)
    expected = int((np.arange(n) // 8 + 1).sum())
    if len(data) - at < expected or data[at + expected :].strip():
        cause = "is cut short" if len(data) - at < expected else "is too long"
        raise InputError(f"the file {cause}: {n:,} vertices take {expected:,} bytes, not {max(0, len(data) - at):,}")
    bits, triangle, loops = bit_matrix(n), REVERSED_BITS[np.frombuffer(data, np.uint8, expected, at)], 0
    start = 0
    for v, row in enumerate(bits.view(np.uint8)):
        row[: v // 8 + 1] = triangle[start : start + v // 8 + 1]
        start += v // 8 + 1
        loops += int(row[v // 8] >> v % 8) & 1
        row[v // 8] &= (1 << v % 8) - 1
    graph, notes = Graph.from_bits(bits), [f"dropped {counted(loops, 'loop')}"] if loops else []
    if m not in (graph.m, 2 * graph.m, graph.m + loops):
        notes.append(f"the header promises {counted(m, 'edge')}, but there are {graph.m:,}")
    return LabelledGraph(graph, range(1, n + 1), notes)


def load_matrix(data: bytes) -> Any:
    """Load what NumPy's `save` or `savez`, or SciPy's `save_npz`, has written."""
    return _load_sparse(data) if data.startswith(b"PK") and b"format.npy" in data else load_array(data)


def _load_sparse(data: bytes) -> Any:
    from scipy import sparse

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()), len(data))
        matrix = sparse.load_npz(io.BytesIO(data))
        limits.check_size(max(matrix.shape))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except InputError:
        raise
    except Exception as error:  # zipfile, NumPy and SciPy each have many ways to say that bytes are damaged
        raise InputError(f"the .npz file is cut short or damaged ({str(error)[:100]})") from None
    return matrix
