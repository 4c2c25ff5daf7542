"""The months that a period still lacks, forecast from those that are in.

Each series follows its own past and that of a few common factors. The surprises in one month's
published figures then carry over to the series that lack that month, by their correlations. So a
figure that comes in as expected changes no other guess.
"""

from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from pencast.api import (
    Floats,
    InformationSet,
    Ints,
    Panel,
    fences,
    leading_directions,
)
from pencast_builtin.bridge.memo import while_current

_TWICE_DIFFERENCED = (3, 6, 7)
_FENCE = 3.0  # interquartile ranges
_WITNESSES = 0.1  # the share of a month's series that makes a shock a common one
_MEAN_DISCOUNT = 0.995  # a month
_SAMPLE = 600  # rows
_MOST_FACTORS, _ROWS_A_FACTOR = 8, 60
_OWN_LAGS, _FACTOR_LAGS = ((1, 1), (2, 2), (3, 3), (4, 12)), ((1, 1), (2, 3))
_OWN_RIDGE, _FACTOR_RIDGE = (1.0, 5.0, 5.0, 20.0), 30.0  # in rows of evidence for zero
_DEPTH = 12
_WEAK_SHARE, _NOISE = 0.7, 0.15
_MOST_INFORMANTS = 400


@dataclass(frozen=True, eq=False)
class Completion:
    """What one information set teaches about how its series move."""

    codes: Ints
    """The transform that each series has had."""
    mean: Floats
    scale: Floats
    low: Floats
    high: Floats
    """With ``low``, the usual range of each standardised series."""
    directions: Floats
    """Series by factors."""
    slopes: Floats
    """Series by lags: its own, then the factors'."""
    spread: Floats
    """The standard deviation of each series' surprises."""
    informants: Ints
    """The series whose surprises carry over."""
    correlations: Floats
    """Of the surprises, series by informants."""
    first_open: int
    """Gaps before this row are history, and stay gaps."""

    @classmethod
    def of(cls, info: InformationSet) -> "Completion":
        """It is learned once, however many models ask."""
        if info.observed not in _learned:
            _learned[info.observed] = _learn(info)
        return _learned[info.observed]

    def filled(self, info: InformationSet) -> Floats:
        """Each series less its mean, to the end of the period, and with lone freaks cut back.

        Second differences are summed to first ones. Old gaps and late starts stay NaN.
        """
        return while_current(info, self, partial(self._fill, info))

    def expected(self, info: InformationSet) -> Panel:
        """``info.observed``, with a guess for each figure that is not out."""
        guesses, twice = self.filled(info) + self.mean, np.isin(self.codes, _TWICE_DIFFERENCED)
        observed = info.observed.between(end=info.observed.start + (len(guesses) - 1))
        # A guess follows on the figure as published, even where that was cut back as a freak.
        rates = _rates(info, self.codes)
        guesses[: len(rates)] = np.where(np.isnan(rates), guesses[: len(rates)], rates)
        guesses[1:, twice] = np.diff(guesses[:, twice], axis=0)
        values = np.where(np.isnan(observed.values), guesses, observed.values)
        return replace(observed, values=values)

    def _fill(self, info: InformationSet) -> Floats:
        known = (_rates(info, self.codes) - self.mean) / self.scale
        Z = np.full((len(known) + max(info.lead, 0), known.shape[1]), np.nan)
        Z[: len(known)] = _without_freaks(known, self.low, self.high)
        own, common = _lag_weights(_OWN_LAGS), _lag_weights(_FACTOR_LAGS)
        for t in range(self.first_open, len(Z)):
            lacking = np.isnan(Z[t])
            if not lacking.any():
                continue
            # A collapse is no trend: only the usual part of a change carries on.
            past = np.nan_to_num(np.clip(Z[max(t - _DEPTH, 0) : t][::-1], self.low, self.high))
            guess = (self.slopes[:, : len(own)] * (own[:, : len(past)] @ past).T).sum(axis=1)
            factors = common[:, : len(past)] @ past @ self.directions
            guess += self.slopes[:, len(own) :] @ factors.ravel()
            if len(told := np.flatnonzero(~lacking[self.informants])):
                series = self.informants[told]
                surprises = (Z[t, series] - guess[series]) / self.spread[series]
                pull = np.zeros(len(self.informants))
                pull[told] = np.linalg.solve(self.correlations[series][:, told], surprises)
                guess += self.spread * (self.correlations @ pull)
            Z[t, lacking] = guess[lacking]
        return Z * self.scale


# A nowcast forecasts several periods from the same figures, which are read-only.
_learned: WeakKeyDictionary[Panel, Completion] = WeakKeyDictionary()


def _rates(info: InformationSet, codes: Ints) -> Floats:
    """Inflation, up to a constant, in place of its change: it is what adds up over a quarter."""
    values, twice = info.observed.values.copy(), np.isin(codes, _TWICE_DIFFERENCED)
    changes = values[:, twice]
    values[:, twice] = np.where(np.isnan(changes), np.nan, np.nancumsum(changes, axis=0))
    return values


def _without_freaks(Z: Floats, low: Floats, high: Floats) -> Floats:
    """Clipped to the usual range, which opens quickly in a month in which many series strain it."""
    fenced = np.isfinite(low)
    middle, reach = (np.where(fenced, low, 0) + np.where(fenced, high, 0)) / 2, (high - low) / 2
    strain = np.abs(Z - middle) / reach
    witnesses = np.ceil(_WITNESSES * (~np.isnan(Z)).sum(axis=1)).astype(int)
    witnesses = witnesses.clip(min(2, len(low)))
    rows = np.flatnonzero((strain > 0.5).sum(axis=1) >= witnesses)
    ranked = np.sort(np.nan_to_num(strain[rows]), axis=1)
    opened = reach * np.square(2 * ranked[np.arange(len(rows)), -witnesses[rows], None])
    tamed = np.clip(Z, low, high)
    tamed[rows] = np.clip(Z[rows], middle - opened, middle + opened)
    return tamed


def _lag_weights(spans: tuple[tuple[int, int], ...]) -> Floats:
    """Spans by lags, newest first: sums that have about unit variance."""
    lags = np.arange(1, _DEPTH + 1)
    return np.array([((a <= lags) & (lags <= b)) / np.sqrt(b - a + 1) for a, b in spans])


def _lagged(values: Floats, spans: tuple[tuple[int, int], ...]) -> list[Floats]:
    """For each span, the sum of those lags at every row."""
    totals = np.cumsum(np.pad(values, ((_DEPTH + 1, 0), (0, 0))), axis=0)
    upto = [totals[_DEPTH + 1 - lag :][: len(values)] for lag in range(_DEPTH + 2)]
    return [(upto[a] - upto[b + 1]) / np.sqrt(b - a + 1) for a, b in spans]


def _learn(info: InformationSet) -> Completion:
    stated = {series.name: series.code for series in info.levels.series}
    codes = np.array([stated.get(name) or 1 for name in info.observed.names])
    values, months = _rates(info, codes), info.cutoff.months
    values = values[: np.flatnonzero(~np.isnan(values).all(axis=1))[-1] + 1]
    first_open = max(len(values) - _DEPTH - 1, 0)
    values = values[-_SAMPLE:]
    seen, ages = ~np.isnan(values), months * np.arange(len(values))[::-1, None]
    low, high = fences(values, _FENCE)
    clipped = np.where(seen, np.clip(values, low, high), 0.0)
    recent = seen * _MEAN_DISCOUNT**ages
    recent /= np.maximum(recent.sum(axis=0), 1e-300)
    mean = (recent * clipped).sum(axis=0)
    scale = np.sqrt((recent * (clipped - mean) ** 2).sum(axis=0))
    constant = scale <= 1e-12 * np.abs(mean)
    # The mean of a constant must be exact, or its rounding error would pass for a regressor.
    mean[constant], scale[constant] = clipped[seen.argmax(axis=0)[constant], constant], 1.0
    Z = (clipped - mean) / scale * (seen & ~constant)

    count = max(min(_MOST_FACTORS, len(Z) // _ROWS_A_FACTOR, Z.shape[1] // 2), 1)
    variances, vectors = leading_directions(Z, count)
    directions = vectors[:, :count] / np.sqrt(np.maximum(variances[:count], 1e-12))
    weights = (seen & np.pad(seen[:-1], ((1, 0), (0, 0)))).astype(float)
    slopes, errors = _dynamics(Z, Z @ directions, weights)

    errors *= weights
    size = np.maximum(np.linalg.norm(errors, axis=0), 1e-9)
    errors /= size
    # The cost of a month grows with the cube of their number, so the most typical series inform.
    typical = np.argsort(-np.square(vectors[:, :count]) @ variances[:count], kind="stable")
    informants = np.sort(typical[:_MOST_INFORMANTS])
    correlations = errors.T @ errors[:, informants]
    # Weak correlations are partly chance. Shrunk by their cubes, they still form a valid matrix.
    correlations *= _WEAK_SHARE + (1 - _WEAK_SHARE) * correlations**2
    correlations[informants, np.arange(len(informants))] = 1 + _NOISE
    spread = size / np.sqrt(np.maximum(weights.sum(axis=0), 1))
    usual = (low - mean) / scale, (high - mean) / scale
    return Completion(
        codes, mean, scale, *usual, directions, slopes, spread, informants, correlations, first_open
    )


def _dynamics(Z: Floats, factors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each series' ridge regression on its own lags and the factors', and its errors."""
    own, common = _lagged(Z, _OWN_LAGS), np.hstack(_lagged(factors, _FACTOR_LAGS))
    n, k, width = Z.shape[1], len(own), common.shape[1]
    gram, moments = np.empty((n, k + width, k + width)), np.empty((n, k + width))
    products = (common[:, :, None] * common[:, None, :]).reshape(len(Z), -1)
    gram[:, k:, k:] = (weights.T @ products).reshape(n, width, width)
    moments[:, k:] = (weights * Z).T @ common
    for i, lag in enumerate(own):
        weighted = weights * lag
        gram[:, i, k:] = gram[:, k:, i] = weighted.T @ common
        moments[:, i] = np.einsum("tj,tj->j", weighted, Z)
        for j in range(i + 1):
            gram[:, i, j] = gram[:, j, i] = np.einsum("tj,tj->j", weighted, own[j])
    gram += np.diag([*_OWN_RIDGE, *[_FACTOR_RIDGE] * width])
    slopes = np.linalg.solve(gram, moments[:, :, None])[:, :, 0]
    errors = Z - common @ slopes[:, k:].T
    for i, lag in enumerate(own):
        errors -= lag * slopes[:, i]
    return slopes, errors
