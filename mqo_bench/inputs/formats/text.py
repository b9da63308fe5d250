"""A file as text: decoded into lines, whose numbers errors can cite."""

import codecs
import math
import re
from collections.abc import Iterator

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits
from mqo_bench.inputs.options import EdgeRules

COMMENT_MARKS = ("#", "%", "//")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def words_of(line: str) -> list[str]:
    """Split a line of a numeric format. Semicolons and quotes are what a spreadsheet leaves in one."""
    return line.replace(";", " ").replace('"', " ").replace("−", "-").split()


class Text:
    """UTF-8 text with plain newlines. A place in it is a byte offset."""

    def __init__(self, data: bytes, rules: EdgeRules | None = None) -> None:
        self.rules = rules or EdgeRules()
        self.notes: list[str] = []
        self.guessed_encoding = False
        self.vertex_weights: dict[int, float] = {}
        self.vertex_weight_fault = ""
        data = self._as_utf8(data).removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self.data = data if data.endswith(b"\n") else data + b"\n"
        self.array = np.frombuffer(self.data, np.uint8)
        if (place := self.data.find(b"\0")) >= 0:
            raise self.error(place, "a NUL byte, so this is not text in a known format")

    def _as_utf8(self, data: bytes) -> bytes:
        encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
        if (
            not encoding
            and len(data) > 3
            and data[:4].count(0) == 2
            and (data[0] == data[2] == 0 or data[1] == data[3] == 0)
        ):
            encoding = "utf-16-le" if data[0] else "utf-16-be"
        if not encoding and data.isascii():
            return data
        if declared := re.match(rb"""<\?xml[^>]*encoding=["']((?i:iso-8859|windows)-[0-9]+)""", data):
            encoding = declared[1].decode()
        try:
            return data.decode(encoding or "utf-8").encode()
        except (UnicodeError, LookupError):
            if encoding:
                raise InputError(f"the file is cut short, or is not valid {encoding.upper()}") from None
        self.guessed_encoding = True
        # Latin-1 for the five bytes that Windows-1252 leaves undefined, so that different names stay different.
        table = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 160)}
        return data.decode("latin-1").translate(table).encode()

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

    def cut_short(self, cause: str) -> InputError:
        return self.error(len(self.data), f"the file is cut short: {cause}")

    def whole_number(self, place: int, word: str, what: str) -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,30}([.,]0*)?", word):
            raise self.error(place, f"{what} {word[:40]!r} is not a whole number")
        return int(re.split("[.,]", word)[0])

    def edge_weight(self, place: int, word: str) -> float:
        """Do as `weight`, but let any spelling of "no number" pass where the weights are going to be ignored."""
        is_blank = re.fullmatch(r"(?i)[+-]?(nan?|inf(inity)?|n/a|null|none|[0-9.]+e\+?[3-9][0-9]{2,})?", word.strip())
        return math.nan if is_blank and not self.rules.needs_weights else self.weight(place, word)

    def weight(self, place: int, word: str) -> float:
        word = word.replace("−", "-")
        if not is_number(word) or not math.isfinite(value := float(word.replace(",", "."))):
            raise self.error(place, f"the weight {word[:40]!r} is not a finite number")
        if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", word) and not any("decimal" in n for n in self.notes):
            self.notes.append(f"read the comma in {word!r} as a decimal comma, not as a thousands separator")
        return value

    def sizes(self, place: int, words: list[str]) -> tuple[int, int]:
        """Read a header's counts of vertices and edges, and refuse them if they are beyond the limits."""
        if len(words) < 2:
            raise self.error(place, "the header needs the numbers of vertices and edges")
        n, m = (self.whole_number(place, word, "the count") for word in words[:2])
        try:
            if min(n, m) < 0:
                raise InputError("a count in the header is negative")
            limits.check_size(n, m)
        except InputError as error:
            raise self.error(place, str(error)) from None
        return n, m

    def note_title(self, place: int) -> None:
        self.notes.append(f"skipped line {self.line_number(place)} as a title")

    def numeric_header(self) -> tuple[int, list[str]]:
        """Return the first line that starts with a number. A title above it is skipped."""
        for seen, (place, line) in enumerate(self.content()):
            words = words_of(line)
            if words and is_number(words[0]):
                return place, words
            if seen == 3:
                break
            self.note_title(place)
        raise self.error(0, "no header with the numbers of vertices and edges")
