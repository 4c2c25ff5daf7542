"""The operations on vectors, at every length around those of their blocks."""

import math

import numba
import numpy as np
import pytest

from pencast.kernels import aligned, combine, dots, load, padded, pointers, store, where_nonzero


@numba.njit
def products(arrays, count, width):
    matrix, rows, factors, vector, combined, dotted = pointers(arrays)
    combine(combined, factors, matrix, arrays[0].shape[1], rows, count, width)
    dots(dotted, matrix, arrays[0].shape[1], rows, count, vector)


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 21])
def test_products_with_chosen_rows(count):
    rng = np.random.default_rng(count)
    for width in range(1, 140, 3):
        matrix, rows = rng.normal(size=(30, padded(width))), rng.permutation(30)[:count].copy()
        factors, vector = rng.normal(size=count), rng.normal(size=padded(width))
        combined, dotted = np.full(padded(width) + 8, 7.0), np.full(count + 8, 7.0)
        products((matrix, rows, factors, vector, combined, dotted), count, width)
        np.testing.assert_allclose(combined[:-8], factors @ matrix[rows], atol=1e-12)
        np.testing.assert_allclose(dotted[:count], matrix[rows] @ vector, atol=1e-12)
        assert {*combined[-8:], *dotted[-5:]} == {7.0}


def test_what_lies_in_the_padding_is_not_listed():
    listed = numba.njit(lambda arrays, length: where_nonzero(*pointers(arrays), length))
    values, out = np.array([0, 1, np.nan, 0, -2, *range(11)]), np.empty(24, np.int64)
    for length in range(17):
        count = listed((out, values), length)
        assert out[:count].tolist() == np.flatnonzero(values[:length]).tolist()


def test_arithmetic_rounds_as_for_single_numbers():
    @numba.njit
    def compute(arrays):
        x, y, out = pointers(arrays)
        a, b = load(x, 0), load(y, 0)
        store(out, 0, math.copysign(math.sqrt(abs(a * b + a)), b) / a - b)

    (a, b), out = np.random.default_rng(0).normal(size=(2, 8)), aligned(8)
    compute((a, b, out))
    assert out.tolist() == (np.copysign(np.sqrt(abs(a * b + a)), b) / a - b).tolist()
