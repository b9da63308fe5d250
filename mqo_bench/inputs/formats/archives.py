"""A zip or tar archive that holds one graph, and the kinds of zip that are graphs themselves."""

import io
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits
from mqo_bench.inputs.formats.source import unpacked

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
        limits.check_unpacked_size(sum(size for size, _ in members.values()), len(data))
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
        limits.check_unpacked_size(len(content), len(data))
        return PurePosixPath(names[0]).name, content
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, tarfile and zlib each have many ways to say that bytes are damaged
        raise InputError(f"the archive is cut short or damaged ({str(error)[:100]})") from None
