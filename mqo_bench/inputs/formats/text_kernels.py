"""Reading and writing numbers in text, for files with millions of lines.

The scanners take only what is plainly right, and stop at anything else. The readers then look at that line in Python.
The text always ends with a newline.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, inline, kernel
from mqo_bench.kernels.simd import address, call

_NEWLINE, _SPACE, _TAB, _ZERO, _MINUS = b"\n \t0-"
_PLUS, _DOT, _SMALL_E, _LARGE_E = b"+.eE"
_PERCENT, _HASH = b"%#"


@intrinsic
def _strtod(_: Any, text: Any, index: Any) -> Any:
    """Return the C library's correctly rounded reading of a number, and its length."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start, end = address(context, builder, signature, args), cgutils.alloca_once(builder, cgutils.voidptr_t)
        value = call(builder, "strtod", ir.DoubleType(), [start, end])
        length = builder.sub(*(builder.ptrtoint(p, ir.IntType(64)) for p in (builder.load(end), start)))
        return context.make_tuple(builder, signature.return_type, [value, length])

    return types.Tuple([types.float64, types.int64])(text, index), emit


@inline
def _skip_blanks(text: Array, at: int) -> int:
    while text[at] == _SPACE or text[at] == _TAB:
        at += 1
    return at


@inline
def _whole_number(text: Array, at: int) -> tuple[int, int]:
    """Read digits, and return the position after them. The value is −1 for none, too many, or a leading zero."""
    start, value = at, 0
    while 0 <= text[at] - _ZERO <= 9 and at - start < 18:
        value = value * 10 + text[at] - _ZERO
        at += 1
    return -1 if at == start or (text[start] == _ZERO and at > start + 1) else value, at


@inline
def _number(text: Array, at: int) -> tuple[float, int]:
    """Read a finite decimal number, or return NaN."""
    whole, end = _whole_number(text, at)
    digits_end = end
    while 0 <= text[end] - _ZERO <= 9 or text[end] in (_MINUS, _PLUS, _DOT, _SMALL_E, _LARGE_E):
        end += 1
    if end == digits_end:
        return float(whole) if whole >= 0 else np.nan, end
    value, length = _strtod(text, at)
    return value if at + length == end and np.isfinite(value) else np.nan, end


@inline
def _next_field(text: Array, at: int, delimiter: int) -> int:
    """Step over one separator, or return −1 if there is none."""
    after = _skip_blanks(text, at)
    if delimiter == _SPACE:
        return after if after > at else -1
    if delimiter == _TAB:
        return at + 1 if text[at] == _TAB else -1
    return _skip_blanks(text, after + 1) if text[after] == delimiter else -1


@hot
def scan_edges(
    text: Array, at: int, tag: int, delimiter: int, low: int, high: int, ends: Array, weights: Array, count: int
) -> tuple[int, int]:
    """Read lines of `tag` (unless 0), two vertices in [low, high], and a weight if `weights` is not empty.

    Return the position of the first other line, and the new count of edges.
    """
    while at < text.size:
        i = _skip_blanks(text, at)
        if text[i] == _NEWLINE:
            at = i + 1
            continue
        if tag:
            i = _next_field(text, i + 1, delimiter) if text[i] | 32 == tag else -1
        elif delimiter == _TAB and i > at:
            break  # an empty first field
        for side in range(2):
            if i >= 0:
                vertex, i = _whole_number(text, i)
                ends[side, count] = vertex
                if not low <= vertex <= high:
                    i = -1
                elif side == 0 or weights.size:
                    i = _next_field(text, i, delimiter)
        if i >= 0 and weights.size:
            weights[count], i = _number(text, i)
            i = -1 if np.isnan(weights[count]) else i
        if i < 0 or text[_skip_blanks(text, i)] != _NEWLINE:
            break
        at, count = _skip_blanks(text, i) + 1, count + 1
    return at, count


@hot
def scan_rows(text: Array, at: int, values: Array, row_ends: Array, row_places: Array) -> tuple[int, int]:
    """Read lines of numbers, blank ones too, passing over comments.

    Return the number of rows, and the position of the first word that is not a number, or −1.
    """
    rows, count = 0, 0
    while at < text.size:
        row_places[rows] = at
        at = _skip_blanks(text, at)
        if text[at] == _PERCENT or text[at] == _HASH:
            while text[at] != _NEWLINE:
                at += 1
        else:
            while text[at] != _NEWLINE:
                values[count], end = _number(text, at)
                if np.isnan(values[count]) or not (text[end] == _NEWLINE or _skip_blanks(text, end) > end):
                    return rows, at
                at, count = _skip_blanks(text, end), count + 1
            row_ends[rows] = count
            rows += 1
        at += 1
    return rows, -1


@kernel
def format_rows(values: Array, row_ends: Array, prefix: Array, delimiter: int) -> Array:
    """Write rows of whole numbers as lines of text."""
    out = np.empty(21 * values.size + (prefix.size + 1) * row_ends.size, np.uint8)
    at, start = 0, 0
    for end in row_ends:
        for byte in prefix:
            out[at] = byte
            at += 1
        for i in range(start, end):
            if i > start:
                out[at] = delimiter
                at += 1
            if values[i] < 0:
                out[at] = _MINUS
                at += 1
            value, digits = abs(values[i]), 1
            while value >= 10**digits:
                digits += 1
            for place in range(digits - 1, -1, -1):
                out[at + place] = _ZERO + value % 10
                value //= 10
            at += digits
        out[at] = _NEWLINE
        at, start = at + 1, end
    return out[:at]
