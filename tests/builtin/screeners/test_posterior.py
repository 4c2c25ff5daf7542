import itertools
import math

import numpy as np
import pytest
from scipy.linalg import null_space

from pencast_builtin.screeners import posterior
from pencast_builtin.screeners.posterior import Rotated, Scales, Walk, log_likelihood

SCALES = Scales(size=0.3, spread=0.2, diffuse=0.5)


def problem(n, p):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    return X, 0.5 * X[:, 0] - 0.4 * X[:, 1] + rng.normal(size=n)


def direct_likelihood(X, y, signs):
    """The normal density of the returns' contrasts, with σ² integrated out, and no rotation."""
    contrasts, X = null_space(np.ones((1, len(y)))).T, X - X.mean(axis=0)
    X, y = contrasts @ X / np.sqrt(np.mean(X**2)), contrasts @ y / y.std()
    loadings = SCALES.spread * (signs != 0) + SCALES.diffuse / X.shape[1]
    covariance, rest = np.eye(len(y)) + X * loadings @ X.T, y - SCALES.size * X @ signs
    distance = rest @ np.linalg.solve(covariance, rest)
    return -(len(y) * np.log(distance) + np.linalg.slogdet(covariance)[1]) / 2


@pytest.mark.parametrize("shape", [(30, 5), (12, 40)])
def test_the_likelihood_is_the_normal_density(shape):
    X, y = problem(*shape)
    signs = np.zeros(shape[1])
    signs[:3] = 1, -1, 1
    ours = log_likelihood(Rotated.of(X, y), signs, SCALES)
    assert ours == pytest.approx(direct_likelihood(X, y, signs), abs=1e-3)


@pytest.mark.parametrize("sides", [(1, -1), (1,)])
def test_the_walk_visits_portfolios_as_often_as_enumeration_says(sides):
    X, y = problem(30, 5)
    states = np.array(list(itertools.product((0, *sides), repeat=5)), dtype=float)
    sizes = np.count_nonzero(states, axis=1)
    prior = [(posterior.DECAY / len(sides)) ** k / math.comb(5, k) for k in sizes]
    mass = prior * np.exp([direct_likelihood(X, y, signs) for signs in states])
    walk = Walk(Rotated.of(X, y), np.array([0.0, 1, 0, 1, 0]), SCALES, long_only=len(sides) == 1)
    shares = walk.run(6000, np.random.default_rng(0))
    np.testing.assert_allclose(shares, mass @ (states != 0) / mass.sum(), atol=0.025)
