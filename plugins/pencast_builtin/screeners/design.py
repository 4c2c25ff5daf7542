"""The regression that the chain sees: white noise, and no diffuse exposure.

Whatever the fund holds beyond the stocks found still moves with the market and its sectors. Left
alone, it would be credited to any stock that happens to follow them. It is therefore a random
effect (Zhou, Carbonetto and Stephens, 2013), in two parts whose variances are learned: the mean of
the stocks that resemble the holdings, and their principal components.
"""

from typing import Any, NamedTuple

import numpy as np

from pencast.api import Bools, Floats
from pencast_builtin.screeners.gibbs import NOISE_FLOOR
from pencast_builtin.screeners.noise import Noise

_VARIANCES = 10.0 ** np.arange(-3, 2.1, 0.5)
"""For each part, over the noise's."""


class Assets(NamedTuple):
    """A column for each stock or portfolio."""

    returns: Any
    cost: Floats
    """The share of the fund's value that a weight of one takes."""


class Design:
    """A fund and its candidates, transformed so that least squares is efficient.

    A last row says that the weights add up to one. ``budget`` is its weight beside a period's.
    """

    def __init__(
        self,
        fund: Floats,
        stocks: Assets,
        factors: Assets,
        noise: Noise,
        budget: float,
        weights: Floats,
        variance: float,
        rng: np.random.Generator,
    ) -> None:
        """``weights`` and ``variance`` are the chain's latest, for the stocks and the noise."""
        X = np.vstack([noise.whiten(stocks.returns), budget * stocks.cost], dtype=np.float32)
        others = noise.whiten(np.column_stack([np.ones(len(fund)), factors.returns, fund]))
        others = np.vstack([others, budget * np.array([0, *factors.cost, 1])])
        constant = others[:, 0] / np.linalg.norm(others[:, 0])
        others = others[:, 1:] - np.outer(constant, constant @ others[:, 1:])

        held = X[:, weights != 0].astype(float)
        held -= np.outer(constant, constant @ held)
        spreads = _draw_spreads(others, held, weights[weights != 0], variance, rng)
        loaded = others[:, :-1] * spreads
        sizes, turns = np.linalg.eigh(loaded.T @ loaded)
        axes, sizes = np.column_stack([constant, loaded @ turns]), np.maximum(sizes, 0)
        # Trimming so multiplies by the inverse square root of the covariance of noise and factors.
        trimmed = axes * np.append(1.0, 1 / (1 + sizes + np.sqrt(1 + sizes)))
        self._fund_cross, self._cross = others[:, -1] @ axes, axes.T.astype(np.float32) @ X
        self._to_factors = spreads[:, None] * turns / (1 + sizes)
        self.fund = others[:, -1] - trimmed @ self._fund_cross
        self.stocks = X - trimmed.astype(np.float32) @ self._cross

    def diffuse(self, draws: Floats) -> Floats:
        """The expected weights of the factors, for each row of the stocks' weights."""
        return (self._fund_cross - draws @ self._cross.T)[:, 1:] @ self._to_factors.T

    def estimates(self, stocks: Bools, held: Bools, variance: float) -> tuple[Floats, Floats]:
        """Generalised least squares on each row of ``held``, which has a column for each stock.

        The prior on sizes is left out, so that intervals hold whatever the weights are like.
        """
        X = self.stocks[:, stocks].astype(float)
        gram, cross = X.T @ X, self.fund @ X
        estimates, variances = np.full((2, *held.shape), np.nan)
        for row, these in enumerate(held):
            # The ridge only keeps twins finite: it allows ten times the fund's volatility.
            ridge = np.eye(these.sum()) * variance / 100
            inverse = np.linalg.inv(gram[np.ix_(these, these)] + ridge)
            estimates[row, these] = inverse @ cross[these]
            variances[row, these] = variance * inverse.diagonal()
        return estimates, variances


def _draw_spreads(
    others: Floats, held: Floats, weights: Floats, variance: float, rng: np.random.Generator
) -> Floats:
    """The prior deviation of each factor's weight, over the noise's.

    ``others`` are the factors and then the fund. The holdings' weights and the noise are integrated
    out, since both would have to give way to a change.
    """
    if others.shape[1] == 1:
        return np.zeros(0)
    cross = held.T @ others
    ridge = held.T @ held + np.eye(len(weights)) * variance / (weights @ weights + 1e-9) * len(
        weights
    )
    left = others.T @ others - cross.T @ np.linalg.solve(ridge, cross)
    sizes, turns = np.linalg.eigh(left[1:-1, 1:-1])
    cross = turns.T @ left[1:-1][:, [0, -1]]
    shrunk = 1 / (np.maximum(sizes, 0) + 1 / _VARIANCES[:, None])
    ends = left[np.ix_([0, -1], [0, -1])] - np.einsum("gi,ia,ib->gab", shrunk, cross, cross)
    alike = 1 + _VARIANCES[:, None] * np.maximum(ends[:, 0, 0], 0)
    rest = ends[:, 1, 1] - _VARIANCES[:, None] * ends[:, 0, 1] ** 2 / alike
    volume, n = np.log(alike) - np.log(shrunk / _VARIANCES[:, None]).sum(axis=1), len(held) - 2
    fit = -(n * np.log(np.maximum(rest, 0) + n * NOISE_FLOOR) + volume) / 2
    fit -= np.log10(_VARIANCES)  # a prior that leans to the holdings being among the candidates
    first, second = np.unravel_index(np.argmax(fit + rng.gumbel(size=fit.shape)), fit.shape)
    return np.sqrt([_VARIANCES[first]] + [_VARIANCES[second]] * len(sizes))
