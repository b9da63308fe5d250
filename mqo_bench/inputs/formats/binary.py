"""The formats that are not text: binary DIMACS, and the files of NumPy and SciPy."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.arrays import from_array
from mqo_bench.inputs.formats.counted_edges import PROBLEM_LINE
from mqo_bench.inputs.formats.opening import OpenedFile
from mqo_bench.inputs.formats.text import Text, in_one_line, words_of
from mqo_bench.inputs.model_objects import from_table
from mqo_bench.inputs.tidying import no_weights_for_a_threshold
from mqo_bench.inputs.written import WrittenModel
from mqo_bench.kernels.arrays import bit_matrix
from mqo_bench.model.graph import Graph, check_dense_size, check_size, check_unpacked_size
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.support.messages import counted

REVERSED_BITS = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")
"""DIMACS puts a byte's first vertex in its top bit."""

_PREAMBLE_LENGTH = re.compile(rb"[ \t]*([0-9]{1,9})[ \t]*\r?\n(?=[cp]\s)")


def read_binary_dimacs(file: OpenedFile) -> LabelledGraph:
    """Read a line with the preamble's length, the preamble, and the lower triangle with each row in whole bytes."""
    if file.rules.threshold is not None:
        raise no_weights_for_a_threshold()
    data = file.data
    if not (length := _PREAMBLE_LENGTH.match(data)):
        raise InputError("line 1: expected the length of a binary DIMACS preamble")
    at = length.end() + int(length[1])
    preamble = Text(data[:at].rstrip(b"\0"))
    if not (problem := PROBLEM_LINE.search(preamble.data)):
        raise preamble.error(at, "the preamble has no problem line")
    n, _ = preamble.sizes(problem.start(), words_of(next(preamble.lines(problem.start()))[1])[2:])
    check_dense_size(n)
    expected = int((np.arange(n) // 8 + 1).sum())
    if len(data) - at < expected or data[at + expected :].strip():
        cause = "is cut short" if len(data) - at < expected else "is too long"
        raise InputError(f"the file {cause}: {n:,} vertices take {expected:,} bytes, not {max(0, len(data) - at):,}")
    bits, triangle, loops = bit_matrix(n), REVERSED_BITS[np.frombuffer(data, np.uint8, expected, at)], []
    start = 0
    for v, row in enumerate(bits.view(np.uint8)):
        row[: v // 8 + 1] = triangle[start : start + v // 8 + 1]
        start += v // 8 + 1
        if row[v // 8] >> v % 8 & 1:
            loops.append(v)
        row[v // 8] &= (1 << v % 8) - 1
    graph, notes = Graph.from_bits(bits), [f"dropped {counted(len(loops), 'loop')}"] if loops else []
    return LabelledGraph(graph, range(1, n + 1), notes, loops=np.array(loops, np.int64))


def read_array_graph(file: OpenedFile) -> LabelledGraph:
    shape = file.options.format_name
    return from_array(_load_matrix(file.data), file.rules, None if shape in ("", "npy", "npz") else shape)


def read_array_model(file: OpenedFile) -> WrittenModel:
    shape = file.options.format_name
    return from_table(_load_matrix(file.data), shape if shape in ("matrix", "coo") else None)


def load_array(data: bytes) -> Any:
    """Load an .npy file, or an .npz that holds one array."""
    with in_one_line("NumPy data"):
        if b"'descr': '|O'" in data[:200]:
            raise InputError("it is an array of Python objects, whose pickle could run any code; save one of numbers")
        if data.startswith(b"\x93NUMPY") and (shape := re.search(rb"'shape': \(([0-9]+)", data[:200])):
            check_size(int(shape[1]))
        array = np.load(io.BytesIO(data), allow_pickle=False)
        if not isinstance(array, np.ndarray):
            if len(array.files) != 1:
                raise InputError(f"it holds {len(array.files)} arrays; save the matrix alone")
            array = array[array.files[0]]
    return array


def _load_matrix(data: bytes) -> Any:
    """Load what NumPy's `save` or `savez`, or SciPy's `save_npz`, has written."""
    return _load_sparse(data) if data.startswith(b"PK") and b"format.npy" in data else load_array(data)


def _load_sparse(data: bytes) -> Any:
    from scipy import sparse

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked_size(sum(member.file_size for member in archive.infolist()), len(data))
        matrix = sparse.load_npz(io.BytesIO(data))
        check_size(max(matrix.shape))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except InputError:
        raise
    except Exception as error:  # zipfile, NumPy and SciPy each have many ways to say that bytes are damaged
        raise InputError(f"the .npz file is cut short or damaged ({str(error)[:100]})") from None
    return matrix
