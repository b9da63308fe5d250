"""A graph in its in-memory form on disk, to hand to a worker: a JSON header, then the raw arrays."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from mqo_bench import __version__
from mqo_bench.bench.machine import megabytes_from
from mqo_bench.kernels.arrays import aligned
from mqo_bench.model.graph import Complement, Graph
from mqo_bench.model.program import Program
from mqo_bench.support.files import are_intact, cache_root, locked, replacing, write_checksums

_HEADER = 4096


def save(graph: Graph, file: IO[bytes]) -> None:
    arrays = graph.arrays()
    layout = {name: [array.dtype.str, array.shape] for name, array in arrays.items()}
    header = {"n": graph.n, "m": graph.m, "fingerprint": graph.fingerprint, "arrays": layout}
    header["bytes"] = sum(array.nbytes for array in arrays.values())
    header["is_complement"], header["is_program"] = isinstance(graph, Complement), isinstance(graph, Program)
    file.write(json.dumps(header).encode().ljust(_HEADER))
    for array in arrays.values():
        file.write(array.reshape(-1).data)
    file.flush()


def read_header(file: IO[bytes]) -> dict[str, Any]:
    """Raises ValueError if the file is damaged."""
    header: dict[str, Any] = json.loads(os.pread(file.fileno(), _HEADER, 0))
    if os.fstat(file.fileno()).st_size != _HEADER + header["bytes"]:
        raise ValueError("the graph file is cut short")
    return header


def load(file: IO[bytes], *, mapped: bool) -> Graph:
    """Map the graph read-only, or copy it into memory of our own, where huge pages make the kernels faster."""
    header, offset, arrays = read_header(file), _HEADER, {}
    for name, (dtype, shape) in header["arrays"].items():
        size = int(np.prod(shape))
        if mapped and size:
            array = np.asarray(np.memmap(file, dtype, "r", offset, size))
        else:
            array, done = aligned(size, dtype), 0
            while done < array.nbytes:
                done += os.preadv(file.fileno(), [array.view(np.uint8)[done : done + (1 << 30)].data], offset + done)
        arrays[name] = array.reshape(shape)
        offset += array.nbytes
    graph = Program.from_arrays(header["n"], arrays) if header.get("is_program") else Graph(header["n"], **arrays)
    if header.get("is_complement"):
        graph = Complement(graph)
    vars(graph).update(m=header["m"], fingerprint=header["fingerprint"])
    return graph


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
            save(graph, file)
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
