"""Graph files."""

from mqo_bench.graphs.formats.reading import read_graph

__all__ = ["read_graph"]
