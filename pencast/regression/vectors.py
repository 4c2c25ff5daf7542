"""Linear algebra on pointers, for kernels.

Every loop runs on to the end of its last vector, so rows and vectors have a ``padded`` length.
Sums along a row need zeros in that padding; elsewhere it may hold anything.
"""

import math
from typing import Any

import numpy as np

from pencast.arrays import Floats, Ints
from pencast.regression.compiling import helper
from pencast.regression.intrinsics import (
    at,
    fma,
    lanes,
    load,
    nonzero_bits,
    splat,
    store,
    store_bytes,
    total,
)

# For each byte: the positions of its set bits, and how many there are.
_POSITIONS = np.frombuffer(
    bytes(i for byte in range(256) for i in sorted(range(8), key=lambda i: not byte >> i & 1)),
    np.int64,
)
_COUNTS = np.array([byte.bit_count() for byte in range(256)], np.int8)


def padded(length: int) -> int:
    """The next length that holds whole vectors, of single or double precision."""
    return -(-length // 16) * 16


def aligned(*shape: int, dtype: type = np.float64) -> Any:
    """An uninitialised array that starts on a cache line."""
    size = math.prod(shape)
    room: Any = np.empty(size + 32, dtype)
    skip = -room.ctypes.data % 64 // room.itemsize
    return room[skip : skip + size].reshape(shape)


@helper
def clear(out: Floats, width: int) -> None:
    for i in range(0, width, lanes(out)):
        store(out, i, splat(out, 0.0))


@helper
def where_nonzero(out: Ints, values: Floats, length: int) -> int:
    """List the positions of the non-zero values, and give their number. It takes no branches."""
    count = 0
    for i in range(0, length, 8):
        byte = np.uint8(nonzero_bits(load(values, i)) & (255 >> max(i + 8 - length, 0)))
        store_bytes(at(out, count), i, _POSITIONS[byte])
        count += _COUNTS[byte]
    return count


@helper
def dot(a: Floats, b: Floats, width: int) -> float:
    sums = splat(a, 0.0)
    for i in range(0, width, lanes(a)):
        sums = fma(load(a, i), load(b, i), sums)
    return total(sums)


@helper
def inner(a: Floats, b: Floats, weights: Floats, width: int) -> float:
    """``(a * b) @ weights``."""
    zero = sums = splat(a, 0.0)
    for i in range(0, width, lanes(a)):
        sums = fma(fma(load(a, i), load(b, i), zero), load(weights, i), sums)
    return total(sums)


@helper
def add_multiple(out: Floats, factor: float, row: Floats, width: int) -> None:
    """``out += factor * row``."""
    scale = splat(out, factor)
    for i in range(0, width, lanes(out)):
        store(out, i, fma(scale, load(row, i), load(out, i)))


@helper
def combine(
    out: Floats, factors: Floats, matrix: Floats, stride: int, rows: Ints, count: int, width: int
) -> None:
    """``out = factors[:count] @ matrix[rows[:count]]``, four rows at a time."""
    clear(out, width)
    whole = count - count % 4
    for k in range(0, whole, 4):
        a, b = at(matrix, rows[k] * stride), at(matrix, rows[k + 1] * stride)
        c, d = at(matrix, rows[k + 2] * stride), at(matrix, rows[k + 3] * stride)
        fa, fb = splat(out, factors[k]), splat(out, factors[k + 1])
        fc, fd = splat(out, factors[k + 2]), splat(out, factors[k + 3])
        for i in range(0, width, lanes(out)):
            sums = fma(fb, load(b, i), fma(fa, load(a, i), load(out, i)))
            store(out, i, fma(fd, load(d, i), fma(fc, load(c, i), sums)))
    for k in range(whole, count):
        add_multiple(out, factors[k], at(matrix, rows[k] * stride), width)


@helper
def dots(out: Floats, matrix: Any, width: int, rows: Ints, count: int, vector: Any) -> None:
    """``out[:count] = matrix[rows[:count]] @ vector``, and up to three places more."""
    last = count - 1
    for k in range(0, count, 4):
        a, b = at(matrix, rows[k] * width), at(matrix, rows[min(k + 1, last)] * width)
        c = at(matrix, rows[min(k + 2, last)] * width)
        d = at(matrix, rows[min(k + 3, last)] * width)
        sa = sb = sc = sd = splat(vector, 0.0)
        for i in range(0, width, lanes(vector)):
            v = load(vector, i)
            sa, sb = fma(load(a, i), v, sa), fma(load(b, i), v, sb)
            sc, sd = fma(load(c, i), v, sc), fma(load(d, i), v, sd)
        out[k], out[k + 1], out[k + 2], out[k + 3] = total(sa), total(sb), total(sc), total(sd)


@helper
def add_outer(matrix: Floats, stride: int, factor: float, vector: Floats, size: int) -> None:
    """``matrix += factor * outer(vector, vector)``."""
    for k in range(size):
        add_multiple(at(matrix, k * stride), factor * vector[k], vector, size)
