"""The one door for input: a path or a Python object goes in, and a posed problem with its labels comes out."""

from mqo_bench.inputs.intake import name_of, take_in
from mqo_bench.inputs.options import InputOptions

__all__ = ["InputOptions", "name_of", "take_in"]
