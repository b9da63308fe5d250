"""Writing a graph. Vertices count from 1 where the format says so, and otherwise from 0."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from mqo_bench.errors import InputError, unknown
from mqo_bench.inputs import format_table
from mqo_bench.inputs.formats.binary import REVERSED_BITS
from mqo_bench.inputs.formats.opening import COMPRESSIONS, format_suffix
from mqo_bench.inputs.formats.text_kernels import format_rows
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.support.files import replacing
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

Chunks = Iterator[bytes]


def _lines(values: Array, row_ends: Array, prefix: str = "", delimiter: str = " ") -> bytes:
    if np.all(values == np.floor(values)):
        marks = np.frombuffer(prefix.encode(), np.uint8)
        return bytes(format_rows(values.astype(np.int64), row_ends, marks, ord(delimiter)).data)
    words = [repr(value).removesuffix(".0") for value in values.tolist()]
    rows = zip([0, *row_ends[:-1]], row_ends, strict=True)
    return "".join(f"{prefix}{delimiter.join(words[start:end])}\n" for start, end in rows).encode()


def _edge_list(
    header: str,
    first: int,
    *,
    prefix: str = "",
    delimiter: str = " ",
    always_weights: bool = False,
    lower: bool = False,
) -> Callable[[Graph], Chunks]:
    def chunks(graph: Graph) -> Chunks:
        weighted = graph.is_weighted or always_weights
        weight_column, field = (f"{delimiter}weight", "real") if weighted else ("", "pattern")
        yield header.format(n=graph.n, m=graph.m, weight_column=weight_column, field=field).encode()
        for heads, tails, weights in graph.edge_blocks():
            ends = [tails + first, heads + first] if lower else [heads + first, tails + first]
            table = np.column_stack([*ends, weights] if weighted else ends)
            yield _lines(table.ravel(), np.arange(1, len(table) + 1) * table.shape[1], prefix, delimiter)

    return chunks


def metis(graph: Graph) -> Chunks:
    yield f"{graph.n} {graph.m}{' 1' * graph.is_weighted}\n".encode()
    for start, stop in graph.row_blocks():
        _, columns, weights = graph.entries(start, stop)
        values = np.column_stack([columns + 1, weights]).ravel() if graph.is_weighted else columns + 1
        yield _lines(values, np.cumsum(graph.degrees[start:stop]) * (1 + graph.is_weighted))


def binary_dimacs(graph: Graph) -> Chunks:
    if graph.is_weighted:
        raise InputError("binary DIMACS cannot hold edge weights")
    preamble = f"p edge {graph.n} {graph.m}\n"
    yield f"{len(preamble)}\n{preamble}".encode()
    for v, row in enumerate(graph.as_dense().bits.view(np.uint8)):
        lower = row[: v // 8 + 1].copy()
        lower[-1] &= (1 << v % 8) - 1
        yield REVERSED_BITS[lower].tobytes()


def graphml(graph: Graph) -> Chunks:
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    if graph.is_weighted:
        yield b'<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n'
    yield b'<graph edgedefault="undirected">\n' + "".join(f'<node id="{v}"/>\n' for v in range(graph.n)).encode()
    ending = '><data key="weight">{!r}</data></edge>\n' if graph.is_weighted else "/>\n"
    for block in graph.edge_blocks():
        yield "".join(
            map(('<edge source="{}" target="{}"' + ending).format, *(part.tolist() for part in block))
        ).encode()
    yield b"</graph>\n</graphml>\n"


def npz(graph: Graph) -> Chunks:
    import io

    from scipy import sparse

    rows, buffer = graph.as_sparse(), io.BytesIO()
    values = rows.weights if graph.is_weighted else np.ones(len(rows.indices), np.int8)
    sparse.save_npz(buffer, sparse.csr_matrix((values, rows.indices, rows.indptr), (graph.n, graph.n)))
    yield buffer.getvalue()


dimacs = _edge_list("p edge {n} {m}\n", 1, prefix="e ")
pace = _edge_list("p td {n} {m}\n", 1)
rudy = _edge_list("{n} {m}\n", 1, always_weights=True)
mtx = _edge_list("%%MatrixMarket matrix coordinate {field} symmetric\n{n} {n} {m}\n", 1, lower=True)
edgelist = _edge_list("# Nodes: {n} Edges: {m} Numbered from 0\n", 0)
csv = _edge_list("source,target{weight_column}\n", 0, delimiter=",")
tsv = _edge_list("source\ttarget{weight_column}\n", 0, delimiter="\t")


def output_format(path: Path, file_format: str | None) -> str:
    """Return the format asked for, or else the one that the suffix names."""
    names, suffixes = format_table.by_name("writer"), format_table.by_suffix("writer")
    if file_format is not None:
        if file_format.lower() not in names:
            raise unknown("format", file_format, names)
        return names[file_format.lower()].name
    if format_suffix(path) not in suffixes:
        raise InputError(
            f"{path}: the suffix names no format; pass {option('format')}, or use one of {' '.join(suffixes)}"
        )
    return suffixes[format_suffix(path)].name


def usual_suffix(file_format: str) -> str:
    return format_table.by_name()[file_format].all_suffixes[0]


def write_graph(graph: Graph, path: Path, file_format: str | None = None) -> None:
    """Write a graph whole or not at all, compressed if the path ends in .gz, .bz2 or .xz."""
    file_format = output_format(path, file_format)
    if file_format in ("csv", "tsv") and (isolated := int(np.count_nonzero(graph.degrees == 0))):
        raise InputError(f"{file_format} would lose {counted(isolated, 'isolated vertex', 'isolated vertices')}")
    opener: Callable[..., IO[bytes]] = COMPRESSIONS.get(path.suffix.lower(), (b"", open))[1]
    with replacing(path) as partial, opener(partial, "wb") as file:
        file.writelines(format_table.function(format_table.by_name()[file_format].writer)(graph))
