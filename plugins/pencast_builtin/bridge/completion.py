"""The months that a period still lacks, forecast from those that are in.

Each series follows its own past and that of a few common factors. The surprises in one month's
published figures then carry over to the series that lack that month, by their correlations. So a
figure that comes in as expected changes no other guess.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from weakref import WeakKeyDictionary

import numpy as np

from pencast.api import (
    RELATIVE_CHANGES,
    TWICE_DIFFERENCED,
    Bools,
    Floats,
    InformationSet,
    Ints,
    Panel,
    fences,
    leading_directions,
)
from pencast_builtin.bridge.memo import while_current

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

    twice: Bools
    """The series that were differenced twice."""
    units: Floats
    """What turns each series' growth into percent a year, or 1 if it is no growth rate."""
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
        guesses, twice = self.filled(info) + self.mean, self.twice
        observed = info.observed.between(end=info.observed.start + (len(guesses) - 1))
        # A guess follows on the figure as published, even where that was cut back as a freak.
        rates = _rates(info, self.twice)
        guesses[: len(rates)] = np.where(np.isnan(rates), guesses[: len(rates)], rates)
        guesses[1:, twice] = np.diff(guesses[:, twice], axis=0)
        values = np.where(np.isnan(observed.values), guesses, observed.values)
        return replace(observed, values=values)

    def _fill(self, info: InformationSet) -> Floats:
        from pencast_builtin.bridge.kernels.completion import without_freaks

        rates, usual = _rates(info, self.twice), (self.mean, self.scale, self.low, self.high)
        Z = without_freaks(rates, usual, _WITNESSES, len(rates) + max(info.lead, 0))
        own, common = _lag_weights(_OWN_LAGS), _lag_weights(_FACTOR_LAGS)
        for t in self.first_open + np.flatnonzero(np.isnan(Z[self.first_open :]).any(axis=1)):
            lacking = np.isnan(Z[t])
            # A collapse is no trend: only the usual part of a change carries on.
            past = Z[max(t - _DEPTH, 0) : t][::-1].clip(self.low, self.high)
            past[np.isnan(past)] = 0.0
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
        Z *= self.scale
        return Z


# A nowcast forecasts several periods from the same figures, which are read-only.
_learned: WeakKeyDictionary[Panel, Completion] = WeakKeyDictionary()


def _rates(info: InformationSet, twice: Bools) -> Floats:
    """Inflation, up to a constant, in place of its change: it is what adds up over a quarter."""
    from pencast_builtin.bridge.kernels.completion import rates

    return rates(info.observed.values, twice)


@cache
def _lag_weights(spans: tuple[tuple[int, int], ...]) -> Floats:
    """Spans by lags, newest first: sums that have about unit variance."""
    lags = np.arange(1, _DEPTH + 1)
    return np.array([((a <= lags) & (lags <= b)) / np.sqrt(b - a + 1) for a, b in spans])


def _learn(info: InformationSet) -> Completion:
    from pencast_builtin.bridge.kernels.completion import standardized
    from pencast_builtin.bridge.kernels.dynamics import regress

    stated = {series.name: series.code for series in info.levels.series}
    codes, percent = list(map(stated.get, info.observed.names)), 1200 / info.cutoff.months
    twice = np.array([code in TWICE_DIFFERENCED for code in codes])
    units = np.array([percent if code in RELATIVE_CHANGES else 1.0 for code in codes])
    values = _rates(info, twice)
    while np.isnan(values[-1]).all():
        values = values[:-1]
    first_open = max(len(values) - _DEPTH - 1, 0)
    values = values[-_SAMPLE:]
    low, high = fences(values, _FENCE)
    ages = info.cutoff.months * np.arange(len(values), dtype=float)[::-1]
    Z, mean, scale = standardized(values, low, high, _MEAN_DISCOUNT**ages)

    count = max(min(_MOST_FACTORS, len(Z) // _ROWS_A_FACTOR, Z.shape[1] // 2), 1)
    variances, vectors = leading_directions(Z, count)
    directions = vectors[:, :count] / np.sqrt(np.maximum(variances[:count], 1e-12))
    ridge = np.array([*_OWN_RIDGE, *[_FACTOR_RIDGE] * count * len(_FACTOR_LAGS)])
    lags = np.array(_OWN_LAGS), np.array(_FACTOR_LAGS)
    slopes, errors, spread = regress(Z, values, Z @ directions, lags, ridge)

    # The cost of a month grows with the cube of their number, so the most typical series inform.
    typical = np.argsort(-np.square(vectors[:, :count]) @ variances[:count], kind="stable")
    informants = np.sort(typical[:_MOST_INFORMANTS])
    correlations = errors @ (errors if len(informants) == len(errors) else errors[informants]).T
    # Weak correlations are partly chance. Shrunk by their cubes, they still form a valid matrix.
    correlations *= _WEAK_SHARE + (1 - _WEAK_SHARE) * correlations**2
    correlations[informants, np.arange(len(informants))] = 1 + _NOISE
    usual = (low - mean) / scale, (high - mean) / scale
    carrying = informants.astype(np.int64), correlations
    return Completion(
        twice, units, mean, scale, *usual, directions, slopes, spread, *carrying, first_open
    )
