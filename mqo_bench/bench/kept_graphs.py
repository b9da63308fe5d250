"""The user's own graphs beside their runs, for an audit elsewhere. Only a graph and its labels are kept."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from mqo_bench.bench.record import Record
from mqo_bench.inputs.solution_files import spelled
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Complement, Graph, check_size
from mqo_bench.model.labelled import LabelledGraph, ListedPairs, Model
from mqo_bench.model.program import Constraints, Program

FOLDER = "own-graphs"
MOST_MEGABYTES = 100
"""What a pack takes along unless it is told otherwise. It is the most that common hosts of repositories take."""


def file_name(record: Record) -> str:
    identity = json.dumps([record.problem, record.graph], sort_keys=True)
    return f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.graph.npz"


def as_bytes(loaded: LabelledGraph) -> bytes:
    graph, model = loaded.graph, loaded.model
    facts: dict[str, Any] = {"n": graph.n, "labels": list(map(spelled, loaded.labels))}
    facts |= {"is_complement": isinstance(graph, Complement), "is_program": isinstance(graph, Program)}
    arrays = (graph.original if isinstance(graph, Complement) else graph).arrays()
    if model is not None:
        facts["model"] = {"has_spins": model.has_spins, "sense": model.sense, "offset": float(model.offset)}
        arrays |= {f"model_{name}": each for name, each in model.pairs.listed()._asdict().items()}
        arrays["model_linear"] = model.linear
    np.savez_compressed(out := io.BytesIO(), facts=np.frombuffer(json.dumps(facts).encode(), np.uint8), **arrays)  # type: ignore[arg-type]
    return out.getvalue()


def _checked(graph: Graph) -> Graph:
    """The kernels check no index, so a stranger's arrays must be found sound first."""
    if graph.is_dense:
        is_sound = graph.bits.dtype == np.int64 and len(graph.bits) == graph.n <= 64 * graph.bits.shape[1]
    else:
        starts, ends = graph.indptr, graph.indices
        is_sound = len(starts) == graph.n + 1 and starts[0] == 0 and starts[-1] == len(ends)
        is_sound &= bool(np.all(np.diff(starts) >= 0) and np.all((ends >= 0) & (ends < graph.n)))
    if not is_sound or len(graph.weights) not in (0, len(graph.indices)) or len(graph.worth) != graph.n:
        raise ValueError("its arrays are no graph")
    return graph


def read(path: Path) -> LabelledGraph:
    """Raises ValueError if the file is damaged."""
    try:
        with path.open("rb") as file:
            arrays: dict[str, Array] = dict(np.load(file, allow_pickle=False))
        facts = json.loads(arrays.pop("facts").tobytes())
        check_size(n := facts["n"])
        terms = {name.removeprefix("model_"): arrays.pop(name) for name in list(arrays) if name.startswith("model_")}
        graph = _checked(Program.from_arrays(n, arrays) if facts["is_program"] else Graph(n, **arrays))
        model = None
        if terms:
            constraints = graph.constraints if isinstance(graph, Program) else Constraints.none()
            model = Model(terms.pop("linear"), ListedPairs(**terms), constraints=constraints, **facts["model"])
        return LabelledGraph(Complement(graph) if facts["is_complement"] else graph, facts["labels"], model=model)
    except MemoryError:
        raise
    except Exception as error:  # NumPy, zipfile and zlib each have many ways to say so
        raise ValueError(str(error)[:100]) from None
