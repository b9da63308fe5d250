"""What every reader does first: unpack a file, and turn it into text if it is a workbook."""

import bz2
import csv
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.text import Text, in_one_line
from mqo_bench.inputs.options import EdgeRules, InputOptions
from mqo_bench.model import graph
from mqo_bench.model.labelled import LabelledGraph

STDIN = "-"
COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", gzip.open),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\0", lzma.open),
}

_CHUNK = 1 << 24


def format_suffix(path: str | Path) -> str:
    """Return the suffix that names the format, in lower case, past any that names a compression."""
    path = Path(str(path).lower())
    return (path.with_suffix("") if path.suffix in COMPRESSIONS else path).suffix


def read_bytes(path: str | Path) -> bytes:
    try:
        if str(path) == STDIN:
            data = _read_stream(sys.stdin.buffer)
        else:
            size = Path(path).stat().st_size
            graph.check_unpacked_size(size, size)
            with Path(path).open("rb") as file:
                data = file.read() if size else _read_stream(file)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    return unpacked(data)


def _read_stream(stream: Any) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        data.write(chunk)
        graph.check_unpacked_size(data.tell(), data.tell())
    return data.getvalue()


def unpacked(data: bytes) -> bytes:
    """Undo a compression, if there is one. What expands suspiciously is measured before any more of it is kept."""
    for suffix, (magic, opener) in COMPRESSIONS.items():
        if not data.startswith(magic) or (suffix == ".bz2" and not data[3:4].isdigit()):
            continue
        try:
            with opener(io.BytesIO(data)) as stream:
                kept, size = io.BytesIO(), 0
                while chunk := stream.read(_CHUNK):
                    size += len(chunk)
                    graph.check_unpacked_size(size, len(data))
                    if size <= min(max(_CHUNK, 20 * len(data)), 1 << 30):
                        kept.write(chunk)
                if kept.tell() == size:
                    return kept.getvalue()
                stream.seek(0)
                return bytes(stream.read(size))
        except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
            cause = "is cut short" if isinstance(error, EOFError) else f"is damaged ({error})"
            raise InputError(f"the {suffix[1:]} archive {cause}") from None
    return data


_NO_GRAPH = re.compile(r"(?i)(^|/)(\.[^./]|__macosx|readme|licen[cs]e|meta\.|ent\.)|\.(md|html?|pdf|png|jpe?g|bib)$")
"""The names of the files that come beside a graph."""


def is_archive(data: bytes) -> bool:
    return data.startswith((b"PK\3\4", b"PK\5\6")) or data[257:262] == b"ustar"


def _members(data: bytes) -> dict[str, tuple[int, Callable[[], bytes]]]:
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        files = (each for each in archive.infolist() if not each.is_dir())
        return {each.filename: (each.file_size, partial(archive.read, each)) for each in files}
    tar = tarfile.open(fileobj=io.BytesIO(data), mode="r:")  # noqa: SIM115  # it is all in memory

    def read(member: tarfile.TarInfo) -> bytes:
        return (tar.extractfile(member) or io.BytesIO()).read()

    return {each.name: (each.size, partial(read, each)) for each in tar if each.isfile()}


def opened(data: bytes) -> tuple[str, bytes]:
    """Return the name and content of the one graph. An .npz, .xlsx or .pt comes back whole, named by its suffix."""
    try:
        members = _members(data)
        graph.check_unpacked_size(sum(size for size, _ in members.values()), len(data))
        if "xl/workbook.xml" in members:
            return "a.xlsx", data
        if any(name.endswith("/data.pkl") for name in members):
            return "a.pt", data
        if members and all(name.endswith(".npy") for name in members):
            return "a.npz", data
        if len(names := [name for name in members if not _NO_GRAPH.search(name)]) != 1:
            held = f"{len(names)} files, such as {', '.join(map(repr, names[:3]))[:150]}" if names else "no graph"
            raise InputError(f"the archive holds {held}; unpack it, and give the one with the graph")
        content = unpacked(members[names[0]][1]())
        graph.check_unpacked_size(len(content), len(data))
        return PurePosixPath(names[0]).name, content
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, tarfile and zlib each have many ways to say that bytes are damaged
        raise InputError(f"the archive is cut short or damaged ({str(error)[:100]})") from None


_LAST_ROW = 1 << 20
"""Excel's."""


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()
    for count, row in enumerate(sheet.values):
        if count > _LAST_ROW:
            raise InputError(f"the sheet {sheet.title!r} has a cell beyond the last row that a sheet can have")
        yield row


def _has_a_row_of(sheet: Any, cells: int) -> bool:
    return any(row and sum(cell is not None for cell in row) >= cells for row in _rows(sheet))


def sheet_as_text(data: bytes, names: Sequence[str]) -> bytes:
    """Return the sheet that has one of these names, or else the only table, as tab-separated text."""
    import openpyxl

    with in_one_line("as an .xlsx workbook"):
        sheets, out = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets, io.StringIO()
        if len(sheets) > 1:
            named = [sheet for sheet in sheets if sheet.title.lower() in names]
            tables = named or [sheet for sheet in sheets if _has_a_row_of(sheet, 2)]
            sheets = tables or [sheet for sheet in sheets if _has_a_row_of(sheet, 1)]
        if len(sheets) > 1:
            both = f"{sheets[0].title!r} and {sheets[1].title!r}"
            raise InputError(f"the sheets {both} each hold a table; call the right one {names[0]!r}, or save it alone")
        writer = csv.writer(out, delimiter="\t")
        for row in (row for sheet in sheets for row in _rows(sheet)):
            if row:
                writer.writerow(row)
                graph.check_unpacked_size(out.tell(), len(data))
            else:
                out.write("\n")
    if out.getvalue().isspace() or not out.tell():
        raise InputError("the workbook is empty")
    return out.getvalue().encode()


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
        text = Text(sheet_as_text(data, sheets) if self.suffix == ".xlsx" else data, self.rules)
        text.options, text.suffix, text.has_spins = self.options, self.suffix, self.has_spins
        return text


def open_file(
    path: str | os.PathLike[str], options: InputOptions | None = None, rules: EdgeRules | None = None
) -> OpenedFile:
    data, suffix = read_bytes(os.fspath(path)), format_suffix(os.fspath(path))
    if is_archive(data):
        name, data = opened(data)
        suffix = format_suffix(name)
        if is_archive(data) and suffix not in (".npz", ".xlsx", ".pt"):
            raise InputError("the archive holds another archive; unpack it first")
        if is_archive(data):
            opened(data)  # checks the size of one that lay inside another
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
