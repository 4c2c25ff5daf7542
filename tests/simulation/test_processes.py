import numpy as np
import pytest

from pencast.simulation.processes import coefficients, moving_average, neighbours, proxy, twins


def test_the_covariance_is_that_of_a_moving_average_in_both_directions():
    rng = np.random.default_rng(0)
    X = neighbours(moving_average((50_000, 5), 0.5, rng), np.zeros(5), cross=0.3)
    across = np.array([1, 0.3 / 1.09, 0, 0, 0.3 / 1.09])
    for lag, along in enumerate([1, 0.5 / 1.25, 0]):
        covariance = X[2:, 0] @ np.roll(X, lag, axis=0)[2:] / len(X)
        np.testing.assert_allclose(covariance, along * across, atol=0.02)


def test_the_proxy_breaks_the_irrepresentable_condition():
    rng = np.random.default_rng(0)
    beta = coefficients(12, 4, rng)
    X = proxy(rng.normal(size=(50_000, 12)), beta, cross=0.5)
    loadings = np.linalg.lstsq(X[:, beta != 0], X[:, -1], rcond=None)[0]
    assert loadings @ beta[beta != 0] == pytest.approx(0.8 * np.sqrt(4), abs=0.02)


def test_twins_have_the_correlations_asked_for():
    X = twins(np.random.default_rng(0).normal(size=(50_000, 5)), np.array([0.9, 0.2]))
    np.testing.assert_allclose(np.cov(X.T)[:2, 2:], [[0.9, 0, 0], [0, 0.2, 0]], atol=0.02)
    np.testing.assert_allclose(X.std(axis=0), 1, atol=0.02)
