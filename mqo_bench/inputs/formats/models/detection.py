"""Telling the formats of models apart, and reading what a file says of its model in comments."""

import re
from itertools import islice

from mqo_bench.errors import ambiguous
from mqo_bench.inputs.formats.models.listed import (
    CONVENTIONS,
    ISING,
    QBSOLV_LINE,
    read_listed,
    read_matrix_market_model,
)
from mqo_bench.inputs.formats.models.tables import read_model_table
from mqo_bench.inputs.formats.text import Text, is_number, words_of
from mqo_bench.inputs.written_models import WrittenModel
from mqo_bench.support.spelling import option

_LONGEST_PREAMBLE = 1 << 20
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


def _as_the_options_say(text: Text) -> str:
    """Several formats are a line of counts and then the entries, and they differ in all else."""
    if text.options.sense and text.options.count:
        return "mqlib"
    given = f"{option('minimize', True)} or {option('maximize', True)}, and {option('count', 'once')} or twice"
    readings = {"Biq Mac's least xᵀQx": ("format", "biqmac"), "MQLib's largest": ("format", "mqlib")}
    raise ambiguous(f"nothing says its direction or how often a pair counts ({given})", readings)


def _detected(text: Text, suffix: str, has_spins: bool) -> str | None:
    """Return None for a table, which may be a matrix or terms."""
    if is_qbsolv(text):
        return "qbsolv"
    if headers := _opens_with_counts(text):
        if suffix == ".qs" or _QOBLIB_COMMENT.search(text.data):
            return "qoblib"
        if has_spins:
            return "ising"
        if headers == 2:
            return "orlib"
        return "biqmac" if suffix == ".sparse" else _as_the_options_say(text)
    return "coo" if suffix == ".coo" or _VARTYPE.search(text.data[:4096].decode(errors="ignore")) else None


def _with_what_comments_state(text: Text, written: WrittenModel) -> WrittenModel:
    comments = b"\n".join(_COMMENT_LINE.findall(text.data)).decode()
    for name, word in _STATED_NUMBER.findall(comments):
        if is_number(word) and name.lower() == "scale":
            written.scale = text.weight(0, word)
        elif is_number(word):
            written.offset = text.weight(0, word)
    if vartype := _VARTYPE.search(comments):
        written.has_spins = vartype[1].lower() == "spin"
    return written


def read_matrix_market(text: Text) -> WrittenModel:
    return _with_what_comments_state(text, read_matrix_market_model(text))


def is_qbsolv(text: Text) -> bool:
    return QBSOLV_LINE.search(text.data, 0, _LONGEST_PREAMBLE) is not None


def read_unmarked(text: Text) -> WrittenModel:
    given = text.options.format_name
    name = given if given in (*CONVENTIONS, "coo", "matrix") else _detected(text, text.suffix, text.has_spins)
    if name == "ising" or name in CONVENTIONS:
        written = read_listed(text, CONVENTIONS.get(name, ISING), checks_triangle=text.options.count is None)
    else:
        written = read_model_table(text, name)
    return _with_what_comments_state(text, written)
