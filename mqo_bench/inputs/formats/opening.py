"""What every reader does first: unpack a file, and turn it into text if it is a workbook."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from mqo_bench.errors import InputError
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.inputs.formats import archives, workbooks
from mqo_bench.inputs.formats.source import STDIN, format_suffix, read_bytes
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.options import EdgeRules, InputOptions

Members = Sequence[Callable[[], LabelledGraph]]
"""What the reader of a file that may hold several graphs returns. Each is built only when it is called."""


@dataclass
class OpenedFile:
    data: bytes
    suffix: str
    """That of the file inside an archive. A workbook or an .npz has its usual one, whatever it is called."""
    options: InputOptions
    rules: EdgeRules
    has_spins: bool = False

    @property
    def is_array(self) -> bool:
        return self.data.startswith(b"\x93NUMPY") or self.suffix in (".npy", ".npz")

    def text(self, sheets: Sequence[str] = ("edges", "links")) -> Text:
        """Return the text, and let go of the bytes, which may be gigabytes. A workbook's is that of one of `sheets`."""
        data, self.data = self.data, b""
        text = Text(workbooks.sheet_as_text(data, sheets) if self.suffix == ".xlsx" else data, self.rules)
        text.options, text.suffix, text.has_spins = self.options, self.suffix, self.has_spins
        return text


def open_file(
    path: str | os.PathLike[str], options: InputOptions | None = None, rules: EdgeRules | None = None
) -> OpenedFile:
    data, suffix = read_bytes(os.fspath(path)), format_suffix(os.fspath(path))
    if archives.is_archive(data):
        name, data = archives.opened(data)
        suffix = format_suffix(name)
        if archives.is_archive(data) and suffix not in (".npz", ".xlsx", ".pt"):
            raise InputError("the archive holds another archive; unpack it first")
        if archives.is_archive(data):
            archives.opened(data)  # checks the size of one that lay inside another
    if not data or data.isspace():
        raise InputError("the file is empty")
    return OpenedFile(data, suffix, options or InputOptions(), rules or EdgeRules())


def shown_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if os.fspath(path) == STDIN else os.fspath(path)


@contextmanager
def naming_the_file(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name before any error in reading it."""
    try:
        yield
    except InputError as error:
        raise error.prefixed(shown_name(path) + (", " if str(error).startswith("line ") else ": ")) from None
    except MemoryError:
        raise InputError(f"{shown_name(path)}: the graph does not fit in this machine's memory") from None
