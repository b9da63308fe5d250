"""Graph files."""

from mqo_bench.inputs.formats.reading import read_graph, read_model_file

__all__ = ["read_graph", "read_model_file"]
