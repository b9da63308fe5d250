"""NetworkX's pickles and PyTorch Geometric's `.pt` files, read without running any code.

Nothing that a file names is imported. Each class that we know has a stand-in, which only holds what it is given.
"""

import io
import pickle
import re
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.opening import Members, OpenedFile
from mqo_bench.inputs.objects import graph_from_object
from mqo_bench.model.labelled import LabelledGraph

_GRAPHS = ("Graph", "DiGraph", "MultiGraph", "MultiDiGraph")
_GEOMETRIC = ("data.Data", "data.DataEdgeAttr", "data.DataTensorAttr", "storage.GlobalStorage")
_SAFE_TORCH = "2.6"
"""In earlier releases a file could run code in spite of `weights_only` (CVE-2025-32434)."""


class _StandIn:
    arguments: tuple[Any, ...] = ()
    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


def _stand_in(name: str) -> type:
    """Each file has its own, as a pickle can set a class's attributes."""
    return type(name, (_StandIn,), {})


def _numpy_number(dtype: Any, data: bytes) -> Any:
    [code, *_], [_, byte_order, *_] = dtype.arguments, dtype.state
    if code[0] not in "biufU":
        raise InputError(f"it holds a NumPy value of the type {code!r:.20}, which is no plain number or text")
    return np.frombuffer(data, byte_order + code)[0].item()


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        library = module.partition(".")[0]
        if library == "numpy" and name == "scalar":
            return lambda *arguments: _numpy_number(*arguments)
        if (module, name) == ("_codecs", "encode"):  # how protocol 2 writes bytes
            return lambda text, _: text.encode("latin-1")
        plain = {"set": set, "frozenset": frozenset, "dict": dict, "list": list, "OrderedDict": OrderedDict}
        if module in ("builtins", "__builtin__", "collections") and name in plain:
            return plain[name]
        is_an_array = library == "numpy" and name in ("dtype", "ndarray", "_reconstruct", "_frombuffer")
        if is_an_array or (module.startswith("networkx.classes.") and (name in _GRAPHS or name.endswith("View"))):
            return _stand_in(name)
        raise InputError(f"the pickle needs {f'{module}.{name}'[:80]}, which could run code; save the graph as GraphML")


def _network(pickled: Any) -> Any:
    import networkx

    kind = type(pickled).__name__
    if not isinstance(pickled, _StandIn) or kind not in _GRAPHS:
        raise InputError(f"the pickle holds a {kind[:40]}, and no NetworkX graph or list of them")
    state, graph = pickled.state, getattr(networkx, kind)()
    graph.add_nodes_from(state.get("_node", state.get("node")).items())
    for u, neighbours in state.get("_adj", state.get("adj")).items():
        for v, data in neighbours.items():
            graph.add_edges_from([(u, v, *each) for each in data.items()] if "Multi" in kind else [(u, v, data)])
    return graph


def _loaded(make: Any, file: OpenedFile) -> LabelledGraph:
    try:
        return graph_from_object(make(), file.rules, file.options)
    except (AttributeError, TypeError, KeyError, IndexError) as error:
        raise InputError(f"its graph is damaged ({str(error)[:100]})") from None


def read_pickle(file: OpenedFile) -> Members:
    try:
        content = _Unpickler(io.BytesIO(file.data)).load()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise InputError(f"the pickle is cut short or damaged ({str(error)[:100]})") from None
    graphs = content if isinstance(content, list | tuple) else [content]
    return [partial(_loaded, partial(_network, each), file) for each in graphs]


def _state(pickled: Any) -> Any:
    """Once PyTorch Geometric has been imported, torch may take its own classes in place of the stand-ins."""
    if isinstance(pickled, _StandIn):
        return pickled.state
    return vars(pickled) if type(pickled).__module__.startswith("torch_geometric.") else pickled


def _attributes(data: Any) -> Mapping[str, Any]:
    """Return the tensors of a `Data`, which since version 2 are in its store, or of a dictionary."""
    state = _state(data)
    if isinstance(state, Mapping) and "_store" in state:
        store = _state(state["_store"])  # which has a data set's `_num_nodes` beside the tensors
        state = {**store, **store["_mapping"]}
    if not isinstance(state, Mapping) or "edge_index" not in state:
        raise InputError("it holds no graph with an edge_index")
    return state


def _data(attributes: Mapping[str, Any]) -> SimpleNamespace:
    """As in PyTorch Geometric, the vertices are counted by `num_nodes`, or else by their features."""
    features = (len(attributes[name]) for name in ("x", "pos") if attributes.get(name) is not None)
    n = attributes.get("num_nodes") or attributes.get("__num_nodes__") or next(features, None)
    return SimpleNamespace(**{**attributes, "num_nodes": n and int(n)})


def _uncollated(joined: Mapping[str, Any], slices: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """An `InMemoryDataset` joins its graphs' tensors end to end, and keeps where each begins."""
    spans = {name: list(pairwise(starts.tolist())) for name, starts in slices.items() if hasattr(joined[name], "shape")}
    for place in range(len(spans["edge_index"])):
        own = {name: slice(*each[place]) for name, each in spans.items()}
        graph = {name: joined[name][..., span] if "index" in name else joined[name][span] for name, span in own.items()}
        yield graph | ({"num_nodes": joined["_num_nodes"][place]} if "_num_nodes" in joined else {})


def read_geometric(file: OpenedFile) -> Members:
    import torch

    if torch.__version__ < _SAFE_TORCH:
        raise InputError(
            f"only torch {_SAFE_TORCH} or newer can load a .pt file safely, and this is {torch.__version__}"
        )
    known = [(_stand_in(name), f"torch_geometric.data.{name}") for name in _GEOMETRIC]
    try:
        with torch.serialization.safe_globals(known), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
            content = torch.load(io.BytesIO(file.data), map_location="cpu", weights_only=True)
    except pickle.UnpicklingError as error:
        needed = re.search(r"GLOBAL (\S{1,80})", str(error))
        raise InputError(f"it needs {needed[1] if needed else 'more than tensors'}, which could run code") from None
    except Exception as error:
        raise InputError(f"it is cut short or damaged ({str(error).splitlines()[0][:100]})") from None
    if isinstance(content, torch.Tensor):
        return [partial(_loaded, lambda: content, file)]
    graphs = content if isinstance(content, list | tuple) else [content]
    if isinstance(content, tuple) and len(content) in (2, 3) and isinstance(content[1], dict | None):
        graphs = list(_uncollated(_attributes(content[0]), content[1])) if content[1] else content[:1]
    return [partial(_loaded, lambda each=each: _data(_attributes(each)), file) for each in graphs]
