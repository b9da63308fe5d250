"""The torch layer: what a device can do, and a graph's adjacency matrix on it, for products with a batch of vectors.

A batch is a B × n tensor, with one chain per row.
"""

import warnings

import numpy as np
import torch
from torch import Tensor

from mqo_bench.kernels.arrays import unpack, vector
from mqo_bench.model.graph import Graph
from mqo_bench.solvers.cuts import Cuts

_ENTRIES_PER_BLOCK = 1 << 24


def has_fast_bfloat16(device: str) -> bool:
    if device == "cuda":  # a GPU before Ampere emulates it, more slowly than float32
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


class DeviceMatrix:
    """`form` is one of `batched.PRODUCTS`. The compiled one is the kernels' own product, and needs no copy of A."""

    def __init__(self, graph: Graph, form: str, device: str, threads: int = 1) -> None:
        self.n, self.form, self.device = graph.n, form, device
        self._exact: Tensor | None = None
        self._matrix: Tensor | None = None
        if form == "compiled":
            self._cuts, self._x, self._product = Cuts(graph, threads), vector(graph.n), vector(graph.n)
            return
        if form == "sparse" or graph.is_weighted:
            self._exact = _csr(graph, torch.float64 if graph.is_weighted else torch.float32).to(device)
        if form == "sparse":
            self._matrix = _csr(graph, torch.float32).to(device) if graph.is_weighted else self._exact
            return
        dtype = torch.bfloat16 if form == "bfloat16" else torch.float32
        self._matrix = torch.zeros(graph.n, graph.n, dtype=dtype, device=device)
        for start, stop in graph.row_blocks():
            if graph.is_dense:
                block = unpack(graph.bits[start:stop], graph.n).view(np.uint8)
            else:
                rows, columns, weights = graph.entries(start, stop)
                block = np.zeros((stop - start, graph.n), np.float32)
                block[rows - start, columns] = weights
            self._matrix[start:stop] = torch.from_numpy(block).to(device)

    def times(self, x: Tensor) -> Tensor:
        """Return x·A in float32. In bfloat16 it has 8 significant bits: enough to steer by, and to tell 0 from 1."""
        if self._matrix is None:
            return self._times_compiled(x)
        x = x.to(self._matrix.dtype)
        return ((self._matrix @ x.T.contiguous()).T.contiguous() if self.form == "sparse" else x @ self._matrix).float()

    def _times_compiled(self, x: Tensor) -> Tensor:
        products = np.empty(x.shape, np.float32)
        for row, product in zip(x.cpu().numpy(), products, strict=True):
            self._x[: self.n] = row
            self._cuts.multiply(self._x, self._product)
            product[:] = self._product[: self.n]
        return torch.from_numpy(products).to(x.device)

    def cuts(self, sides: Tensor) -> Tensor:
        """Return the exact cut of each boolean row, in float64.

        Unweighted, a vertex's count of neighbours across is exact in float32. Only the sum over vertices is not.
        """
        if self._matrix is None:
            values = [self._cuts.value(self._cuts.spins(side)) for side in sides.cpu().numpy()]
            return torch.tensor(values, dtype=torch.float64, device=sides.device)
        if self._exact is not None:
            across = self._exact @ sides.T.to(self._exact.dtype).contiguous()
        else:
            blocks = self._matrix.split(max(1, _ENTRIES_PER_BLOCK // self.n))
            across = torch.cat([block.float() @ sides.T.float() for block in blocks])
        return (across.T.double() * ~sides).sum(1)


def _csr(graph: Graph, dtype: torch.dtype) -> Tensor:
    sparse = graph.as_sparse()
    values = torch.from_numpy(sparse.weights) if graph.is_weighted else torch.ones(len(sparse.indices))
    index_type = torch.int32 if len(sparse.indices) < 2**31 else torch.int64
    indptr, indices = (torch.from_numpy(array).to(index_type) for array in (sparse.indptr, sparse.indices))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # "Sparse CSR tensor support is in beta state"
        return torch.sparse_csr_tensor(indptr, indices, values.to(dtype), (graph.n, graph.n), check_invariants=False)
