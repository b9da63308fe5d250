"""The package's single instructions in Python, each under its own name less a leading underscore."""

import re
import time

import numpy as np

from uncompiled.vectors import Vec, where, wrapped

_WORD = np.dtype(np.int64)


def popcount(word):
    if isinstance(word, Vec):
        return Vec(np.bitwise_count(word.lanes.view(np.uint64)).astype(np.int64))
    return (word % 2**64).bit_count()


def lowest(word):
    word = word % 2**64 | 2**64
    return (word & -word).bit_length() - 1


def drop_lowest(word):
    return wrapped(word & (word - 1), _WORD)


def extract(word, mask):
    selected = [word >> place & 1 for place in range(64) if mask >> place & 1]
    return wrapped(sum(bit << place for place, bit in enumerate(selected)), _WORD)


def mask32(words, word, piece):
    return int(np.asarray(words)[word:].view(np.uint32)[piece])


def add_where(words, word, piece, sums, value):
    return where(int(np.asarray(words)[word:].view(np.uint16)[piece]), sums + value, sums)


def prefetch(array, index):
    pass


def fetch_and_increment(counters, index):
    counters[index] += 1
    return int(counters[index]) - 1


def now():
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def bytes_of(word):
    return Vec(np.full(8, word, np.uint32).view(np.int8))


def lookup(table, indices):
    from mqo_bench.kernels.products import _GROUP

    return Vec(table.lanes[indices.lanes.view(np.int32) % 2**_GROUP])


def transpose(array, index):
    places = index + 32 * np.arange(16)[:, None] + np.arange(16)
    np.asarray(array)[places] = np.asarray(array)[places.T]


def strtod(text, index):
    number = re.match(rb"([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)?", text[index : index + 400].tobytes())[0]
    return float(number or 0), len(number)
