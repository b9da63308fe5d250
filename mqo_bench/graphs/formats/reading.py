"""Reading a graph file, in the format that is given or detected."""

from collections.abc import Callable
from pathlib import Path

from mqo_bench.errors import InputError, unknown
from mqo_bench.graphs.formats import binary
from mqo_bench.graphs.formats.counted_edges import read_dimacs, read_matrix_market, read_rudy
from mqo_bench.graphs.formats.detection import marked_format, read_unmarked
from mqo_bench.graphs.formats.graphml import read_graphml
from mqo_bench.graphs.formats.metis import read_metis
from mqo_bench.graphs.formats.model_files import QBSOLV_LINE, READINGS, read_model
from mqo_bench.graphs.formats.source import STDIN, format_suffix, read_bytes
from mqo_bench.graphs.formats.table import read_table
from mqo_bench.graphs.formats.text import Text
from mqo_bench.graphs.labelled import LabelledGraph

_TABLES = ("edgelist", "snap", "csv", "tsv")
_TEXT_READERS: dict[str, Callable[[Text], LabelledGraph]] = {
    "dimacs": read_dimacs,
    "pace": read_dimacs,
    "metis": read_metis,
    "mtx": read_matrix_market,
    "rudy": read_rudy,
    "gset": read_rudy,
    "graphml": read_graphml,
}
FORMATS = (*_TEXT_READERS, *_TABLES, "dimacs-binary", "npz")

SUFFIXES = {
    **dict.fromkeys((".clq", ".col", ".dimacs", ".mis"), "dimacs"),
    **dict.fromkeys((".graph", ".metis"), "metis"),
    **dict.fromkeys((".rudy", ".gset", ".mc"), "rudy"),
    **dict.fromkeys((".edges", ".edgelist", ".el", ".snap"), "edgelist"),
    **{f".{name}": name for name in ("mtx", "csv", "tsv", "graphml", "npz")},
    ".gr": "pace",
    ".b": "dimacs-binary",
}


def read_graph(path: str | Path, file_format: str | None = None, header: bool | None = None) -> LabelledGraph:
    """Read a graph file, or standard input for `-`. `header` settles whether a table starts with column names."""
    if file_format is not None and (file_format := file_format.lower()) not in FORMATS:
        if file_format in READINGS:
            raise InputError(f"{file_format} is a format of QUBOs; pass --problem qubo")
        raise unknown("format", file_format, FORMATS)
    return _naming(path, lambda: _read(read_bytes(path), file_format, SUFFIXES.get(format_suffix(path)), header))


def read_model_file(path: str | Path, file_format: str | None, has_spins: bool) -> LabelledGraph:
    if file_format is not None and (file_format := file_format.lower()) not in READINGS:
        raise unknown("format of a QUBO", file_format, READINGS)
    return _naming(path, lambda: read_model(Text(read_bytes(path)), file_format, format_suffix(path), has_spins))


def _naming(path: str | Path, read: Callable[[], LabelledGraph]) -> LabelledGraph:
    """Put the file's name before its errors and notes."""
    name = "standard input" if str(path) == STDIN else str(path)
    try:
        result = read()
    except InputError as error:
        raise InputError(f"{name}{', ' if str(error).startswith('line ') else ': '}{error}") from None
    except MemoryError:
        raise InputError(f"{name}: the graph does not fit in this machine's memory") from None
    result.notes[:] = [f"{name}: {note}" for note in result.notes]
    return result


def _read(data: bytes, file_format: str | None, suggested: str | None, header: bool | None) -> LabelledGraph:
    if not data or data.isspace():
        raise InputError("the file is empty")
    if file_format == "npz" or (not file_format and (data.startswith(b"PK\3\4") or suggested == "npz")):
        return binary.read_npz(data)
    if file_format == "dimacs-binary" or (file_format in (None, "dimacs") and binary.is_binary_dimacs(data)):
        return binary.read_binary_dimacs(data)
    text = Text(data)
    del data
    if QBSOLV_LINE.search(text.data, 0, 1 << 16):
        raise InputError("this is a QUBO in qbsolv's format, and no graph; pass --problem qubo")
    file_format = file_format or ("edgelist" if header is not None else marked_format(text, suggested))
    if file_format is None:
        return read_unmarked(text, suggested)
    return read_table(text, header) if file_format in _TABLES else _TEXT_READERS[file_format](text)
