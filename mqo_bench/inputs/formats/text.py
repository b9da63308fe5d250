"""A file as text: decoded into lines, whose numbers errors can cite."""

import json
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np
from bs4.dammit import EncodingDetector, UnicodeDammit

from mqo_bench.errors import InputError, ambiguous
from mqo_bench.inputs.options import EdgeRules, InputOptions
from mqo_bench.kernels.arrays import Array
from mqo_bench.model import graph
from mqo_bench.support.spelling import Value

COMMENT_MARKS = ("```", "#", "%", "//")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SMALL_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,15}")
_ONE_GROUP = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""Its mark may be the decimal one, or stand between thousands."""
_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’ \xa0\u202f])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]*)?")
_SHOWS_ITS_DECIMAL_MARK = {
    mark: rb"[+-]?(?![1-9]\d{0,2}[%b]\d{3}\b)(\d*|\d{1,3}([%b]\d{3})+)[%b]\d+|\d{1,3}([%b]\d{3}){2,}"
    % (mark.encode(), other, mark.encode(), other)
    for mark, other in ((".", b","), (",", b"."))
}


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def words_of(line: str) -> list[str]:
    """Split a line of a numeric format. Semicolons and quotes are what a spreadsheet leaves in one."""
    return line.replace(";", " ").replace('"', " ").replace("−", "-").split()


@contextmanager
def in_one_line(title: str) -> Iterator[None]:
    """A library's parser fails in many ways on bad input."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"it is not valid {title}: {' '.join(f'{type(error).__name__}: {error}'.split())[:150]}"
        ) from None


class Text:
    """UTF-8 text with plain newlines, and one spelling for each accented letter. A place in it is a byte offset."""

    def __init__(self, data: bytes, rules: EdgeRules | None = None) -> None:
        self.rules, self.options, self.suffix, self.has_spins = rules or EdgeRules(), InputOptions(), "", False
        self.notes: list[str] = []
        self.vertex_weights: dict[int, float] = {}
        self.vertex_weight_fault = ""
        legacy = EncodingDetector.find_declared_encoding(data) or "windows-1252"
        decoded = UnicodeDammit(data or b"\n", user_encodings=[json.detect_encoding(data), legacy, "latin-1"])
        self.delimiter = " "
        """That of its cells, once a reader of tables has found it."""
        data = unicodedata.normalize("NFC", decoded.unicode_markup or "").encode().removesuffix(b"\x1a")
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self.data = data if data.endswith(b"\n") else data + b"\n"
        self.array = np.frombuffer(self.data, np.uint8)
        if (place := self.data.find(b"\0")) >= 0:
            raise self.error(place, "a NUL byte, so this is not text in a known format")

    def lines(self, place: int = 0) -> Iterator[tuple[int, str]]:
        """Yield each line with its place."""
        while place < len(self.data):
            end = self.data.index(b"\n", place)
            yield place, self.data[place:end].decode()
            place = end + 1

    def content(self, place: int = 0) -> Iterator[tuple[int, str]]:
        """Yield the lines that are neither comments nor blank, be it as a spreadsheet's row of empty cells."""
        for start, line in self.lines(place):
            if line.strip(' \t,;|"\xa0') and not line.lstrip().startswith(COMMENT_MARKS):
                yield start, line

    def after(self, place: int) -> int:
        """Return the place of the next line."""
        return self.data.index(b"\n", place) + 1

    def line_number(self, place: int) -> int:
        return self.data.count(b"\n", 0, min(place, len(self.data) - 1)) + 1

    def error(self, place: int, cause: str) -> InputError:
        return InputError(f"line {self.line_number(place)}: {cause}")

    def doubt(self, place: int, doubt: str, readings: Mapping[str, tuple[str, Value]]) -> InputError:
        return ambiguous(doubt, readings).prefixed(f"line {self.line_number(place)}: ")

    def cut_short(self, cause: str) -> InputError:
        return self.error(len(self.data), f"the file is cut short: {cause}")

    def whole_number(self, place: int, word: str, what: str) -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,30}([.,]0*)?", word):
            raise self.error(place, f"{what} {word[:40]!r} is not a whole number")
        return int(re.split("[.,]", word)[0])

    def edge_weight(self, place: int, word: str) -> float:
        """Do as `weight`, unless the weights are going to be ignored."""
        return self.weight(place, word) if self.rules.needs_weights else 1.0

    def weight(self, place: int, word: str) -> float:
        if _SMALL_WHOLE_NUMBER.fullmatch(word):  # as most are, in files of a million lines
            return float(word)
        digits = word.replace("−", "-")
        if _ONE_GROUP.fullmatch(digits):
            if self.decimal_mark is None:
                readings = {"point": word.replace(",", ""), "comma": word.replace(".", "").replace(",", ".")}
                doubt = f"{word!r} may have decimals, or a mark between thousands"
                raise self.doubt(place, doubt, {number: ("decimal", mark) for mark, number in readings.items()})
            digits = digits if self.decimal_mark in digits else re.sub("[.,]", "", digits)
        elif grouped := _GROUPS.fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        if not is_number(digits) or not math.isfinite(value := float(digits.replace(",", "."))):
            raise self.error(place, f"the weight {word[:40]!r} is not a finite number")
        return value

    def numbers(self, place: int, cells: list[str], words: Mapping[str, float]) -> Array:
        """Read a row of a matrix. `words` has the values of what else may stand in a cell, in lower case."""
        if self.has_plain_points:
            with suppress(ValueError):
                return np.array(cells, np.float64)
        return np.array([words[key] if (key := cell.lower()) in words else self.weight(place, cell) for cell in cells])

    def _has_a_cell(self, pattern: bytes, mark: str) -> bool:
        """A mark that also parts the cells is inside one only between quotes."""
        border = b'"' if mark == self.delimiter else rb'\s";|' + b"," * (self.delimiter == ",")
        needed = b'"' if mark == self.delimiter else mark.encode()
        cell = rb"(?<![^%b])(?:%b)(?![^%b])" % (border, pattern, border)
        return needed in self.data and re.search(cell, self.data) is not None

    @cached_property
    def decimal_mark(self) -> str | None:
        """That which the other numbers show, or else the delimiter's convention. None if that leaves it open."""
        if self.options.decimal:
            return {"point": ".", "comma": ","}[self.options.decimal]
        if not self._has_a_cell(rb"[+-]?[\d.]*\d,[\d.,]+", ","):
            is_plain = self.delimiter != ";" or self._has_a_cell(_SHOWS_ITS_DECIMAL_MARK["."], ".")
            return "." if is_plain or not self._has_a_cell(_ONE_GROUP.pattern.encode(), ".") else None
        shown = [
            mark
            for mark, pattern in _SHOWS_ITS_DECIMAL_MARK.items()
            if any(self._has_a_cell(pattern, inside) for inside in ".,")
        ]
        if not shown and self.delimiter == ";":
            return ","
        return shown[0] if len(shown) == 1 else None

    @cached_property
    def has_plain_points(self) -> bool:
        """Whether a number such as 1.250 means what it does in a program, so that the quick readers will do."""
        return b"." not in self.data or self.decimal_mark == "."

    def sizes(self, place: int, words: list[str]) -> tuple[int, int]:
        """Read a header's counts of vertices and edges, and refuse them if they are beyond the limits."""
        if len(words) < 2:
            raise self.error(place, "the header needs the numbers of vertices and edges")
        n, m = (self.whole_number(place, word, "the count") for word in words[:2])
        try:
            if min(n, m) < 0:
                raise InputError("a count in the header is negative")
            graph.check_size(n, m)
        except InputError as error:
            raise self.error(place, str(error)) from None
        return n, m

    def numeric_header(self) -> tuple[int, list[str]]:
        """Return the first line that starts with a number. A title above it is skipped."""
        for seen, (place, line) in enumerate(self.content()):
            words = words_of(line)
            if words and is_number(words[0]):
                return place, words
            if seen == 3:
                break
        raise self.error(0, "no header with the numbers of vertices and edges")
