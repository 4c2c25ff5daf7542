import numpy as np
import pytest

from pencast.regression.sample import DesignMatrix, Sample


def test_each_fold_is_standardised_as_if_it_stood_alone():
    rng = np.random.default_rng(0)
    X, y, weights = rng.standard_normal((50, 40)), rng.standard_normal(50), rng.uniform(1, 3, 50)
    X[:, 0] += 1e7
    X[3, 1] = 1e6  # nearly all of its variance leaves with one row
    X[:, 2] = np.arange(50) == 3
    parts = [np.arange(5, 50), np.arange(0, 50, 2), np.arange(1, 50, 2), np.arange(4, 8)]
    for rows, fold in zip(
        parts, Sample.of(DesignMatrix(X, y, weights)).subsets(parts), strict=True
    ):
        shares = weights[rows] / weights[rows].sum()
        centred = X[rows] - shares @ X[rows]
        scale = np.sqrt(shares @ centred**2)
        expected = centred / np.where(scale > 0, scale, 1) * np.sqrt(shares)[:, None]
        Z, target = fold.arrays()
        np.testing.assert_allclose(Z, expected, atol=1e-7)
        assert target == pytest.approx((y[rows] - shares @ y[rows]) * np.sqrt(shares))


def test_cross_products_of_a_large_design_are_summed_in_pieces(monkeypatch):
    monkeypatch.setattr("pencast.regression.sample.BLAS_PIECE", 1)
    X = np.random.default_rng(0).standard_normal((150, 6))
    gram = Sample.of(DesignMatrix(X, X[:, 0], np.ones(150))).gram()
    np.testing.assert_allclose(gram, np.corrcoef(X.T), atol=1e-14)
