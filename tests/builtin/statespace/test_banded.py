import numpy as np
import pytest

from pencast_builtin.statespace.banded import Band


@pytest.mark.parametrize("width", [0, 1, 7, 8, 9, 30])
def test_an_indefinite_matrix_is_solved_and_inverted_as_by_lapack(width):
    rng, size = np.random.default_rng(width), 70
    band = Band.reaching(np.minimum(np.arange(size) + rng.integers(0, width + 1, size), size - 1))
    rows, columns = np.nonzero(np.tril(np.arange(size)[:, None] <= band.last))
    dense = np.zeros((size, size))
    dense[rows, columns] = dense[columns, rows] = rng.standard_normal(len(rows))
    np.fill_diagonal(dense, rng.choice([-1, 1], size) * (1 + np.abs(dense).sum(axis=0)))
    entries = np.zeros(band.size)
    entries[band.places(rows, columns)] = dense[rows, columns]

    pivots = band.factorize(entries)
    assert np.log(np.abs(pivots)).sum() == pytest.approx(np.linalg.slogdet(dense)[1])
    right = rng.standard_normal(size)
    assert band.solve(entries, right) == pytest.approx(np.linalg.solve(dense, right))
    band.invert(entries)
    assert entries[band.places(rows, columns)] == pytest.approx(np.linalg.inv(dense)[rows, columns])
