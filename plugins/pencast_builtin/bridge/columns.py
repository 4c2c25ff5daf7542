"""The regressors of a bridge: each series over whole periods of the target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from pencast.api import Bools, Floats, InformationSet, Ints, OwnLags, Series, fences
from pencast_builtin.bridge.completion import Completion, codes_of

Form = Literal["growth", "change", "year"]
FORMS: tuple[Form, ...] = get_args(Form)
IN_LOG_CHANGES = (5, 6, 7)

_SLOWER_FENCE = 3.0  # interquartile ranges


@dataclass(frozen=True, eq=False)
class Columns:
    """Which series each column is made of, and how.

    ``growth`` weights the months 1-2-3-2-1, which turns monthly growth into the growth of a
    quarter's average. ``change`` does the same to the series' monthly changes; for a stock, it is
    the change in the quarter's accumulation. ``year`` is the mean ``growth`` of the last year.
    A series that is slower than the rectangle enters by its latest figure.
    """

    completion: Completion
    series: Ints
    """Positions in ``InformationSet.names``."""
    forms: Ints
    """Positions in ``FORMS``."""
    deflators: Ints
    """The series that is taken from each, or -1."""
    slower: dict[int, tuple[OwnLags, Floats, Floats]]

    @classmethod
    def of(
        cls, info: InformationSet, series: Sequence[int], forms: Sequence[Form], by: Sequence[int]
    ) -> "Columns":
        slower, used = {}, set(series)
        for j, one in enumerate(_slower(info), start=len(info.observed.names)):
            if j in used:
                usual = fences(one.values[:, None], _SLOWER_FENCE)
                slower[j] = (OwnLags.of(one, info, np.eye(1)), *usual)
        places = [FORMS.index(form) for form in forms]
        indices = (np.array(some, dtype=int) for some in (series, places, by))
        return cls(Completion.of(info), *indices, slower)

    @classmethod
    def of_all(cls, info: InformationSet, forms: Sequence[Form]) -> "Columns":
        """Every series in each of these forms."""
        count = len(info.observed.names)
        series = [*list(range(count)) * len(forms), *range(count, len(info.names))]
        each = [form for form in forms for _ in range(count)]
        each += ["growth"] * (len(series) - len(each))
        return cls.of(info, series, each, [-1] * len(series))

    def only(self, kept: Ints) -> "Columns":
        series = self.series[kept]
        slower = {j: lags for j, lags in self.slower.items() if j in series}
        return Columns(self.completion, series, self.forms[kept], self.deflators[kept], slower)

    def values(self, info: InformationSet, first: int) -> tuple[Floats, Bools]:
        """A row for each period from position ``first`` in ``y`` to the one forecast.

        Also where each column has figures. Elsewhere it rests at its mean.
        """
        rows = np.arange(first, info.period - info.target.start + 1)
        steps = info.period.months // info.cutoff.months
        ends = info.newest(rows) + max(info.lead, 0)
        X = np.zeros((len(rows), len(self.series)))
        known = np.zeros(X.shape, dtype=bool)
        filled = self.completion.filled(info)
        percent = np.where(np.isin(codes_of(info), IN_LOG_CHANGES), 1200 / info.cutoff.months, 1)
        for place, form in enumerate(FORMS):
            chosen = np.flatnonzero((self.forms == place) & (self.series < filled.shape[1]))
            if not len(chosen):
                continue
            series, by = self.series[chosen], self.deflators[chosen]
            monthly = filled[:, series]
            monthly[:, by >= 0] -= filled[:, by[by >= 0]]
            if form == "change":
                monthly = np.diff(monthly, axis=0, prepend=np.nan)
            known[:, chosen] = ~np.isnan(monthly[ends.clip(0)]) & (ends >= 0)[:, None]
            weights = _weights(steps, 12 // info.period.months if form == "year" else 1)
            monthly = np.pad(np.where(np.isnan(monthly), 0.0, monthly), ((1, 0), (0, 0)))
            sums = sum(w * monthly[(ends + 1 - lag).clip(0)] for lag, w in enumerate(weights))
            X[:, chosen] = sums * percent[series]
        own = dict(enumerate(_slower(info), start=filled.shape[1]))
        for j, (lags, low, high) in self.slower.items():
            X[:, self.series == j] = np.clip(lags.columns(own[j], info, rows), low, high)
            known[:, self.series == j] = lags.places(own[j], info, rows) >= 0
        return X, known


def _slower(info: InformationSet) -> list[Series]:
    return [series for series in info.own_frequency if series.months]


def _weights(steps: int, periods: int) -> Floats:
    """On the monthly changes, newest first, for the mean change of that many periods' averages."""
    return np.convolve(np.ones(steps), np.ones(steps * periods)) / (steps * steps * periods)
