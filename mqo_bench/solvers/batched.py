"""A graph's adjacency matrix on a torch device, for products with a batch of column vectors."""

import warnings

import numpy as np
import torch
from torch import Tensor

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import unpack

_ENTRIES_PER_BLOCK = 1 << 24


def has_fast_bfloat16(device: str) -> bool:
    if device == "cuda":
        return bool(torch.cuda.is_bf16_supported())
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


class DeviceMatrix:
    def __init__(self, graph: Graph, form: str, device: str) -> None:
        self.n, self.form, self.device = graph.n, form, device
        self._exact: Tensor | None = None
        if form == "sparse" or graph.is_weighted:
            self._exact = _csr(graph, torch.float64 if graph.is_weighted else torch.float32).to(device)
        if form == "sparse":
            self._matrix = _csr(graph, torch.float32).to(device) if graph.is_weighted else self._exact
            return
        self._matrix = torch.zeros(
            graph.n, graph.n, dtype=getattr(torch, form.replace("dense", "float32")), device=device
        )
        for start, stop in graph.row_blocks():
            if graph.is_dense:
                block = unpack(graph.bits[start:stop], graph.n).view(np.uint8)
            else:
                rows, columns, weights = graph.entries(start, stop)
                block = np.zeros((stop - start, graph.n), np.float32)
                block[rows - start, columns] = weights
            self._matrix[start:stop] = torch.from_numpy(block).to(device)

    def times(self, x: Tensor) -> Tensor:
        """Return A·x in float32. In bfloat16 it has 8 significant bits: enough to steer by, and to tell 0 from 1."""
        assert self._matrix is not None
        return (self._matrix @ x.to(self._matrix.dtype)).float()

    def cuts(self, sides: Tensor) -> Tensor:
        """Return the exact cut of each boolean column, in float64.

        Unweighted, a vertex's count of neighbours across is exact in float32. Only the sum over vertices is not.
        """
        assert self._matrix is not None
        if self._exact is not None:
            across = self._exact @ sides.to(self._exact.dtype)
        else:
            blocks = self._matrix.split(max(1, _ENTRIES_PER_BLOCK // self.n))
            across = torch.cat([block.float() @ sides.float() for block in blocks])
        return (across.double() * ~sides).sum(0)


def _csr(graph: Graph, dtype: torch.dtype) -> Tensor:
    sparse = graph.as_sparse()
    values = torch.from_numpy(sparse.weights) if graph.is_weighted else torch.ones(len(sparse.indices))
    index_type = torch.int32 if len(sparse.indices) < 2**31 else torch.int64
    indptr, indices = (torch.from_numpy(array).to(index_type) for array in (sparse.indptr, sparse.indices))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # "Sparse CSR tensor support is in beta state"
        return torch.sparse_csr_tensor(indptr, indices, values.to(dtype), (graph.n, graph.n), check_invariants=False)
