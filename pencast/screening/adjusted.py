"""The ``adjusted`` screener: MCP without the common factors, then a test of every name."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize import nnls

from pencast.core.arrays import Floats
from pencast.regression.estimator import PenalizedRegression
from pencast.regression.inference import standard_errors
from pencast.screening.posterior import Rotated, sample


@dataclass(frozen=True)
class Adjusted:
    """Names the stocks that are more probably held than not (Barbieri and Berger, 2004)."""

    name: ClassVar[str] = "adjusted"

    def fit(
        self, X: Floats, y: Floats, long_only: bool, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Each stock's weight, and the standard errors of those that are not zero."""
        data = Rotated.of(X, y)
        probability, diffuse = sample(data, _starts(data, X, y, long_only), long_only, rng)
        named = np.flatnonzero(probability > 0.5)
        # Generalised least squares, so that the stocks named are not credited with the market
        # exposure of those that were missed.
        factors = np.sqrt(data.precision(diffuse))
        weights = np.zeros(X.shape[1])
        weights[named], errors = _refit(
            data.stretch(X[:, named], factors), data.stretch(y, factors), long_only
        )
        return weights, errors


def _starts(data: Rotated, X: Floats, y: Floats, long_only: bool) -> list[Floats]:
    """MCP's signs at two points of its path, once no principal component exceeds the median one.

    The larger portfolio finds holdings that show only together. It may also be fitted noise that a
    chain cannot leave, so only half of the chains begin there: too few to name a stock alone.
    """
    cap = np.median(data.variances[1:]) + 1e-9
    trim = np.sqrt(cap / np.maximum(data.variances, cap))
    penalty, tuner = {"name": "mcp", "sign": int(long_only)}, {"name": "ebic", "gamma": 0.5}
    model = PenalizedRegression(penalty, tuner=tuner, n_lambdas=30, lambda_min_ratio=0.15)
    path = model.fit(data.stretch(X, trim), data.stretch(y, trim)).path_
    small = int(np.flatnonzero(path.n_selected <= data.n / 8)[-1])
    return [np.sign(path.at(row)[1]) for row in (small, max(small, path.chosen))] * 2


def _refit(X: Floats, y: Floats, long_only: bool) -> tuple[Floats, Floats]:
    weights = np.linalg.lstsq(X, y, rcond=None)[0].astype(np.float64)
    if long_only and (weights < 0).any():
        weights = nnls(X, y)[0]
    return weights, standard_errors(X[:, weights != 0], y - X @ weights)[1:]
