"""Telling the formats of models apart, and reading what a file says of its model in comments."""

import re
from itertools import islice

from mqo_bench.inputs.formats import binary
from mqo_bench.inputs.formats.models import by_dimod
from mqo_bench.inputs.formats.models.listed import (
    CONVENTIONS,
    ISING,
    QBSOLV_LINE,
    read_listed,
    read_matrix_market_model,
)
from mqo_bench.inputs.formats.models.tables import read_model_table
from mqo_bench.inputs.formats.opening import OpenedFile
from mqo_bench.inputs.formats.text import Text, is_number, words_of
from mqo_bench.inputs.model_objects import from_table
from mqo_bench.inputs.options import InputOptions
from mqo_bench.inputs.written_models import WrittenModel

MODEL_FORMATS = (*CONVENTIONS, "coo", "matrix", "mtx", "lp", "json", "bqm", "npy", "npz", "xlsx", "csv", "tsv")
_TOLD_BY_CONTENT = ("bqm", "npy", "npz", "xlsx", "csv", "tsv")
"""These names say how a file is stored, and not whether it holds a matrix or terms."""
_COMMENT = r'(?im)^[ \t"]*(?:[#%]+|//|c[ \t])[ \t]*'
_STATED_NUMBER = re.compile(
    _COMMENT
    + r"(?:(?:objective|energy|constant)[ _]?)?(offset|constant|scale)[ \t]*[:=]?[ \t]*([^\s;\"]+?),*[ \t;\"]*$"
)
_VARTYPE = re.compile(_COMMENT + r"vartype[ \t]*[:=][ \t]*(spin|binary)")
_QOBLIB_COMMENT = re.compile(rb"(?im)^#\s*(ObjectiveOffset|Vars\s+Non-zeros)")
_COMMENT_LINE = re.compile(rb'(?m)^[ \t"]*[#%/cC].*')


def _opens_with_counts(text: Text) -> int:
    """Return how many lines of counts come before `i j value` lines: 1, in the OR-Library 2, or else 0."""
    content = (words_of(line) for _, line in text.content() if not re.match(r"\s*[cC](\s|$)", line))
    lines = list(islice(filter(None, content), 5))
    for headers, widths in ((1, [2]), (2, [1, 2])):
        counts = [word for words in lines[:headers] for word in words]
        has_counts = [len(words) for words in lines[:headers]] == widths and all(map(str.isdecimal, counts))
        body = lines[headers:]
        if has_counts and (len(body[0]) == 3 and body[0][0].isdecimal() if body else True):
            # One number, then two, then three could also be a lower triangle.
            is_a_triangle = headers == 2 and (len(body) > 1 and len(body[1]) == 4)
            return 0 if is_a_triangle else headers
    return 0


def _detected(text: Text, suffix: str, has_spins: bool) -> str | None:
    """Return None for a table, which may be a matrix or terms."""
    if QBSOLV_LINE.search(text.data):
        return "qbsolv"
    if re.search(rb'(?im)^[ "]*%+matrixmarket', text.data[:4096]):
        return "mtx"
    if suffix == ".lp" or (by_dimod.LP_DIRECTION.match(text.data) and re.search(rb"(?im)^\s*end\s*$", text.data)):
        return "lp"
    if text.data.lstrip().startswith((b"{", b"[")):
        return "json"
    if headers := _opens_with_counts(text):
        if suffix == ".qs" or _QOBLIB_COMMENT.search(text.data):
            return "qoblib"
        if has_spins:
            return "ising"
        if headers == 2:
            return "orlib"
        return "biqmac" if suffix == ".sparse" else "mqlib"
    return "coo" if suffix == ".coo" or _VARTYPE.search(text.data[:4096].decode(errors="ignore")) else None


def _add_what_comments_state(text: Text, written: WrittenModel) -> None:
    comments = b"\n".join(_COMMENT_LINE.findall(text.data)).decode()
    for name, word in _STATED_NUMBER.findall(comments):
        if is_number(word) and name.lower() == "scale":
            written.scale = text.weight(0, word)
        elif is_number(word):
            written.offset = text.weight(0, word)
    if vartype := _VARTYPE.search(comments):
        written.has_spins = vartype[1].lower() == "spin"


def read_written_model(file: OpenedFile, has_spins: bool, options: InputOptions) -> WrittenModel:
    given = (options.file_format or "").lower()
    if given in ("npy", "npz", "xlsx"):
        file.suffix = f".{given}"
    file_format = None if given in _TOLD_BY_CONTENT else given or None
    if file.data.startswith(b"DIMOD") or given == "bqm":
        return by_dimod.read_dimod_file(file.data)
    if file.is_array:
        written = from_table(binary.load_matrix(file.data), file_format)
        written.title = "a NumPy or SciPy array"
        return written
    text = file.text()
    file_format = file_format or _detected(text, file.suffix, has_spins)
    if file_format == "lp":
        return by_dimod.read_lp(text)
    if file_format == "json":
        return by_dimod.read_json_model(text, has_spins)
    if file_format == "mtx":
        written = read_matrix_market_model(text)
    elif file_format == "ising" or file_format in CONVENTIONS:
        written = read_listed(text, CONVENTIONS.get(file_format, ISING), checks_triangle=options.count is None)
    else:
        written = read_model_table(text, file_format)
    _add_what_comments_state(text, written)
    written.notes[:0] = text.notes
    return written
