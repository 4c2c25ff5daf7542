"""Candidates that are themselves portfolios of the others, such as ETFs and closed-end funds.

A basket follows a fund better than any one stock does, and would displace the stocks. Its mark is
that a long portfolio of noisier candidates explains nearly all of it. A second share class explains
a stock as well, but is no noisier.
"""

import numpy as np
from scipy.optimize import nnls

from pencast.api import Floats, Ints
from pencast_builtin.screeners.market import Market

CERTAIN, LIKELY, POSSIBLE = 0.95, 0.9, 0.84
"""Shares of variance explained. Stocks in a close-knit industry can reach the lower two."""
BARRED = 1e6
"""A handicap that no evidence overcomes."""
_EXACT, _TWIN = 0.98, 0.95
_NOISIER = 1.5
"""A basket's parts have at least so many times its share of variance beyond the factors."""


class Baskets:
    """Examines candidates as they come into question."""

    def __init__(self, market: Market, drift: Floats | None, allowed: bool) -> None:
        self.market = market
        self.explained: dict[int, float] = {}
        self.handicap = np.zeros(len(market.own))
        """What each candidate loses in its log odds of being held."""
        self._drift, self._allowed = drift, allowed

    def examine(self, stocks: Ints) -> bool:
        """Set the handicaps of these candidates. Whether that bars any."""
        new = np.array([j for j in stocks if j not in self.explained and not self._allowed], int)
        for stock, kinship in zip(new.tolist(), self.market.kinship(new), strict=True):
            share = self.explained[stock] = self._share(stock, kinship)
            doubt = np.log((1 - POSSIBLE) / (1 - np.clip(share, POSSIBLE, CERTAIN)))
            self.handicap[stock] = BARRED if share > CERTAIN else 8 * doubt
        return bool((self.handicap[new] == BARRED).any())

    def _share(self, stock: int, kinship: Floats) -> float:
        market, own = self.market, self.market.own
        common = market.loadings[:, stock] @ market.loadings / len(market.scores)
        correlations = common + kinship * np.sqrt(own * own[stock])
        others = np.arange(len(own)) != stock
        noisier = np.flatnonzero(own > _NOISIER * own[stock])
        unlike = np.flatnonzero(others & (own > own[stock] / 2) & (correlations < _TWIN))
        # Most candidates are cleared by a glance at their nearest kin.
        kin, broad = kinship.clip(0) ** 2, 0.0
        if own[stock] * (1 - np.sort(kin[noisier])[-8:].sum()) < 1 - POSSIBLE:
            broad = self._explained(stock, noisier, correlations, kinship)
        # A basket of a few stocks is hardly quieter than they are, but its fit is all but exact.
        if POSSIBLE < broad < CERTAIN or np.sort(kin[unlike])[-4:].sum() > 0.45:
            narrow = self._explained(stock, unlike, correlations, kinship)
            return narrow if narrow > _EXACT else broad
        return broad

    def _explained(self, stock: int, others: Ints, correlations: Floats, kinship: Floats) -> float:
        """Of its variance, by the nearest of these others, less what chance would explain."""
        market, n = self.market, self.market.counts[stock]
        if len(others) < 2 or n < 20:
            return 0.0
        count = min(40, n // 5)
        near = np.union1d(
            np.argsort(-correlations[others])[:count], np.argsort(-kinship[others])[: count // 2]
        )
        rows = slice(None) if market.listed is None else market.listed[:, stock]
        stocks = [stock, *others[near]]
        both = market.scores[:, stocks][rows].astype(float)
        share = _long_fit(both)
        if share > POSSIBLE and self._drift is not None:  # a basket may keep its shares too
            drift = self._drift[:, stocks][rows]
            share = max(share, _long_fit(both * drift / drift[:, :1]))
        return share


def _long_fit(both: Floats) -> float:
    """The adjusted R² of the first column on the others, with no weight below zero."""
    n, both = len(both), both - both.mean(axis=0)
    # The triangle of the cross-products stands for the many rows.
    gram = both.T @ both
    root = np.linalg.cholesky(gram + np.diag(1e-8 * gram.diagonal() + 1e-12)).T
    weights, distance = nnls(root[:, 1:], root[:, 0], maxiter=50 * len(root))
    used = np.count_nonzero(weights)
    return float(1 - distance**2 / gram[0, 0] * (n + used) / (n - used)) if used > 1 else 0.0
