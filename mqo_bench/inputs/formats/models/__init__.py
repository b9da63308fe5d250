"""QUBO and Ising files. Their formats differ in direction, and in whether an entry off the diagonal counts twice."""

from mqo_bench.inputs.formats.models.detection import MODEL_FORMATS, read_written_model

__all__ = ["MODEL_FORMATS", "read_written_model"]
