"""A graph set up for annealing 32 cuts side by side, and for combining cuts region by region.

A sweep is cut into stretches whose vertices have about the same degree, and so share a temperature.
At one temperature the vertices of high degree freeze first, each on whichever side it happens to be, and the rest of
the cooling cannot mend that. Keeping them hotter lets the graph around them settle before they do.

A Metropolis sweep moves 32 replicas of a cut at once, each in a lane of a vector.
A vertex has a byte per replica: 0 on one side and −1 on the other. Its field is summed afresh from its neighbours'
vectors, so nothing is stored and nothing depends on which lanes flip.

Where cuts are compared region by region, each is a vector of int8 spins, ±1.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mqo_bench.kernels.arrays import Array, aligned
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import below, new_state, quick_draw
from mqo_bench.kernels.simd import Vec, VectorType, above, convert, loader, minimum, splat, store, where
from mqo_bench.portfolio.search.regions import Couplings, Work, threshold_count

_BANDS_PER_OCTAVE = 4
"""Degrees within about a fifth of each other share a band."""
_APEX_SHARE = 0.5
"""A vertex that is joined to this share of the others stands for a model's linear terms, and is not kept hotter."""


class Bands(NamedTuple):
    starts: Array
    """Where each band begins, and the last ends."""
    thresholds: Array
    """How many random thresholds each draws in a sweep."""
    sizes: Array
    """The typical field of its vertices, over that of all vertices."""

    @staticmethod
    def single(n: int) -> "Bands":
        return Bands(np.array([0, n], np.uint64), np.array([threshold_count(n)], np.uint64), np.ones(1))

    @staticmethod
    def by_degree(degrees: Array) -> "Bands":
        """The vertices should come in long stretches of rising degree, as `sweep_order` puts them."""
        fields = np.sqrt(np.maximum(degrees, 1))
        is_apex = degrees >= _APEX_SHARE * len(degrees)
        if is_apex.all():
            return Bands.single(len(degrees))
        sizes = np.where(is_apex, 1, fields / fields[~is_apex].mean())
        levels = np.rint(2 * _BANDS_PER_OCTAVE * np.log2(sizes))
        starts = np.concatenate([[0], np.flatnonzero(np.diff(levels)) + 1, [len(degrees)]])
        counts = np.diff(starts)
        thresholds = np.array([threshold_count(count) for count in counts.tolist()], np.uint64)
        return Bands(starts.astype(np.uint64), thresholds, np.add.reduceat(sizes, starts[:-1]) / counts)


LANES = 32
BYTE = 127
"""The largest sum that a byte holds."""
PADDING = 4
"""Rows of bytes are filled up to a multiple of this with weights of 0, so that a short one needs no loop."""
NOISE = 1 << 14
"""A table of exponential variates has twice so many, and is read from a random place in its first half."""

_IN_EVERY_BYTE = 0x01010101
_load = loader(LANES)


@intrinsic
def _bytes_of(_: Any, word: Any) -> Any:
    """Repeat four bytes across the lanes. Unlike a single byte, a load can do that by itself."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(ir.IntType(32), LANES // 4)
        first = builder.insert_element(ir.Constant(words, ir.Undefined), args[0], ir.IntType(32)(0))
        repeated = builder.shuffle_vector(first, first, ir.Constant(words, None))
        return builder.bitcast(repeated, ir.VectorType(ir.IntType(8), LANES))

    return VectorType(types.int8, LANES)(types.uint32), emit


@hot
def pack_rows(
    indptr: Array,
    indices: Array,
    sizes: Array,
    starts: Array,
    places: Array,
    weights: Array,
    stretches: Array,
    totals: Array,
) -> None:
    """Fill the last five arrays for `sweep_bytes`, from CSR with int8 `sizes`. They start as zeros."""
    filled = 0
    for v in range(totals.size):
        heaviest, absolute, first = 1, 0, filled
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            size = np.int64(sizes[e])
            if size != 0:
                places[filled] = np.int64(indices[e]) * LANES
                weights[filled] = (size & 255) * _IN_EVERY_BYTE
                totals[v] += size
                heaviest = max(heaviest, abs(size))
                absolute += abs(size)
                filled += 1
        groups = max(1, (filled - first + PADDING - 1) // PADDING)  # even an empty row has one
        filled = first + groups * PADDING
        starts[v + 1] = filled
        stretches[v] = BYTE // heaviest if absolute > BYTE else 0


@inline
def _sum_in_bytes(places: Array, weights: Array, lanes: Array, start: int, end: int) -> Vec:
    """Return, for each lane, the weight of a row's neighbours that are at −1."""
    across = splat(_load(lanes, 0), 0)
    while True:
        for e in (start, start + np.uint64(1), start + np.uint64(2), start + np.uint64(3)):
            across = across + (_load(lanes, places[e]) & _bytes_of(weights[e]))
        start += np.uint64(PADDING)
        if start >= end:
            return across


@inline
def _sum_in_floats(places: Array, weights: Array, lanes: Array, like: Array, start: int, end: int, stretch: int) -> Vec:
    """Do the same where the sum may not fit in a byte: sum a stretch at a time, and add those sums up as floats."""
    wide = splat(_load(like, 0), 0)
    while start < end:
        across, stop = splat(_load(lanes, 0), 0), min(start + np.uint64(stretch), np.uint64(end))
        for e in range(start, stop):
            across = across + (_load(lanes, places[e]) & _bytes_of(weights[e]))
        wide = wide + convert(across, like)
        start = stop
    return wide


@hot
def sweep_bytes(
    indptr: Array,
    places: Array,
    weights: Array,
    stretches: Array,
    totals: Array,
    lanes: Array,
    noise: Array,
    limits: Array,
    rng: Array,
    bands: Array,
    thresholds: Array,
    temperatures: Array,
) -> None:
    """Sweep once for each row of `temperatures`, which has one for each band, on small whole weights.

    `places` are the neighbours' offsets in `lanes`, and each of `weights` is a byte four times over. `totals` are the
    rows' sums. A row's entry of `stretches` is 0 if its field fits in a byte, and otherwise how many of its entries
    can be summed in one. `limits` is scratch space for the most `thresholds`, each a power of two, and a vector more.
    """
    for turn in range(temperatures.size):
        band = turn % thresholds.size
        temperature, last_threshold = temperatures[turn // thresholds.size, band], thresholds[band] - np.uint64(1)
        first_noise, draw = below(rng, NOISE), np.uint64(below(rng, 1 << 30))
        for i in range(0, np.int64(thresholds[band]) + LANES, LANES):
            allowed_loss = minimum(_load(noise, first_noise + i) * temperature, BYTE - 1)
            store(limits, i, -1 - convert(allowed_loss, limits))
        for v in range(bands[band], bands[band + 1]):
            draw = quick_draw(draw)
            at = (draw >> np.uint64(40)) & last_threshold
            own, start, end = _load(lanes, v * np.uint64(LANES)), indptr[v], indptr[v + np.uint64(1)]
            if stretches[v] == 0:
                across = _sum_in_bytes(places, weights, lanes, start, end)
                field = totals[v] - across - across
                gain = (field ^ own) - own  # the field, negated in the lanes where `own` is −1
                flips = above(gain, _load(limits, at))
            else:
                wide = _sum_in_floats(places, weights, lanes, noise, start, end, stretches[v])
                loss = (wide + wide - totals[v]) * convert(own | 1, noise)
                flips = where(loss <= _load(noise, first_noise + np.int64(at)) * temperature, splat(own, -1), 0)
            store(lanes, v * np.uint64(LANES), own ^ flips)


@hot
def sweep_floats(
    indptr: Array,
    places: Array,
    weights: Array,
    spins: Array,
    noise: Array,
    rng: Array,
    bands: Array,
    temperatures: Array,
) -> None:
    """Do the same on any float32 weights, with `spins` of ±1."""
    for turn in range(temperatures.size):
        band = turn % (bands.size - 1)
        temperature = temperatures[turn // (bands.size - 1), band]
        for v in range(bands[band], bands[band + 1]):
            own = _load(spins, v * np.uint64(LANES))
            field = splat(own, 0)
            for e in range(indptr[v], indptr[v + np.uint64(1)]):
                field = field + _load(spins, places[e]) * weights[e]
            flips = field * own >= _load(noise, below(rng, NOISE)) * -temperature
            store(spins, v * np.uint64(LANES), where(flips, 0 - own, own))


@hot
def cut_values(indptr: Array, indices: Array, weights: Array, cuts: Array, values: Array) -> None:
    """Set `values` to the weight of each row of `cuts`."""
    for row in range(values.size):
        across = 0.0
        for v in range(np.uint64(indptr.size - 1)):
            side, own = cuts[row, v], 0.0
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
                is_cut = cuts[row, indices[e]] != side
                own += weights[e] * is_cut  # a branch here would be unpredictable
            across += own
        values[row] = across / 2


@inline
def _grow_region(
    indptr: Array, indices: Array, weights: Array, cut: Array, marks: Array, queue: Array, root: int
) -> tuple[int, float]:
    """List in `queue` the connected vertices with the root's mark, and double their marks.

    Return their number, and what turning them over would gain.
    """
    kind = np.int64(marks[root])
    queue[0], marks[root] = root, 2 * kind
    size, done, gain = np.uint64(1), np.uint64(0), 0.0
    while done < size:
        v = np.uint64(queue[done])
        done += np.uint64(1)
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + np.uint64(1)])):
            u = indices[e]
            is_outside, joins = marks[u] * kind < 0, marks[u] == kind
            # The two tests are used as numbers, since branches on them would be unpredictable.
            gain += weights[e] * (cut[v] * cut[u] * is_outside)
            marks[u] = marks[u] << joins
            queue[size] = u
            size += np.uint64(joins)
    return size, gain


@hot
def absorb(
    indptr: Array, indices: Array, weights: Array, cut: Array, others: Array, marks: Array, queue: Array
) -> float:
    """Take over, from each row of `others`, every connected region in which it differs from `cut` and is no worse.

    A cut is the same as its mirror image, so the regions in which the two agree get their turn too. Return the gain.
    """
    n, gained = np.uint64(cut.size), 0.0
    for row in range(others.shape[0]):
        overlap = 0
        for v in range(n):
            marks[v] = cut[v] * others[row, v]  # 1 where they agree, and −1 where they differ
            overlap += marks[v]
        rarer = -1 if overlap >= 0 else 1
        for kind in (rarer, -rarer):
            for root in range(n):
                if marks[root] != kind:
                    continue
                size, gain = _grow_region(indptr, indices, weights, cut, marks, queue, root)
                if gain >= 0:
                    gained += gain
                    # A region of the first kind joins the second kind, and so may be turned over again with that.
                    new_mark = -kind if kind == rarer else -2 * kind
                    for i in range(size):
                        cut[queue[i]] = -cut[queue[i]]
                        marks[queue[i]] = new_mark
            if 2 * overlap * overlap > cut.size * cut.size:
                break  # the rest is one region around the others, and turning it over would only undo them
    return gained


@hot
def contract(
    indptr: Array,
    indices: Array,
    weights: Array,
    is_heavy: Array,
    cut: Array,
    keys: Array,
    region: Array,
    queue: Array,
    starts: Array,
    columns: Array,
    sums: Array,
) -> int:
    """Merge the ends of each heavy entry that have the same key, and return the number of regions.

    `region` starts as −1. The last three arrays get the merged graph, in which all spins at +1 stand for `cut`.
    """
    count, size = 0, 0
    for root in range(cut.size):
        if region[root] < 0:
            queue[size], region[root] = root, count
            done = size
            size += 1
            while done < size:
                v = np.int64(queue[done])
                done += 1
                for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                    u = indices[e]
                    if region[u] < 0 and keys[u] == keys[v] and is_heavy[e]:
                        queue[size], region[u] = u, count
                        size += 1
            count += 1
    for r in range(count):
        keys[r] = -1  # from here on, where the entry for region r was last put
    filled, done = 0, 0
    starts[0] = 0
    for r in range(count):
        while done < size and region[queue[done]] == r:
            v = np.int64(queue[done])
            done += 1
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                other = np.uint32(region[indices[e]])
                if other != r:
                    if keys[other] < starts[r]:
                        keys[other] = filled
                        columns[filled], sums[filled] = other, 0
                        filled += 1
                    sums[keys[other]] += weights[e] * (cut[v] * cut[indices[e]])
        starts[r + 1] = filled
    return count


_ENTRIES_PER_SLICE = 2_000_000
_ROUNDING_ERROR = 0.03
"""Weights are rounded to bytes if that moves a typical field by less than this share of its size."""
_ROWS_IN_A_BYTE = 0.9
"""The share of the rows whose fields must fit in a byte when weights are scaled up. The others take a slower path."""
QUENCH = 2
"""The sweeps at no temperature that end an anneal."""


class Chance:
    """One thread's random numbers."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.state = rng, new_state(rng)
        self.noise = rng.standard_exponential(2 * NOISE + 2 * LANES, np.float32)


class Lanes:
    """Cuts go in and out as rows of int8 spins. Rounded weights steer the sweeps; values are always exact."""

    def __init__(self, graph: Couplings) -> None:
        self.graph, self.n = graph, graph.n
        self._factor = self._byte_factor()
        self._rows: tuple[Array, ...]
        if self._factor:
            places, weights = np.zeros((2, len(graph.indices) + PADDING * self.n), np.uint32)
            starts, stretches, totals = (np.zeros(self.n + 1, kind) for kind in (np.uint64, np.uint8, np.int32))
            self._rows = starts, places, weights, stretches, totals[:-1]
            pack_rows(graph.indptr, graph.indices, np.rint(graph.weights * self._factor).astype(np.int8), *self._rows)
        else:
            places = graph.indices * np.uint32(LANES)
            self._rows = graph.indptr.view(np.uint64), places, graph.weights.astype(np.float32)

    def _row_tops(self, entries: Array) -> Array:
        return np.maximum.reduceat(np.append(entries, 0), self.graph.indptr[:-1])

    def _byte_factor(self) -> float:
        """Return what to multiply the weights by to round them to bytes, or 0 if they need floats."""
        weights, sizes = self.graph.weights, np.abs(self.graph.weights)
        if (heaviest := sizes.max(initial=0)) <= BYTE and np.array_equal(weights, np.rint(weights)):
            return 1.0
        rank = int(_ROWS_IN_A_BYTE * (self.n - 1))
        factor = 2.0 ** np.floor(np.log2(BYTE / max(heaviest, np.partition(self.graph.row_sums(sizes), rank)[rank])))
        error = np.square(np.rint(weights * factor) / factor - weights).sum()
        return float(factor) if error <= _ROUNDING_ERROR**2 * self.n * self.scale**2 else 0.0

    @cached_property
    def norms(self) -> Array:
        """The typical size of each vertex's field, for random spins."""
        return np.sqrt(self.graph.row_sums(np.square(self.graph.weights)))

    @cached_property
    def scale(self) -> float:
        """The unit of temperatures. A few heavy vertices, such as a QUBO's extra one, do not set it."""
        norms = self.norms[self.norms > 0]
        return float(np.minimum(norms, 3 * np.median(norms)).mean()) if len(norms) else 1.0

    @property
    def work_per_sweep(self) -> int:
        """In units of one entry summed in bytes."""
        return (len(self.graph.indices) + 4 * self.n) * (1 if self._factor else 3)

    def anneal(
        self, cuts: Array, hot: float, cold: float, sweeps: int, chance: Chance, quench: int = QUENCH, spread: float = 0
    ) -> Work[Array]:
        """Cool 32 cuts, and return where they end. A vertex's temperature goes with its field to the power `spread`."""
        bands = self._bands_by_degree if spread else Bands.single(self.n)
        cooling = np.append(np.linspace(hot, cold, sweeps), [0] * quench) * (self._factor or 1)
        return self._sweep(cuts, bands, np.outer(cooling, bands.sizes**spread).astype(np.float32), chance)

    @cached_property
    def _bands_by_degree(self) -> Bands:
        return Bands.by_degree(np.diff(self.graph.indptr))

    def _sweep(self, cuts: Array, bands: Bands, temperatures: Array, chance: Chance) -> Work[Array]:
        lanes = aligned(self.n * LANES, np.int8 if self._factor else np.float32)
        lanes.reshape(-1, LANES)[:] = cuts.T >> 1 if self._factor else cuts.T
        limits = np.empty(threshold_count(self.n) + LANES, np.int8)
        per_slice, rows = max(1, _ENTRIES_PER_SLICE // self.work_per_sweep), self._rows
        for first in range(0, len(temperatures), per_slice):
            some = temperatures[first : first + per_slice]
            if self._factor:
                sweep_bytes(*rows, lanes, chance.noise, limits, chance.state, bands.starts, bands.thresholds, some)
            else:
                sweep_floats(*rows, lanes, chance.noise, chance.state, bands.starts, some)
            yield
        return np.ascontiguousarray(lanes.reshape(-1, LANES).T, np.int8) | np.int8(1)

    def random_cuts(self, chance: Chance) -> Array:
        return chance.rng.integers(0, 2, (LANES, self.n), np.int8) * np.int8(2) - np.int8(1)

    def values(self, cuts: Array) -> Array:
        cut_values(*self.graph, cuts, values := np.empty(len(cuts)))
        return values

    def absorb(self, cut: Array, others: Array) -> float:
        """Improve a cut in place by the regions of others that are no worse, and return the gain."""
        marks, queue = np.empty(self.n, np.int8), np.empty(self.n + 1, np.uint32)
        return float(absorb(*self.graph, cut, others, marks, queue))

    @cached_property
    def _is_heavy(self) -> Array:
        """Whether an entry is at least half the heaviest at one of its ends. A light one says little by agreeing."""
        sizes = np.abs(self.graph.weights)
        tops = self._row_tops(sizes)
        return np.asarray(
            2 * sizes >= np.minimum(tops[self.graph.indices], np.repeat(tops, np.diff(self.graph.indptr)))
        )

    def contract(self, parents: Array) -> tuple["Lanes", Array]:
        """Merge the ends of each heavy edge on which all parents agree. Return that graph, and each vertex's region.

        A cut of it, read by region and multiplied by the first parent, is a cut of this one.
        """
        keys = np.zeros(self.n, np.int64)
        for parent in parents[1:]:
            keys = 2 * keys + (parent != parents[0])  # a bit for each parent
        region, queue = np.full(self.n, -1, np.int32), np.empty(self.n, np.uint32)
        merged = Couplings(*map(np.empty_like, self.graph))
        count = contract(*self.graph, self._is_heavy, parents[0], keys, region, queue, *merged)
        entries = merged.indptr[count]
        return Lanes(Couplings(merged.indptr[: count + 1], merged.indices[:entries], merged.weights[:entries])), region
