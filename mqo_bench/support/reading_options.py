"""The options for reading an input. The commands, the Python functions and experiment files all take these."""

from typing import NamedTuple


class ReadingOption(NamedTuple):
    name: str
    """As Python and experiment files spell it. The flag has hyphens."""
    kind: type
    help: str
    metavar: str | None = None
    field: str = ""
    """Its name in `InputOptions`, where that differs."""


READING_OPTIONS = (
    ReadingOption("format", str, "The file's format, if it is not detected.", "FORMAT", "file_format"),
    ReadingOption("member", int, "Of a file of several graphs, this one, counted from 0.", "NUMBER"),
    ReadingOption("header", bool, "Whether an edge table starts with column names."),
    ReadingOption("columns", list, "A table's, by name or counted from 1.", "END,END[,WEIGHT]"),
    ReadingOption("edge_weight", str, "The column or attribute with the edges' weights, or none.", "NAME"),
    ReadingOption("decimal", str, "The decimal mark, where the file leaves that open.", "point|comma"),
    ReadingOption("threshold", float, "Keep only the edges, or a matrix's entries, above this.", "WEIGHT"),
    ReadingOption(
        "add_parallel", bool, "Add up the weights of repeated edges, or keep the first.", field="adds_parallel"
    ),
    ReadingOption("complement", bool, "Take the complement graph: MIS becomes maximum clique."),
    ReadingOption("weights", str, "Vertex weights: a table of label and weight, or none.", "FILE"),
    ReadingOption("maximize", bool, "Maximise a model, whatever its format says."),
    ReadingOption("minimize", bool, "Minimise a model, whatever its format says."),
    ReadingOption("count", str, "How often a model's entry off the diagonal counts.", "once|twice"),
)
