"""Reading a graph file, in the format that is given or detected."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

from mqo_bench.errors import InputError, unknown
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats import binary, by_library
from mqo_bench.inputs.formats.cnf import read_cnf
from mqo_bench.inputs.formats.counted_edges import read_dimacs, read_matrix_market, read_rudy
from mqo_bench.inputs.formats.detection import marked_format, read_unmarked
from mqo_bench.inputs.formats.graphml import read_graphml
from mqo_bench.inputs.formats.matrix import read_matrix
from mqo_bench.inputs.formats.metis import read_metis
from mqo_bench.inputs.formats.models import MODEL_FORMATS, read_written_model
from mqo_bench.inputs.formats.models.listed import QBSOLV_LINE
from mqo_bench.inputs.formats.opening import OpenedFile, naming_the_file, open_file, shown_name
from mqo_bench.inputs.formats.table import read_table
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.graph_arrays import from_array
from mqo_bench.inputs.options import EdgeRules, InputOptions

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
FORMATS = (*_TEXT_READERS, *_TABLES, *by_library.READERS, "matrix", "dimacs-binary", "npz", "npy", "xlsx", "edge-index")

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
        if file_format in MODEL_FORMATS:
            raise InputError(f"{file_format} is a format of QUBOs; pass --problem qubo")
        raise unknown("format", file_format, FORMATS)
    with naming_the_file(path):
        return _named(path, _read(open_file(path), file_format, header, columns, rules or EdgeRules()))


def read_model_file(path: str | Path, has_spins: bool, options: InputOptions) -> LabelledGraph:
    if options.file_format is not None and options.file_format.lower() not in MODEL_FORMATS:
        raise unknown("format of a QUBO", options.file_format, MODEL_FORMATS)
    with naming_the_file(path):
        return _named(path, read_written_model(open_file(path), has_spins, options).settled(has_spins, options))


def _named(path: str | Path, loaded: LabelledGraph) -> LabelledGraph:
    loaded.notes[:] = [f"{shown_name(path)}: {note}" for note in loaded.notes]
    return loaded


def _read(
    file: OpenedFile, file_format: str | None, header: bool | None, columns: Sequence[str], rules: EdgeRules
) -> LabelledGraph:
    if file_format in ("npy", "npz", "xlsx"):
        file.suffix, file_format = f".{file_format}", None
    if file.is_array and (file_format is None or file.data.startswith(b"\x93NUMPY")):
        shape = file_format if file_format in ("matrix", "edge-index", "edgelist") else None
        return from_array(binary.load_matrix(file.data), rules, shape)
    if file_format == "edge-index":
        raise InputError("only a NumPy file can be read as an edge index")
    if file.data.startswith(b"DIMOD") or (file.suffix in (".qs", ".lp") and file_format is None):
        raise InputError("this is a QUBO or an Ising model, and no graph; pass --problem qubo or --problem ising")
    if file_format == "dimacs-binary" or (file_format in (None, "dimacs") and binary.is_binary_dimacs(file.data)):
        return binary.read_binary_dimacs(file.data)
    text, suggested = file.text(rules), "tsv" if file.suffix == ".xlsx" else SUFFIXES.get(file.suffix)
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
