"""Linear algebra on pointers, for kernels.

Every loop runs on to the end of its last vector, so rows and vectors have a ``padded`` length.
Sums along a row need zeros in that padding; elsewhere it may hold anything.
"""

import math
from typing import Any

import numpy as np

from pencast.core.arrays import Floats, Ints
from pencast.kernels.compiling import helper
from pencast.kernels.intrinsics import (
    at,
    exceeds,
    fma,
    lanes,
    load,
    splat,
    store,
    store_bytes,
    store_totals,
    total,
    zero_sums,
)

# For each byte: the positions of its set bits, and how many there are.
_POSITIONS = np.frombuffer(
    bytes(i for byte in range(256) for i in sorted(range(8), key=lambda i: not byte >> i & 1)),
    np.int64,
)
_COUNTS = np.array([byte.bit_count() for byte in range(256)], np.int8)


def padded(length: int, lanes: int = 8) -> int:
    """The next length that holds whole vectors."""
    return -(-length // lanes) * lanes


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
def list_bits(out: Ints, count: int, first: int, bits: int, length: int) -> int:
    """Append to ``count`` positions those of eight, from ``first`` on, whose bits are set."""
    byte = np.uint8(bits & (255 >> max(first + 8 - length, 0)))
    store_bytes(at(out, count), first, _POSITIONS[byte])
    return count + _COUNTS[byte]


@helper
def where_nonzero(out: Ints, values: Floats, length: int) -> int:
    """List the positions of the non-zero values, and give their number. It takes no branches."""
    count = 0
    for i in range(0, length, 8):
        count = list_bits(out, count, i, exceeds(load(values, i), splat(values, 0.0)), length)
    return count


@helper
def dot(a: Floats, b: Floats, width: int) -> float:
    sums = splat(a, 0.0)
    for i in range(0, width, lanes(a)):
        sums = fma(load(a, i), load(b, i), sums)
    return total(sums)


@helper
def quantize(out: Any, values: Floats, width: int) -> float:
    """Store values as 16-bit multiples of a quantum, and give that quantum.

    The result's Euclidean length is about 2¹⁵, so no product of two such overflows 32 bits.
    """
    quantum = math.sqrt(dot(values, values, width)) / 32767
    inverse = 1 / quantum if 0 < quantum < math.inf else 0.0
    for i in range(width):
        out[i] = np.int32(np.rint(values[i] * inverse))
    return quantum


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
    """``out = factors[:count] @ matrix[rows[:count]]``, four vectors of ``out`` at a time."""
    last = (width - 1) // 8 * 8
    for i in range(0, width, 32):
        j, k, m = min(i + 8, last), min(i + 16, last), min(i + 24, last)
        a = b = c = d = splat(out, 0.0)
        for r in range(count):
            row, factor = at(matrix, rows[r] * stride), splat(out, factors[r])
            a, b = fma(factor, load(row, i), a), fma(factor, load(row, j), b)
            c, d = fma(factor, load(row, k), c), fma(factor, load(row, m), d)
        store(out, i, a)
        store(out, j, b)
        store(out, k, c)
        store(out, m, d)


@helper
def dots(out: Floats, matrix: Any, width: int, rows: Ints, count: int, vector: Any) -> None:
    """``out[:count] = matrix[rows[:count]] @ vector``, and up to three places more."""
    last = count - 1
    for k in range(0, count, 4):
        a, b = at(matrix, rows[k] * width), at(matrix, rows[min(k + 1, last)] * width)
        c = at(matrix, rows[min(k + 2, last)] * width)
        d = at(matrix, rows[min(k + 3, last)] * width)
        sa = sb = sc = sd = zero_sums(vector)
        for i in range(0, width, lanes(vector)):
            v = load(vector, i)
            sa, sb = fma(load(a, i), v, sa), fma(load(b, i), v, sb)
            sc, sd = fma(load(c, i), v, sc), fma(load(d, i), v, sd)
        store_totals(at(out, k), sa, sb, sc, sd)


@helper
def add_outer(matrix: Floats, stride: int, factor: float, vector: Floats, size: int) -> None:
    """``matrix += factor * outer(vector, vector)``."""
    for k in range(0, size - 1, 2):
        a, b = at(matrix, k * stride), at(matrix, (k + 1) * stride)
        fa, fb = splat(a, factor * vector[k]), splat(a, factor * vector[k + 1])
        for i in range(0, size, lanes(a)):
            v = load(vector, i)
            store(a, i, fma(fa, v, load(a, i)))
            store(b, i, fma(fb, v, load(b, i)))
    if size % 2:
        add_multiple(at(matrix, (size - 1) * stride), factor * vector[size - 1], vector, size)
