"""The torch layer: what a device can do, and a graph's adjacency matrix on it, for products with a batch of vectors.

A batch is a B × n tensor, with one chain per row. The host waits for a device only in `to_host`.
"""

import warnings
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from mqo_bench.kernels.arrays import Array, unpack, vector
from mqo_bench.model.graph import Graph
from mqo_bench.solvers.cuts import Cuts

_ENTRIES_PER_BLOCK = 1 << 24
_ROUNDS_BETWEEN_WAITS = 4


def to_host(tensor: Tensor) -> Array:
    return tensor.cpu().numpy()


def to_device(values: Array | float, device: str) -> Tensor:
    return torch.tensor(values, dtype=torch.float32, device=device)


def has_fast_bfloat16(device: str) -> bool:
    if device == "cuda":  # a GPU before Ampere emulates it, more slowly than float32
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


@torch.library.custom_op("mqo_bench::sparse_product", mutates_args=())
def _sparse_product(indptr: Tensor, indices: Tensor, values: Tensor, x: Tensor) -> Tensor:
    """`torch.compile` takes no sparse tensors, but it calls an operator that makes one of its three arrays."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # "Sparse CSR tensor support is in beta state"
        matrix = torch.sparse_csr_tensor(indptr, indices, values, (x.shape[1], x.shape[1]), check_invariants=False)
    return (matrix @ x.T.contiguous()).T.contiguous()


@_sparse_product.register_fake
def _(indptr: Tensor, indices: Tensor, values: Tensor, x: Tensor) -> Tensor:
    return x.new_empty(x.shape)


class DeviceMatrix:
    """`form` is one of `batched.PRODUCTS`. The compiled one is the kernels' own product, and needs no copy of A."""

    def __init__(self, graph: Graph, form: str, device: str, threads: int = 1) -> None:
        self.graph, self.n, self.form, self.device = graph, graph.n, form, device
        self._exact = _csr(graph, torch.float64, device) if graph.is_weighted and form != "compiled" else None
        self.tensors: tuple[Tensor, ...] = ()
        """Those that `times` reads."""
        if form == "compiled":
            self._cuts, self._x, self._product = Cuts(graph, threads), vector(graph.n), vector(graph.n)
        elif form == "sparse":
            self.tensors = _csr(graph, torch.float32, device)
        else:
            self.tensors = (_dense(graph, torch.bfloat16 if form == "bfloat16" else torch.float32, device),)

    def times(self, x: Tensor) -> Tensor:
        """Return x·A in float32.

        In bfloat16, x has 8 significant bits: enough to steer by. A GPU sums in float32, so its product of zeros and
        ones is exact. A CPU rounds the sum too, which still tells 0 from 1.
        """
        if self.form == "compiled":
            return self._times_compiled(x)
        if self.form == "sparse":
            return _sparse_product(*self.tensors, x.float())
        [matrix] = self.tensors
        if self.form == "bfloat16" and x.is_cuda:
            return torch.mm(x.bfloat16(), matrix, out_dtype=torch.float32)
        return (x.to(matrix.dtype) @ matrix).float()

    def _times_compiled(self, x: Tensor) -> Tensor:
        products = np.empty(x.shape, np.float32)
        for row, product in zip(to_host(x), products, strict=True):
            self._x[: self.n] = row
            self._cuts.multiply(self._x, self._product)
            product[:] = self._product[: self.n]
        return torch.from_numpy(products).to(x.device)

    def cuts(self, sides: Tensor) -> Tensor:
        """Return the exact cut of each boolean row, in float64.

        Unweighted, a vertex's count of neighbours across is exact in float32. Only the sum over vertices is not.
        """
        if self.form == "compiled":
            values = [self._cuts.value(self._cuts.spins(side)) for side in to_host(sides)]
            return torch.tensor(values, dtype=torch.float64, device=sides.device)
        if self._exact is not None:
            across = _sparse_product(*self._exact, sides.double())
        elif self.form == "bfloat16" and not sides.is_cuda:
            blocks = self.tensors[0].split(max(1, _ENTRIES_PER_BLOCK // self.n))
            across = torch.cat([block.float() @ sides.T.float() for block in blocks]).T
        else:
            across = self.times(sides)
        return (across.double() * ~sides).sum(1)

    def independent_sets(self, x: Tensor, has_time: Callable[[], bool]) -> Tensor:
        """Round each row to an independent set, which is maximal unless the time runs out.

        As in `swaps.decode`, the entries above ½ go first, and then those above 0. Among them, this is Luby's method: a
        vertex bids the less often the more rivals it has, and is taken if no neighbour bids.
        """
        chosen = torch.zeros_like(x, dtype=torch.bool)
        rank = (x > 0.5).float() + (x > 0) + 1
        """It is 0 once the vertex is taken or ruled out."""
        while to_host(rank.any()) and has_time():
            for _ in range(_ROUNDS_BETWEEN_WAITS):
                waiting = rank == rank.amax(1, keepdim=True).clamp(min=1)
                bids = waiting & (torch.rand_like(x) * (self.times(waiting) + 1) < 1)
                taken = bids & (self.times(bids) == 0)
                chosen |= taken
                rank *= ~taken & (self.times(taken) == 0)
        return chosen

    def descended(self, sides: Tensor, least_gain: float, has_time: Callable[[], bool]) -> Tensor:
        """Flip the best vertex of each row's cut for as long as that gains."""
        spins, is_gaining = torch.where(sides, 1.0, -1.0), torch.ones_like(sides[:, :1])
        while to_host(is_gaining.any()) and has_time():
            for _ in range(_ROUNDS_BETWEEN_WAITS):
                gains, best = (spins * self.times(spins)).max(1, keepdim=True)
                is_gaining = gains > least_gain
                spins.scatter_(1, best, spins.gather(1, best) * torch.where(is_gaining, -1.0, 1.0))
        return spins > 0


def _dense(graph: Graph, dtype: torch.dtype, device: str) -> Tensor:
    matrix = torch.zeros(graph.n, graph.n, dtype=dtype, device=device)
    for start, stop in graph.row_blocks():
        if graph.is_dense:
            block = unpack(graph.bits[start:stop], graph.n).view(np.uint8)
        else:
            rows, columns, weights = graph.entries(start, stop)
            block = np.zeros((stop - start, graph.n), np.float32)
            block[rows - start, columns] = weights
        matrix[start:stop] = torch.from_numpy(block).to(device)
    return matrix


def _csr(graph: Graph, dtype: torch.dtype, device: str) -> tuple[Tensor, ...]:
    sparse = graph.as_sparse()
    values = torch.from_numpy(sparse.weights) if graph.is_weighted else torch.ones(len(sparse.indices))
    index_type = torch.int32 if len(sparse.indices) < 2**31 else torch.int64
    indptr, indices = (torch.from_numpy(array).to(device, index_type) for array in (sparse.indptr, sparse.indices))
    return indptr, indices, values.to(device, dtype)
