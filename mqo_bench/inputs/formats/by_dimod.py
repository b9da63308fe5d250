"""The formats that dimod reads: its own JSON and binary files. And JSON of other kinds."""

import ast
import io
import json
import re
import zipfile
from contextlib import suppress
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.opening import OpenedFile
from mqo_bench.inputs.formats.text import Text, in_one_line
from mqo_bench.inputs.model_objects import from_dimod, model_from_object
from mqo_bench.inputs.written import WrittenModel, entries_by_label
from mqo_bench.model import graph


def read_dimod_file(file: OpenedFile) -> WrittenModel:
    from dimod.serialization import fileview

    with in_one_line("as a file of dimod's"):
        _check_sizes(file.data)
        return from_dimod(fileview.load(file.data))


def _check_sizes(data: bytes) -> None:
    """dimod sets aside whatever a file announces."""
    if zipfile.is_zipfile(io.BytesIO(data)):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            graph.check_unpacked_size(sum(member.file_size for member in archive.infolist()), len(data))
    elif (shape := re.search(rb'"shape": \[([0-9]+), ([0-9]+)', data)) and max(map(int, shape.groups())) > len(data):
        raise InputError("the file is cut short: it announces more terms than it has bytes")


def _from_serialised(data: dict[str, Any]) -> WrittenModel:
    from dimod import BinaryQuadraticModel

    n = len(data["linear_biases"])
    for index in (index for key in ("quadratic_head", "quadratic_tail") for index in data[key] if not 0 <= index < n):
        raise InputError(f"a term names the variable at place {index:,}, and there are only {n:,}")
    return from_dimod(BinaryQuadraticModel.from_serializable(data))


def _from_bqpjson(data: dict[str, Any]) -> WrittenModel:
    linear = [(term["id"], term["id"], term["coeff"]) for term in data["linear_terms"]]
    quadratic = [(term["id_tail"], term["id_head"], term["coeff"]) for term in data["quadratic_terms"]]
    labels, entries = entries_by_label(linear + quadratic, data["variable_ids"])
    if len(labels) > len(data["variable_ids"]):
        raise InputError(f"a term names the variable {labels[-1]!r}, which is not among the variable_ids")
    return WrittenModel(
        labels,
        entries,
        offset=float(data.get("offset", 0)),
        scale=float(data.get("scale", 1)),
        has_spins={"spin": True, "boolean": False}[data["variable_domain"]],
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
            return _from_serialised(data)
        if isinstance(data, dict) and not all("," in key for key in data):
            raise InputError("this JSON is neither dimod's, nor bqpjson, a matrix or a dictionary of pairs")
        if isinstance(data, dict):
            return model_from_object([(*_pair(key), value) for key, value in data.items()], has_spins, "coo")
        return model_from_object(data, has_spins, None)
