"""The formats that dimod reads: its own JSON and binary files, and LP. And JSON of other kinds."""

import ast
import json
import re
from contextlib import suppress
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.graphs.models import MAXIMISE
from mqo_bench.inputs.formats.by_library import in_one_line
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.model_objects import from_dimod, model_from_object
from mqo_bench.inputs.written_models import Entries, WrittenModel, entries_by_label

LP_DIRECTION = re.compile(rb"(?i)\A(?:\s|\\[^\n]*\n)*(min|max)(?:imi[sz]e|imum)?\s")
"""How an LP file opens, after any comments."""
_LP_BOUNDS = re.compile(r"(?ims)^\s*bounds?\s*$(.*?)^\s*(?:bin|gen|semi|sos|end)")
_UNIT_INTERVAL = re.compile(r"(?i)(0(\.0*)?\s*<=?\s*)?[^\s<>=]+\s*(<=?\s*1(\.0*)?|>=?\s*0(\.0*)?|\sfree)")


def read_dimod_file(data: bytes) -> WrittenModel:
    from dimod.serialization import fileview

    with in_one_line("as a file of dimod's"):
        written = from_dimod(fileview.load(data))
    written.title = "a file of dimod's"
    return written


def read_lp(text: Text) -> WrittenModel:
    from dimod import lp

    source, direction = text.data.decode(), LP_DIRECTION.match(text.data)
    if direction is None:
        raise text.error(0, "an LP file must open with Minimize or Maximize")
    if not re.search(r"(?im)^\s*end\b", source):
        raise text.cut_short("an LP file must close with End")
    with in_one_line("as an LP file"):
        written = from_dimod(lp.loads(source))
    bounds = _LP_BOUNDS.search(source)  # dimod passes over those of a binary variable
    for line in filter(None, (line.partition("\\")[0].strip() for line in (bounds[1] if bounds else "").splitlines())):
        if not _UNIT_INTERVAL.fullmatch(line):
            raise InputError(f"the bound {line[:60]!r} is a constraint; turn it into a penalty first")
    written.title = "an LP file"
    if direction[1].lower() == b"max":  # dimod has negated the objective, to minimise it
        assert isinstance(written.entries, Entries)
        written.entries = written.entries._replace(values=-written.entries.values)
        written.sense, written.offset = MAXIMISE, -written.offset or 0.0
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


def read_json_model(text: Text, has_spins: bool) -> WrittenModel:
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
