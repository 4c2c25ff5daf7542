"""Helpers get no machine code of their own, yet can do whatever a Numba function can."""

import numpy as np
import pytest

from pencast.kernels import helper, kernel


@helper
def draws(rng, count, scale=2.0):
    if count < 0:
        raise ValueError("a negative count", count)
    out = np.empty(count)
    for k in range(count):
        out[k] = scale * rng.random()
    return out


@helper
def reversed_draws(rng, count):
    return draws(rng, count, scale=-5.0)


@kernel
def outer(rng, count):
    return reversed_draws(rng, count), draws(rng, count)


def test_helpers_allocate_draw_and_raise():
    expected = [[-5], [2]] * np.random.default_rng(0).random((2, 2))
    assert np.array_equal(outer(np.random.default_rng(0), 2), expected)
    with pytest.raises(ValueError, match="a negative count', -3"):
        outer(np.random.default_rng(0), -3)
