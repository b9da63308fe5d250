"""Every file format, for graphs and models alike. All lists of names and suffixes are derived from this table.

A format's functions are named as `module.function` below `formats`, and are imported only when they are called.
"""

# ruff: noqa: E501  # a format is one line

import importlib
from typing import Any, NamedTuple

GRAPH, MODEL = "graph", "model"
COMPRESSION_SUFFIXES = (".gz", ".bz2", ".xz")


class Format(NamedTuple):
    names: str
    """What `--format` takes for it, separated by spaces."""
    suffixes: str = ""
    """Those that settle the format, unless the content states another."""
    mark: bytes = b""
    """A regular expression for what announces it in a file's first lines, which are put in lower case."""
    graph: str = ""
    model: str = ""
    """The readers, which take a `Text`, or the `OpenedFile` if the format `is_binary`. Some return `Members`."""
    writer: str = ""
    recogniser: str = ""
    """A function that tells from a `Text`, where a mark will not do."""
    hints: str = ""
    """Suffixes that are usual for it, and for other formats too."""
    is_binary: bool = False

    @property
    def name(self) -> str:
        return self.names.split()[0]

    @property
    def all_suffixes(self) -> list[str]:
        return [*self.suffixes.split(), *self.hints.split()]


_XML = rb"\A\s*(?=<)(?s:.*)"


def _table(names: str, hints: str, writer: str = "") -> Format:
    return Format(
        names,
        graph="detection.read_unmarked_or_table",
        model="models.read_unmarked",
        writer=writer,
        hints=hints,
    )


def _array(name: str, mark: bytes = b"", writer: str = "") -> Format:
    return Format(name, f".{name}", mark, "binary.read_array_graph", "binary.read_array_model", writer, is_binary=True)


FORMATS = (
    _array("npy", mark=rb"\A\x93numpy"),
    _array("npz", writer="writers.npz"),
    Format("gpickle", ".gpickle .pkl .pickle", rb"\A\x80[\2-\5]", "pickles.read_pickle", is_binary=True),
    Format("pt", ".pt .pth", graph="pickles.read_geometric", is_binary=True),
    Format("bqm", "", rb"\Adimod[a-z]{2,3}[\0-\x08]", model="by_dimod.read_dimod_file", is_binary=True),
    Format("dimacs-binary", "", rb"\A[ \t]*[0-9]{1,9}[ \t]*\r?\n[cp]\s", "binary.read_binary_dimacs", writer="writers.binary_dimacs", hints=".b", is_binary=True),
    Format("ml4co", graph="ml4co.read_ml4co", recogniser="ml4co.is_ml4co"),
    Format("gexf", ".gexf", _XML + rb"<gexf", "xml.read_gexf"),
    Format("graphml", ".graphml", _XML + rb"<graphml", "xml.read_graphml", writer="writers.graphml"),
    Format("mtx", ".mtx", rb'(?m)^[ "]*%+matrixmarket', "counted_edges.read_matrix_market", "models.read_matrix_market", "writers.mtx"),
    Format("cnf", ".cnf", rb"(?m)^\s*p\s+cnf\s", "counted_edges.read_cnf"),
    Format("gml", ".gml", rb"(?m)^\s*graph\s*\[", "by_library.read_gml"),
    Format("pajek", ".net .paj", rb"(?m)^\s*\*vertices\s", "by_library.read_pajek"),
    Format("graph6 sparse6", ".g6 .s6", rb"\A\s*>>(graph|sparse)6<<", "by_library.read_graph6"),
    Format("json", ".json", rb'\A\s*(\{\s*["}]|\[\s*[\[{"])', "by_library.read_json_graph", "by_dimod.read_json_model"),
    Format("adjlist", ".adjlist", rb"\A#.*\n# gmt .*\n# .*\n(?!.* \{)", "by_library.read_adjacency_list"),
    Format("sif", ".sif", graph="by_library.read_sif"),
    Format("lgl", ".lgl", graph="by_library.read_lgl"),
    Format("qbsolv", model="models.read_unmarked", recogniser="models.is_qbsolv", hints=".qubo"),
    Format("lp", ".lp", model="lp.read_lp", recogniser="lp.is_lp"),
    Format("mps", ".mps", rb"(?m)^rows[ \t]*\n(\*.*\n)*\s+[nelg]\s", model="mps.read_mps"),
    Format("qplib", ".qplib", rb"\A(?:[!#%].*\n)*.+\n[ldcq][cbmig][nbldcq]\b.*\n(min|max)imize", model="qplib.read_qplib"),
    Format("dimacs", ".clq .col .dimacs .mis", graph="counted_edges.read_dimacs", writer="writers.dimacs", recogniser="detection.is_dimacs"),
    Format("pace", ".gr", graph="counted_edges.read_dimacs", writer="writers.pace"),
    Format("metis", ".graph .metis", graph="counted_edges.read_metis", writer="writers.metis"),
    Format("rudy gset", ".rudy .gset .mc", graph="counted_edges.read_rudy", writer="writers.rudy"),
    Format("qoblib", ".qs", model="models.read_unmarked"),
    Format("biqmac orlib mqlib", model="models.read_unmarked", hints=".sparse"),
    Format("coo", model="models.read_unmarked", hints=".coo"),
    Format("matrix", graph="detection.read_matrix", model="models.read_unmarked"),
    Format("edge-index", graph="binary.read_array_graph", is_binary=True),
    _table("csv", ".csv", "writers.csv"),
    _table("tsv", ".tsv", "writers.tsv"),
    _table("xlsx", ".xlsx"),
    _table("edgelist snap", ".edges .edgelist .el .snap .txt", "writers.edgelist"),
)  # fmt: skip
"""A mark goes before a suffix or a recogniser, and otherwise the first that fits is taken."""
UNMARKED = FORMATS[-1]


def by_name(role: str = "") -> dict[str, Format]:
    """Return the formats that have a function for this role, which is "graph", "model" or "writer", or else all."""
    return {name: each for each in FORMATS if not role or getattr(each, role) for name in each.names.split()}


def by_suffix(role: str = "") -> dict[str, Format]:
    return {suffix: each for each in by_name(role).values() for suffix in each.all_suffixes}


def function(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f"mqo_bench.inputs.formats.{module}"), name)
