"""The formats that dimod reads: its own JSON and binary files. And JSON of other kinds."""

import ast
import json
from contextlib import suppress
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.inputs.dimod_models import from_dimod
from mqo_bench.inputs.formats.opening import OpenedFile
from mqo_bench.inputs.formats.text import Text, in_one_line
from mqo_bench.inputs.model_objects import model_from_object
from mqo_bench.inputs.written_models import WrittenModel, entries_by_label


def read_dimod_file(file: OpenedFile) -> WrittenModel:
    from dimod.serialization import fileview

    with in_one_line("as a file of dimod's"):
        written = from_dimod(fileview.load(file.data))
    written.title = "a file of dimod's"
    return written


def _from_bqpjson(data: dict[str, Any]) -> WrittenModel:
    linear = [(term["id"], term["id"], term["coeff"]) for term in data["linear_terms"]]
    quadratic = [(term["id_tail"], term["id_head"], term["coeff"]) for term in data["quadratic_terms"]]
    labels, entries = entries_by_label(linear + quadratic, data["variable_ids"])
    if len(labels) > len(data["variable_ids"]):
        raise InputError(f"a term names the variable {labels[-1]!r}, which is not among the variable_ids")
    return WrittenModel(
        labels,
        entries,
        "bqpjson",
        offset=float(data.get("offset", 0)),
        scale=float(data.get("scale", 1)),
        has_spins={"spin": True, "boolean": False}[data["variable_domain"]],
        states_its_conventions=True,
    )


def _pair(key: str) -> Any:
    """JSON has no tuples for keys, so a pair is saved as its text."""
    with suppress(ValueError, SyntaxError):
        return tuple(ast.literal_eval(key))
    return tuple(part.strip() for part in key.split(","))


def read_json_model(text: Text) -> WrittenModel:
    has_spins = text.has_spins
    with in_one_line("as a model in JSON"):
        data = json.loads(text.data)
        if isinstance(data, dict) and "variable_domain" in data:
            return _from_bqpjson(data)
        if isinstance(data, dict) and data.get("type") == "BinaryQuadraticModel":
            from dimod import BinaryQuadraticModel

            written = from_dimod(BinaryQuadraticModel.from_serializable(data))
            written.title = "dimod's JSON"
            return written
        if isinstance(data, dict) and not all("," in key for key in data):
            raise InputError("this JSON is neither dimod's, nor bqpjson, a matrix or a dictionary of pairs")
        if isinstance(data, dict):
            written = model_from_object([(*_pair(key), value) for key, value in data.items()], has_spins, "coo")
        else:
            written = model_from_object(data, has_spins, None)
    written.title = "a list or dictionary in JSON"
    return written
