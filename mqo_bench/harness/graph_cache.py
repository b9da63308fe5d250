"""A bounded cache of graphs on disk, so that a large one is generated once for all its solvers."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

from mqo_bench import __version__
from mqo_bench.graphs.graph import Graph
from mqo_bench.harness import graph_file
from mqo_bench.harness.machine import megabytes_from
from mqo_bench.support.checksums import are_intact, write_checksums
from mqo_bench.support.locks import locked
from mqo_bench.support.paths import cache_root
from mqo_bench.support.whole_files import replacing

_DEFAULT_BYTES, _MOST_GRAPHS = 4e9, 300
_CHECKSUM = ".sha256"
_known_intact: set[tuple[Path, int, int]] = set()
"""The path, size and time of writing of each file that this process has checked. Once is enough for all its runs."""


def _version_of(path: Path) -> tuple[Path, int, int]:
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


def _open_if_intact(path: Path) -> IO[bytes] | None:
    with suppress(OSError):
        version = _version_of(path)
        if version in _known_intact or are_intact([path], path.with_suffix(_CHECKSUM)):
            _known_intact.add(version)
            os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))  # eviction goes by the time of access
            return path.open("rb")
    return None


def open_graph(key: str, build: Callable[[], Graph]) -> IO[bytes]:
    """Return the open file of a graph, building it if it is absent or damaged. An open file outlives its eviction."""
    folder, name = cache_root() / "graphs", hashlib.sha256(f"{__version__} {key}".encode()).hexdigest()[:24]
    path = folder / f"{name}.graph"
    with locked(folder / f"{name[:2]}.lock"):
        if cached := _open_if_intact(path):
            return cached
        graph = build()
        with replacing(path) as partial:
            file = partial.open("w+b")
            graph_file.save(graph, file)
        with suppress(FileNotFoundError):  # another command may have evicted it already
            write_checksums([path], path.with_suffix(_CHECKSUM))
            _known_intact.add(_version_of(path))
    _evict(folder)
    return file


def _evict(folder: Path) -> None:
    """Remove the least recently used graphs beyond the bounds, and what killed writers left behind."""
    room, entries = megabytes_from("MQO_BENCH_GRAPH_CACHE_MB"), []
    room = _DEFAULT_BYTES if room is None else room
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            status = path.stat()
            if path.suffix == ".graph":
                entries.append((status.st_atime, status.st_size, path))
            elif path.suffix == ".partial" and status.st_mtime < time.time() - 600:
                path.unlink()
    for rank, (_, size, path) in enumerate(sorted(entries, reverse=True)):
        room -= size
        if rank and (room < 0 or rank >= _MOST_GRAPHS):
            path.unlink(missing_ok=True)
            path.with_suffix(_CHECKSUM).unlink(missing_ok=True)
