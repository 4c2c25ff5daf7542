"""What the stocks' returns say by themselves: their common factors, and which move together."""

from typing import Any

import numpy as np

from pencast.api import Bools, Floats, Ints

_MOST_FACTORS = 20


class Market:
    """Standardised returns in single precision, split into principal components and the rest."""

    def __init__(self, stocks: Any, listed: Bools | None, rng: np.random.Generator) -> None:
        n, p = stocks.shape
        self.listed = listed
        self.counts = np.full(p, n) if listed is None else np.maximum(listed.sum(axis=0), 1)
        scores = stocks - (stocks.sum(axis=0) / self.counts).astype(np.float32)
        if listed is not None:
            scores *= listed
        self.volatility = np.sqrt(squares(scores) / self.counts) + 1e-9
        scores /= self.volatility.astype(np.float32)
        self.scores = scores
        self.axes = _leading_axes(scores, max(min(_MOST_FACTORS, n // 8, p // 10), 1), rng)
        self.loadings = _loadings(self.axes, scores, listed)
        self.rest = scores - self.axes @ self.loadings
        if listed is not None:
            self.rest *= listed
        self.own = np.maximum(squares(self.rest) / self.counts, 1e-6)
        """Each stock's share of variance that the factors leave."""
        present = np.full(n, p) if listed is None else np.maximum(listed.sum(axis=1), 1)
        spread = squares(scores.T) / present - (scores.sum(axis=1) / present) ** 2
        self.dispersion = np.maximum(spread, 0) + 0.05 * abs(spread.mean()) + 1e-9
        """Each period's variance across stocks."""
        risk = np.log(self.volatility * np.sqrt(self.own))
        self._risk = np.clip(risk - np.median(risk), -3, 3)
        self._kinship: dict[int, Any] = {}

    def kinship(self, stocks: Ints) -> Any:
        """The correlations of these stocks with all, a row for each, beyond the factors."""
        if new := [stock for stock in stocks.tolist() if stock not in self._kinship]:
            lengths = np.sqrt(self.own * self.counts).astype(np.float32)
            rows = (self.rest[:, new] / lengths[new]).T @ self.rest / lengths
            self._kinship |= dict(zip(new, rows, strict=True))
        return np.array([self._kinship[stock] for stock in stocks]).reshape(-1, len(self.own))

    def promise(self, residuals: Floats, parts: Bools) -> Floats:
        """Roughly, each stock's t statistic for the residuals, within each part of the periods."""
        cross = (parts * residuals).astype(np.float32) @ self.rest
        variances = np.outer(parts @ residuals**2 + 1e-30, self.own * self.counts / len(residuals))
        return cross / np.sqrt(variances)

    def traits(self, fund: Floats, held: Ints, parts: Floats) -> Floats:
        """How each stock moves with the rest of the fund, beyond the market too, and its own risk.

        ``parts`` are the held stocks' contributions to the fund's return, which must not count as
        resemblance.
        """
        n, market = len(fund), self.axes[:, 0].astype(float)
        rest = np.column_stack([fund, fund[:, None] - parts])
        rest -= rest.mean(axis=0)
        which = np.zeros(len(self.own), int)
        which[held] = 1 + np.arange(len(held))
        cross = (rest[:, 0].astype(np.float32) @ self.scores).astype(float)
        cross[held] = np.sum(self.scores[:, held] * rest[:, 1:], axis=0)
        cross *= n / self.counts
        total, common, beta = squares(rest)[which], (market @ rest)[which], self.loadings[0]
        left = np.maximum((n - beta**2) * (total - common**2), 1e-9)
        correlations = [cross / np.sqrt(n * total + 1e-9), (cross - beta * common) / np.sqrt(left)]
        return np.column_stack([*np.clip(correlations, -1, 1), self._risk])

    def factors(self, chances: Floats) -> Floats:
        """Portfolios of standardised returns, a row for each, of stocks drawn by these chances.

        The first is their mean, and the others are their principal components.
        """
        roots = np.sqrt(chances / chances.sum())
        loadings = self.loadings * roots
        variances, turns = np.linalg.eigh(loadings @ loadings.T)
        components = (turns / np.sqrt(np.maximum(variances, 1e-6))).T @ loadings
        return np.vstack([roots, components]) * roots


def squares(columns: Any) -> Floats:
    return np.einsum("tj,tj->j", columns, columns).astype(float)


def _leading_axes(scores: Any, count: int, rng: np.random.Generator) -> Any:
    """By subspace iteration from a random start, which is far quicker than an exact answer."""
    basis = rng.normal(size=(len(scores), min(count + 4, scores.shape[1]))).astype(np.float32)
    for _ in range(3):
        basis = np.linalg.qr(scores @ (basis.T @ scores).T)[0]
    loadings = basis.T @ scores
    return basis @ np.linalg.eigh(loadings @ loadings.T)[1][:, ::-1][:, :count]


def _loadings(axes: Any, scores: Any, listed: Bools | None) -> Any:
    """Each stock's regression on the axes, over the periods in which it is listed."""
    loadings, (n, r) = axes.T @ scores, axes.shape
    if listed is not None:
        partly = np.flatnonzero(~listed.all(axis=0))
        products = (axes[:, :, None] * axes[:, None]).reshape(n, -1)
        grams = (listed[:, partly].T.astype(np.float32) @ products).reshape(-1, r, r)
        grams += np.eye(r) * 2 / n
        loadings[:, partly] = np.linalg.solve(grams, loadings.T[partly, :, None])[..., 0].T
    return loadings
