"""The settings ``seasonal`` and ``year_to_date``, applied to what is known at one origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pencast.core.errors import PencastError
from pencast.data.dataset import Dataset
from pencast.data.periods import MONTHLY, QUARTERLY
from pencast.data.seasonal import adjusted, can_adjust
from pencast.data.seasonality import seasonal_names
from pencast.data.series import Series
from pencast.data.year_to_date import flows, is_running_total, running_totals

Which = str | bool | Sequence[str] | None
"""``auto``, False, or the names of the series."""

_FLOWS = (
    "Running totals for the year, which are seasonal by their nature, were turned into flows "
    "(year_to_date=false keeps them)"
)
_ADJUSTED = "Seasonal series were adjusted (seasonal=false keeps them as they are)"
_TOO_SHORT = "With under two years of figures, or none within the year, these were not adjusted"
_NOT_WITHIN_YEAR = "Only monthly and quarterly totals can be turned into flows, so these were not"
_SWING_KEPT = (
    "These are seasonal too, and were left as they are because they help to forecast the target's "
    "seasonal swing"
)


@dataclass(frozen=True)
class Seasons:
    """Which series to adjust, and which to turn into flows: those detected, or those named."""

    seasonal: Literal["auto", "all"] | frozenset[str]
    year_to_date: Literal["auto", "all"] | frozenset[str]

    @classmethod
    def of(cls, seasonal: Which, year_to_date: Which) -> "Seasons":
        """From the settings as the user gave them."""
        return cls(_checked("seasonal", seasonal), _checked("year_to_date", year_to_date))

    def names(self) -> dict[str, frozenset[str]]:
        """The series that each setting names."""
        return {key: value for key, value in vars(self).items() if isinstance(value, frozenset)}

    def applied(
        self, known: Dataset, target: Series
    ) -> tuple[Dataset, Series, dict[str, list[str]], list[str]]:
        """The predictors and the target, the series to which each sentence applies, and notes."""
        target, notes, swings = self._target(target)
        series, named = self._both(known.series, leave_detected=swings)
        return replace(known, series=series), target, named, notes

    def target(self, levels: Series) -> Series:
        """The target changes only if the user asks, since its forecasts then mean another thing."""
        asked = (
            value if isinstance(value, frozenset) or self.seasonal == "all" else frozenset()
            for value in (self.seasonal, self.year_to_date)
        )
        return Seasons(*asked)._both([levels])[0][0] if len(levels) else levels

    def continued(self, published: Series, longer: Series, used: Series) -> Series:
        """With supposed later figures, treated as the published part was to give ``used``."""
        if published.months in (MONTHLY, QUARTERLY) and _totals([published], self.year_to_date):
            published, longer = flows(published), flows(longer)
        return (
            longer if np.array_equal(published.values, used.values) else adjusted(longer, published)
        )

    def _target(self, levels: Series) -> tuple[Series, list[str], bool]:
        """With notes, and whether a seasonal swing is left in it."""
        target, name = self.target(levels), levels.name
        if target is not levels:
            total = _totals([levels], self.year_to_date)
            what = "turned from a running total into flows" if total else "seasonally adjusted"
            more = ", and adjusted if seasonal" if total and self.seasonal else ""
            return target, [f"The target {name} was {what}{more}, for forecasts and scores."], False
        if self.year_to_date == "auto" and len(levels) and is_running_total(levels):
            what = "is a running total for the year, and so seasonal"
        elif self.seasonal == "auto" and seasonal_names([levels]):
            what = "is seasonal"
        else:
            return target, [], False
        note = (
            f"The target {name} {what}: its forecasts and scores include the swing from one season "
            "to the next. seasonal=all adjusts it, and forecasts the adjusted series."
        )
        return target, [note], True

    def _both(
        self, given: Sequence[Series], leave_detected: bool = False
    ) -> tuple[tuple[Series, ...], dict[str, list[str]]]:
        totals = {s.name: s for s in _totals(given, self.year_to_date)}
        turned = [name for name, s in totals.items() if s.months in (MONTHLY, QUARTERLY)]
        series = {s.name: flows(s) if s.name in turned else s for s in given}
        named = {_FLOWS: turned, _NOT_WITHIN_YEAR: [name for name in totals if name not in turned]}
        if isinstance(self.seasonal, frozenset):
            wanted = [name for name in series if name in self.seasonal]
        else:
            wanted = seasonal_names(list(series.values()))
            if leave_detected:
                named[_SWING_KEPT], wanted = wanted, []
        done: Mapping[str, Series] = {
            name: adjusted(series[name]) for name in wanted if can_adjust(series[name])
        }
        named |= {_ADJUSTED: list(done), _TOO_SHORT: [name for name in wanted if name not in done]}
        return tuple({**series, **done}.values()), named


def _totals(series: Sequence[Series], which: str | frozenset[str]) -> list[Series]:
    if isinstance(which, frozenset):
        return [one for one in series if one.name in which]
    return running_totals(series)


def _checked(key: str, value: object) -> Literal["auto", "all"] | frozenset[str]:
    if value is True or (isinstance(value, str) and value == "auto"):
        return "auto"
    if isinstance(value, str) and (key, value) == ("seasonal", "all"):
        return "all"
    if value is None or value is False:
        return frozenset()
    if isinstance(value, list | tuple | set) and all(isinstance(v, str | int) for v in value):
        return frozenset(map(str, value))
    words = "auto, all, false" if key == "seasonal" else "auto, false"
    raise PencastError(
        f"{key}={value!s:.80} is not known. Give {words}, or a list of series such as [A,B]."
    )
