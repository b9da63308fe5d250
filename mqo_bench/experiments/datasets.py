"""The public graphs of the bundled experiments: finding them on disk, and downloading them."""

import hashlib
import os
import posixpath
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path

from mqo_bench.errors import InputError, unknown
from mqo_bench.experiments.definitions import plain_name
from mqo_bench.inputs.format_table import COMPRESSION_SUFFIXES
from mqo_bench.support.paths import cache_root
from mqo_bench.support.whole_files import replacing

MIRROR = "MQO_BENCH_MIRROR"
"""The environment variable that replaces the host, for a mirror with the same paths."""
_HOST = "https://raw.githubusercontent.com"
_LARGEST_DOWNLOAD = 1 << 28


class DownloadFailed(Exception):
    pass


@dataclass(frozen=True)
class Download:
    url: str
    sha256: str
    """Empty where it is not known. Then the file is checked by its numbers of vertices and edges."""
    n: int
    m: int

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]


def default_folder() -> Path:
    return cache_root() / "data"


def _without_compression(name: str) -> str:
    return Path(name).stem if name.endswith(COMPRESSION_SUFFIXES) else name


def find(file: str, dataset: str, folders: Sequence[Path], *, in_any_format: bool = True) -> Path | None:
    """Look below the user's folders, then in the cache, for a graph in any compression."""
    name_of = plain_name if in_any_format else _without_compression
    for folder in [*folders, default_folder() / dataset] if dataset else folders:
        matches = [path for path in sorted(folder.rglob("*")) if name_of(path.name) == name_of(file) and path.is_file()]
        if matches:
            return min(matches, key=lambda path: (path.name != file, path.parent.name != dataset))
    return None


def downloads(dataset: str) -> list[Download]:
    catalogue = tomllib.loads(Path(__file__).with_name("datasets.toml").read_text(encoding="utf-8"))
    if dataset not in catalogue:
        raise unknown("data set", dataset, catalogue)
    host, base = os.environ.get(MIRROR, _HOST).rstrip("/"), catalogue[dataset]["base"]
    files = catalogue[dataset]["files"]
    return [Download(host + posixpath.join("/", base, path), sha256, n, m) for path, n, m, sha256 in files]


def _mismatch(download: Download, path: Path) -> str | None:
    if download.sha256:
        return None if hashlib.sha256(path.read_bytes()).hexdigest() == download.sha256 else "its checksum is wrong"
    from mqo_bench.inputs.formats import read_graph

    try:
        graph = read_graph(path).graph
    except InputError:
        return "it is not a whole graph file"
    return None if (graph.n, graph.m) == (download.n, download.m) else "it is not the expected graph"


def _download(download: Download, path: Path) -> None:
    from urllib.request import urlopen

    try:
        with urlopen(download.url, timeout=30) as response:
            data = response.read(_LARGEST_DOWNLOAD)
    except (OSError, HTTPException, ValueError) as error:
        if not hasattr(error, "code") and not isinstance(error, HTTPException):  # no server answered at all
            raise DownloadFailed(f"cannot download {download.url}: {getattr(error, 'reason', error)}") from None
        raise InputError(str(error)) from None
    with replacing(path) as partial:
        partial.write_bytes(data)
        if reason := _mismatch(download, partial):
            raise InputError(f"{reason}, so it was not kept")


def fetch(wanted: Sequence[Download], folder: Path) -> Iterator[tuple[Download, bool, str]]:
    """Bring each file into `folder`. Yield it, whether it is there now, and what happened."""
    for download in wanted:
        path = folder / download.name
        checked = "checksum verified" if download.sha256 else "no checksum is known; n and m verified"
        if path.is_file() and not _mismatch(download, path):
            yield download, True, f"already here, {checked}"
            continue
        try:
            _download(download, path)
            yield download, True, f"downloaded, {checked}"
        except InputError as error:
            yield download, False, str(error)
