"""A graph in its in-memory form on disk, to hand to a worker: a JSON header, then the raw arrays."""

import json
import os
from typing import IO, Any

import numpy as np

from mqo_bench.graphs.complement import Complement
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import aligned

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
