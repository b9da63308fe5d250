"""Reading a graph file, in the format that is given or detected."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

from mqo_bench.errors import InputError, unknown
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats import archives, binary, by_library
from mqo_bench.inputs.formats.cnf import read_cnf
from mqo_bench.inputs.formats.counted_edges import read_dimacs, read_matrix_market, read_rudy
from mqo_bench.inputs.formats.detection import marked_format, read_unmarked
from mqo_bench.inputs.formats.graphml import read_graphml
from mqo_bench.inputs.formats.matrix import read_matrix
from mqo_bench.inputs.formats.metis import read_metis
from mqo_bench.inputs.formats.model_files import QBSOLV_LINE, READINGS, read_model
from mqo_bench.inputs.formats.source import STDIN, format_suffix, read_bytes
from mqo_bench.inputs.formats.table import read_table
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.options import EdgeRules

_TABLES = ("edgelist", "snap", "csv", "tsv")
_TEXT_READERS: dict[str, Callable[[Text], LabelledGraph]] = {
    "dimacs": read_dimacs,
    "pace": read_dimacs,
    "metis": read_metis,
    "mtx": read_matrix_market,
    "rudy": read_rudy,
    "gset": read_rudy,
    "graphml": read_graphml,
    "cnf": read_cnf,
}
FORMATS = (*_TEXT_READERS, *_TABLES, *by_library.READERS, "matrix", "dimacs-binary", "npz", "npy", "xlsx")
_PICKLE_MARKS = tuple(b"\x80" + bytes([protocol]) for protocol in range(2, 6))

SUFFIXES = {
    **dict.fromkeys((".clq", ".col", ".dimacs", ".mis"), "dimacs"),
    **dict.fromkeys((".graph", ".metis"), "metis"),
    **dict.fromkeys((".rudy", ".gset", ".mc"), "rudy"),
    **dict.fromkeys((".edges", ".edgelist", ".el", ".snap"), "edgelist"),
    **{f".{name}": name for name in ("mtx", "csv", "tsv", "graphml", "npz")},
    **{f".{name}": name for name in ("gexf", "gml", "json", "adjlist", "sif", "lgl", "npy", "xlsx", "cnf")},
    **{".net": "pajek", ".paj": "pajek", ".g6": "graph6", ".s6": "sparse6"},
    ".gr": "pace",
    ".b": "dimacs-binary",
}


def read_graph(
    path: str | Path,
    file_format: str | None = None,
    header: bool | None = None,
    columns: Sequence[str] = (),
    rules: EdgeRules | None = None,
) -> LabelledGraph:
    """Read a graph file, or standard input for `-`.

    `header` settles whether a table starts with column names, and `columns` names its ends and perhaps its weight.
    """
    if file_format is not None and (file_format := file_format.lower()) not in FORMATS:
        if file_format in READINGS:
            raise InputError(f"{file_format} is a format of QUBOs; pass --problem qubo")
        raise unknown("format", file_format, FORMATS)
    rules = rules or EdgeRules()
    return _naming(path, lambda: _read(read_bytes(path), file_format, format_suffix(path), header, columns, rules))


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


def _read(
    data: bytes, file_format: str | None, suffix: str, header: bool | None, columns: Sequence[str], rules: EdgeRules
) -> LabelledGraph:
    if archives.is_archive(data):
        name, data = archives.opened(data)
        suffix = format_suffix(name)
        if archives.is_archive(data) and suffix not in (".npz", ".xlsx"):
            raise InputError("the archive holds another archive; unpack it first")
        if archives.is_archive(data):
            archives.opened(data)  # checks the size of one that lay inside another
    suggested = SUFFIXES.get(suffix)
    if not data or data.isspace():
        raise InputError("the file is empty")
    if data.startswith(_PICKLE_MARKS) or suffix in (".pkl", ".pickle", ".gpickle"):
        raise InputError(by_library.PICKLE_REFUSAL)
    if data.startswith(b"\x93NUMPY") or (file_format or suggested) == "npy":
        return by_library.read_array(data, rules)
    if "npz" in (file_format, suggested) and file_format in (None, "npz"):
        return (
            binary.read_npz(data, rules)
            if b"format.npy" in data or not data.startswith(b"PK")
            else by_library.read_array(data, rules)
        )
    if file_format == "dimacs-binary" or (file_format in (None, "dimacs") and binary.is_binary_dimacs(data)):
        return binary.read_binary_dimacs(data)
    if "xlsx" in (file_format, suggested):
        text, file_format, suggested = (
            by_library.sheet_as_text(data, rules),
            None if file_format == "xlsx" else file_format,
            "tsv",
        )
    else:
        text = Text(data, rules)
    del data
    if QBSOLV_LINE.search(text.data, 0, 1 << 16):
        raise InputError("this is a QUBO in qbsolv's format, and no graph; pass --problem qubo")
    file_format = file_format or ("edgelist" if header is not None or columns else marked_format(text, suggested))
    if file_format is None:
        return read_matrix(text, is_certain=False) or read_unmarked(text, suggested)
    if file_format in by_library.READERS:
        return by_library.read_by_networkx(text, file_format)
    if file_format == "matrix":
        return cast(LabelledGraph, read_matrix(text))
    return read_table(text, header, columns) if file_format in _TABLES else _TEXT_READERS[file_format](text)
