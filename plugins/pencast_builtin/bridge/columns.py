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
        ends, filled = _ends(info, rows), self.completion.filled(info)
        known = np.ones((len(rows), len(info.names) + 1), dtype=bool)
        known[:, : filled.shape[1]] = ~np.isnan(filled[ends.clip(0)]) & (ends >= 0)[:, None]
        sums = np.zeros((len(rows), len(FORMS), known.shape[1]))
        for place in set(self.forms.tolist()):
            sums[:, place, : filled.shape[1]] = self._sums(info, first, place)
        for j, (values, published) in self._latest_figures(info, rows).items():
            sums[:, 0, j], known[:, j] = values, published
        return self._chosen(sums), known.take(self.series, 1) & known.take(self.deflators, 1)

    def weighted(self, info: InformationSet, first: int, weights: Floats) -> Floats:
        """``weights @ values``, without making the columns: a tracker asks hundreds of times."""
        sums, count = np.zeros((1, len(FORMS), len(info.names) + 1)), len(self.completion.units)
        for place in set(self.forms.tolist()):
            sums[0, place, :count] = weights @ self._sums(info, first, place)
        for j, (values, _) in self._latest_figures(info, first + np.arange(len(weights))).items():
            sums[0, 0, j] = weights @ values
        return self._chosen(sums)[0]

    def _chosen(self, sums: Floats) -> Floats:
        """The columns, from sums by row, form and series, with zeros after the last series."""
        flat, width = sums.reshape(len(sums), -1), sums.shape[2]
        X = flat.take(self.forms * width + self.series, 1)
        if (self.deflators >= 0).any():
            X -= flat.take(self.forms * width + self.deflators % width, 1)
        return X

    def _sums(self, info: InformationSet, first: int, place: int) -> Floats:
        """Every series of the rectangle in one form, by period. Growth is in percent a year."""

        def compute() -> Floats:
            from pencast_builtin.bridge.kernels.columns import period_sums

            ends = _ends(info, np.arange(first, info.period - info.target.start + 1))
            form, filled = FORMS[place], self.completion.filled(info)
            sums = period_sums(filled, ends, _weights(info, form), form == "change")
            sums *= self.completion.units
            return sums

        return while_current(info, (self.completion, first, place), compute)

    def _latest_figures(self, info: InformationSet, rows: Ints) -> dict[int, tuple[Floats, Bools]]:
        if not self.slower:
            return {}
        own = dict(enumerate(_slower(info), start=len(info.observed.names)))
        return {
            j: (
                np.clip(lags.columns(own[j], info, rows)[:, 0], low, high),
                lags.places(own[j], info, rows)[:, 0] >= 0,
            )
            for j, (lags, low, high) in self.slower.items()
        }


def _ends(info: InformationSet, rows: Ints) -> Ints:
    """For positions in ``y``, the row of the period's last month."""
    return info.newest(rows) + max(info.lead, 0)


def _slower(info: InformationSet) -> list[Series]:
    return [series for series in info.own_frequency if series.months]


def _weights(info: InformationSet, form: Form) -> Floats:
    """On the monthly changes, newest first, for the change of a period's average."""
    steps = info.period.months // info.cutoff.months
    periods = 12 // info.period.months if form == "year" else 1
    return np.convolve(np.ones(steps), np.ones(steps * periods)) / (steps * steps * periods)
