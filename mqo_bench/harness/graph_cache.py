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
from mqo_bench.support.locks import locked
from mqo_bench.support.paths import cache_root
from mqo_bench.support.whole_files import replacing

_DEFAULT_BYTES, _MOST_GRAPHS = 4e9, 300


def open_graph(key: str, build: Callable[[], Graph]) -> IO[bytes]:
    """Return the open file of a graph, building it if need be. An open file outlives its eviction."""
    folder, name = cache_root() / "graphs", hashlib.sha256(f"{__version__} {key}".encode()).hexdigest()[:24]
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.graph"
    file: IO[bytes]
    with locked(folder / f"{name[:2]}.lock"):
        with suppress(OSError):
            file = path.open("rb")
            try:
                graph_file.read_header(file)
                os.utime(file.fileno())
                return file
            except (ValueError, KeyError, TypeError):
                file.close()
        graph = build()
        with replacing(path) as partial:
            file = partial.open("w+b")
            graph_file.save(graph, file)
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
                entries.append((status.st_mtime, status.st_size, path))
            elif path.suffix == ".partial" and status.st_mtime < time.time() - 600:
                path.unlink()
    for rank, (_, size, path) in enumerate(sorted(entries, reverse=True)):
        room -= size
        if rank and (room < 0 or rank >= _MOST_GRAPHS):
            path.unlink(missing_ok=True)
