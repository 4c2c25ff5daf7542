"""The ``adjusted`` screener: MCP without the common factors, then a test of every name."""

from dataclasses import dataclass

import numpy as np

from pencast import api
from pencast.api import Floats, FundReturns, Holdings, Screener
from pencast_builtin.screeners.posterior import Rotated, sample


@dataclass(frozen=True)
class Adjusted(Screener):
    """Names the stocks that are more probably held than not (Barbieri and Berger, 2004)."""

    name = "adjusted"

    def fit(self, returns: FundReturns, rng: np.random.Generator) -> Holdings:
        X, y, long_only = returns.stocks, returns.fund, returns.long_only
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
        std_errors = np.zeros(X.shape[1])
        std_errors[weights != 0] = errors
        return Holdings(weights, std_errors)


def _starts(data: Rotated, X: Floats, y: Floats, long_only: bool) -> list[Floats]:
    """MCP's signs at two points of its path, once no principal component exceeds the median one.

    The larger portfolio finds holdings that show only together. It may also be fitted noise that a
    chain cannot leave, so only half of the chains begin there: too few to name a stock alone.
    """
    cap = np.median(data.variances[1:]) + 1e-9
    trim = np.sqrt(cap / np.maximum(data.variances, cap))
    penalty, tuner = {"name": "mcp", "sign": int(long_only)}, {"name": "ebic", "gamma": 0.5}
    model = api.PenalizedRegression(penalty, tuner=tuner, n_lambdas=30, lambda_min_ratio=0.15)
    path = model.fit(data.stretch(X, trim), data.stretch(y, trim)).path_
    small = int(np.flatnonzero(path.n_selected <= data.n / 8)[-1])
    return [np.sign(path.at(row)[1]) for row in (small, max(small, path.chosen))] * 2


def _refit(X: Floats, y: Floats, long_only: bool) -> tuple[Floats, Floats]:
    from scipy.optimize import nnls

    weights = np.linalg.lstsq(X, y, rcond=None)[0].astype(np.float64)
    if long_only and (weights < 0).any():
        weights = nnls(X, y)[0]
    return weights, api.standard_errors(X[:, weights != 0], y - X @ weights)[1:]
