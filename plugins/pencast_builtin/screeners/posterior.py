"""How probable it is that a fund holds each stock, under a spike-and-slab prior.

The fund's return is y = Xw + v + u. Each weight is zero, or normal around ±``size``. The part
v, with covariance ``diffuse`` · σ² XX'/p, is whatever moves with stocks at large without being
a few of them; allowing for it takes the common factors out of the regression, as far as the data
ask (Zhou, Carbonetto and Stephens, 2013). The noise u has variance σ². The number of holdings, σ²,
``size``, the weights' spread around it and ``diffuse`` are all unknown and learned.

The weights and σ² are integrated out. A Markov chain moves over the signs of the weights.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pencast.api import Floats

ROUNDS, BURN_IN = 25, 10
"""The rounds in a chain, and how many of the first are discarded."""
DURATION = 2.0
"""A round's length. Each stock is reconsidered about once in a unit of time."""
DECAY = 0.75
"""The prior odds of k + 1 holdings against k. At 1, noise would be fitted by many tiny ones."""
_NOISE_FLOOR = 1e-6
"""A share of the fund's variance, so that an exact fit has a finite likelihood."""


class Scales(NamedTuple):
    """The prior's unknowns, for a fund and a typical stock of unit variance."""

    size: float
    spread: float
    """The variance of the weights around ±size, over σ²."""
    diffuse: float


_TYPICAL = Scales(0.1, 0.1, 0.3)
"""The medians of the log-logistic priors, whose tails are heavy enough for any fund."""
_STEPS = np.kron([[3.0], [1.0], [0.3]], np.diag([0.15, 0.5, 1.0]))
"""Proposals move one scale at a time, by long steps and by short ones."""


@dataclass(frozen=True, eq=False)
class Rotated:
    """Centred returns on the principal axes of XX', where v + u is uncorrelated."""

    n: int
    """The degrees of freedom."""
    axes: Floats
    variances: Floats
    stocks: Floats
    """A row for each stock."""
    fund: Floats

    @classmethod
    def of(cls, X: Floats, y: Floats) -> "Rotated":
        X, y = X - X.mean(axis=0), (y - y.mean()) / y.std()
        X /= np.sqrt(np.mean(X**2)) or 1.0
        n, p = X.shape
        if n > p + 1:  # only p + 1 directions matter, and a long daily sample has many more
            basis = np.linalg.qr(np.column_stack([X, y]))[0]
            variances, axes = np.linalg.eigh(basis.T @ X @ (X.T @ basis) / p)
            axes = basis @ axes
        else:
            variances, axes = np.linalg.eigh(X @ X.T / p)
        return cls(n - 1, axes, np.maximum(variances, 0), X.T @ axes, y @ axes)

    def precision(self, diffuse: float) -> Floats:
        return 1 / (1 + diffuse * self.variances)

    def stretch(self, columns: Floats, factors: Floats) -> Floats:
        """The columns, centred, with each principal axis scaled by its factor."""
        return self.axes * factors @ (self.axes.T @ (columns - columns.mean(axis=0)))


def sample(
    data: Rotated, starts: list[Floats], long_only: bool, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Each stock's probability of being held, and the median of ``diffuse``.

    A chain begins at each of ``starts``, which give every stock a sign of 1, −1 or 0.
    """
    probabilities, diffuse = [], []
    for start in starts:
        scales, signs = _TYPICAL, start.copy()
        for count in range(ROUNDS):
            scales = _draw_scales(data, signs, scales, rng)
            shares = Walk(data, signs, scales, long_only).run(DURATION, rng)
            if count >= BURN_IN:
                probabilities.append(shares)
                diffuse.append(scales.diffuse)
    return np.mean(probabilities, axis=0), float(np.median(diffuse))


def log_likelihood(data: Rotated, signs: Floats, scales: Scales) -> float:
    """Of the fund's returns given the signs, up to a constant."""
    held, precision = np.flatnonzero(signs), data.precision(scales.diffuse)
    X = data.stocks[held]
    rest = data.fund - scales.size * signs[held] @ X
    gram = scales.spread * (X * precision) @ X.T + np.eye(len(held))
    cross = X @ (precision * rest)
    rss = precision @ rest**2 - scales.spread * cross @ np.linalg.solve(gram, cross)
    n, volume = data.n, np.linalg.slogdet(gram)[1] - np.log(precision).sum()
    return float(-(n * np.log(rss + n * _NOISE_FLOOR) + volume) / 2)


def _draw_scales(data: Rotated, signs: Floats, scales: Scales, rng: np.random.Generator) -> Scales:
    """Metropolis steps on the logarithm of each scale."""

    def log_posterior(scales: Scales) -> float:
        # A spread below the weights' sampling error would freeze the chain.
        if scales.spread < min(2 / data.n, _TYPICAL.spread):
            return -np.inf
        ratios = np.divide(scales, _TYPICAL)
        return log_likelihood(data, signs, scales) + np.log(ratios / (1 + ratios) ** 2).sum()

    current = log_posterior(scales)
    for step in _STEPS:
        proposal = Scales(*np.exp(step * rng.normal()) * scales)
        proposed = log_posterior(proposal)
        if rng.exponential() > current - proposed:
            scales, current = proposal, proposed
    return scales


class Walk:
    """Adds and drops stocks at fixed scales, changing ``signs`` in place.

    Time is continuous and every possible move has the rate odds / (1 + odds), so no work goes
    into proposals that would be rejected. Given the signs, the weights solve
    a ridge regression towards ±size, which each move updates by rank one.
    """

    def __init__(self, data: Rotated, signs: Floats, scales: Scales, long_only: bool) -> None:
        self.stocks, self.signs, self.scales = data.stocks, signs, scales
        self.sides = np.array([[1.0]] if long_only else [[1.0], [-1.0]])
        self.precision, self.n = data.precision(scales.diffuse), data.n
        self.held = held = np.flatnonzero(signs)
        self.pull = scales.size / scales.spread
        self.most = min(len(signs), self.n // 2)
        self.gram = np.empty((max(len(held), self.most), len(signs)))
        """Cross-products of the stocks held, in the first rows, with all stocks."""
        gram = self.gram[: len(held)]
        gram[:] = (data.stocks[held] * self.precision) @ data.stocks.T
        self.inverse = np.linalg.inv(gram[:, held] + np.eye(len(held)) / scales.spread)
        cross = data.stocks[held] @ (self.precision * data.fund)
        self.weights = self.inverse @ (cross + self.pull * signs[held])
        residual = data.fund - self.weights @ data.stocks[held]
        distance = np.sum((self.weights - scales.size * signs[held]) ** 2) / scales.spread
        self.rss = self.precision @ residual**2 + distance + self.n * _NOISE_FLOOR
        self.slope = data.stocks @ (self.precision * residual)
        """With ``curvature``, the derivatives of ``rss`` in the weight of a stock not held."""
        explained = np.sum(self.inverse @ gram * gram, axis=0)
        self.curvature = data.stocks**2 @ self.precision - explained + 1 / scales.spread

    def run(self, duration: float, rng: np.random.Generator) -> Floats:
        """The share of the time for which each stock is held."""
        p = len(self.signs)
        time_held, left = np.zeros(p), duration
        while True:
            rates = np.cumsum(self._rates())
            stay = rng.exponential() / max(rates[-1], 1e-200)
            time_held[self.held] += min(stay, left)
            if (left := left - stay) <= 0:
                return time_held / duration
            side, stock = divmod(int(np.searchsorted(rates, rng.random() * rates[-1], "right")), p)
            if self.signs[stock]:
                self._drop(int(np.argmax(self.held == stock)))
            else:
                self._add(stock, self.sides[side, 0])

    def _rates(self) -> Floats:
        """Of adding each stock on each side, or, in the first row, of dropping it if it is held."""
        size, spread, _ = self.scales
        k = len(self.held)
        odds = np.full((len(self.sides), len(self.signs)), -np.inf)
        if k < self.most:
            self.curvature[self.held], self.slope[self.held] = 1 / spread, 0.0
            curvature = np.maximum(self.curvature, 1 / spread)
            change = size * self.pull - (self.slope + self.pull * self.sides) ** 2 / curvature
            odds = self._gain(change, spread * curvature) - self._cost(k)
            odds[:, self.held] = -np.inf
        if k:
            variance = self.inverse.diagonal()
            change = self.weights**2 / variance - size * self.pull
            odds[0, self.held] = self._gain(change, variance / spread) + self._cost(k - 1)
        return 1 / (1 + np.exp(np.minimum(-odds, 700))) * (odds > -700)

    def _cost(self, k: int) -> float:
        """The log prior odds against one more position, beside k others."""
        return float(np.log(len(self.sides) * (len(self.signs) - k) / (k + 1) / DECAY))

    def _gain(self, change: Floats, volume: Floats) -> Floats:
        """In log likelihood, from a change in the sum of squares and a factor on the volume."""
        return -(self.n * np.log(np.maximum(1 + change / self.rss, 1e-12)) + np.log(volume)) / 2

    def _add(self, stock: int, sign: float) -> None:
        k = len(self.held)
        curvature = max(self.curvature[stock], 1 / self.scales.spread)
        weight = (self.slope[stock] + self.pull * sign) / curvature
        self.gram[k] = self.stocks @ (self.stocks[stock] * self.precision)
        direction = np.append(-self.inverse @ self.gram[:k, stock], 1.0)
        partial = direction @ self.gram[: k + 1]
        self.rss += self.scales.size * self.pull - weight**2 * curvature
        self.slope -= partial * weight
        self.curvature -= partial**2 / curvature
        inverse = np.outer(direction, direction / curvature)
        inverse[:k, :k] += self.inverse
        self.inverse, self.weights = inverse, np.append(self.weights, 0.0) + direction * weight
        self.held, self.signs[stock] = np.append(self.held, stock), sign

    def _drop(self, row: int) -> None:
        k, stock = len(self.held), self.held[row]
        direction, weight = self.inverse[row], self.weights[row]
        variance, partial = direction[row], direction @ self.gram[:k]
        self.rss += weight**2 / variance - self.scales.size * self.pull
        self.slope += partial * (weight / variance)
        self.curvature += partial**2 / variance
        self.slope[stock] = weight / variance - self.pull * self.signs[stock]
        self.curvature[stock] = 1 / variance
        keep = np.where(np.arange(k - 1) == row, k - 1, np.arange(k - 1))
        self.gram[row] = self.gram[k - 1]
        self.weights = (self.weights - direction * (weight / variance))[keep]
        self.inverse = (self.inverse - np.outer(direction, direction / variance))[keep][:, keep]
        self.held, self.signs[stock] = self.held[keep], 0.0
