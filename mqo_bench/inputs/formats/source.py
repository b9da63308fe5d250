"""A file's bytes: read and decompressed within limits."""

import bz2
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits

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
            limits.check_unpacked_size(size, size)
            with Path(path).open("rb") as file:
                data = file.read() if size else _read_stream(file)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    return unpacked(data)


def _read_stream(stream: Any) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        data.write(chunk)
        limits.check_unpacked_size(data.tell(), data.tell())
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
                    limits.check_unpacked_size(size, len(data))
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
