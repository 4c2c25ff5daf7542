"""The regressors of a bridge: each series over whole periods of the target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from pencast.api import Bools, Floats, InformationSet, Ints, OwnLags, Series, fences
from pencast_builtin.bridge.completion import Completion
from pencast_builtin.bridge.memo import while_current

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
        own, kinds, deflators = (np.array(some, dtype=int) for some in (series, places, by))
        return cls(Completion.of(info), own, kinds, deflators, slower)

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
        ends, (monthly, seen) = _ends(info, rows), self._monthly(info)
        sums = np.zeros((len(rows), len(FORMS), len(info.names) + 1))
        known = np.ones((len(rows), len(info.names) + 1), dtype=bool)
        known[:, : seen.shape[1]] = seen[ends.clip(0)]
        for place in np.unique(self.forms):
            lags = enumerate(_weights(info, FORMS[place]))
            total = sum(weight * monthly[place][(ends - lag).clip(0)] for lag, weight in lags)
            sums[:, place, : seen.shape[1]] = total
        for j, (values, published) in self._latest_figures(info, rows).items():
            sums[:, 0, j], known[:, j] = values, published
        X = sums[:, self.forms, self.series] - sums[:, self.forms, self.deflators]
        return X, known[:, self.series] & known[:, self.deflators]

    def weighted(self, info: InformationSet, first: int, weights: Floats) -> Floats:
        """``weights @ values``, without making the rows: a tracker asks hundreds of times."""
        rows = first + np.arange(len(weights))
        ends, (monthly, seen) = _ends(info, rows), self._monthly(info)
        sums = np.zeros((len(FORMS), len(info.names) + 1))
        for place in np.unique(self.forms):
            lags = _weights(info, FORMS[place])
            months = (ends[:, None] - np.arange(len(lags))).clip(0).ravel()
            by_month = np.bincount(months, np.outer(weights, lags).ravel(), minlength=len(seen))
            sums[place, : seen.shape[1]] = by_month @ monthly[place]
        for j, (values, _) in self._latest_figures(info, rows).items():
            sums[0, j] = weights @ values
        return sums[self.forms, self.series] - sums[self.forms, self.deflators]

    def _monthly(self, info: InformationSet) -> tuple[Sequence[Floats], Bools]:
        """What each form adds up, after a row of zeros; growth is in percent a year."""

        def compute() -> tuple[Sequence[Floats], Bools]:
            in_logs = np.isin(self.completion.codes, IN_LOG_CHANGES)
            filled = self.completion.filled(info)
            growth = np.full((len(filled) + 1, filled.shape[1]), np.nan)
            np.multiply(filled, np.where(in_logs, 1200 / info.cutoff.months, 1), out=growth[1:])
            change, lacking = np.diff(growth, axis=0, prepend=np.nan), np.isnan(growth)
            growth[lacking] = change[np.isnan(change)] = 0.0
            return (growth, change, growth), ~lacking

        return while_current(info, (Columns, self.completion), compute)

    def _latest_figures(self, info: InformationSet, rows: Ints) -> dict[int, tuple[Floats, Bools]]:
        own = dict(enumerate(_slower(info), start=len(info.observed.names)))
        return {
            j: (
                np.clip(lags.columns(own[j], info, rows)[:, 0], low, high),
                lags.places(own[j], info, rows)[:, 0] >= 0,
            )
            for j, (lags, low, high) in self.slower.items()
        }


def _ends(info: InformationSet, rows: Ints) -> Ints:
    """For positions in ``y``, the period's last month, counted from 1."""
    return info.newest(rows) + max(info.lead, 0) + 1


def _slower(info: InformationSet) -> list[Series]:
    return [series for series in info.own_frequency if series.months]


def _weights(info: InformationSet, form: Form) -> Floats:
    """On the monthly changes, newest first, for the change of a period's average."""
    steps = info.period.months // info.cutoff.months
    periods = 12 // info.period.months if form == "year" else 1
    return np.convolve(np.ones(steps), np.ones(steps * periods)) / (steps * steps * periods)
