"""The user's predictors and target, from whatever form they come in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from numbers import Integral
from typing import Any

import numpy as np

from pencast.core.errors import PencastError, suggest
from pencast.core.registry import resolve
from pencast.data import transforms as rules
from pencast.data.dataset import Dataset
from pencast.data.delays import target_delay
from pencast.data.joined import Joined, Published
from pencast.data.panel import Panel
from pencast.data.periods import MONTHLY, UNITS, Period
from pencast.data.rectangle import rectangle, whole_months
from pencast.data.series import FREQUENCIES, Series
from pencast.data.source import Source
from pencast.data.vintages import Vintages
from pencast.forecasting.coverage import trimmed
from pencast.forecasting.origins import MOST_DAYS
from pencast.reading.frames import as_dataset

_TARGET_TRANSFORMS = ("auto", "growth", "difference", "none")
_ENOUGH_TO_JUDGE = 24


class Labelled(dict[str, Any]):
    """Several sources of predictors, by the labels that tell their series apart."""


def published(data: Any, role: str) -> Published:
    """The ``predictors`` or ``target`` in a source, its name or spec, a frame or a panel."""
    what = f"the {role}"
    if isinstance(data, str | Source) or (isinstance(data, Mapping) and "name" in data):
        source = resolve("source", data)
        read = getattr(source, "dataset", None) or getattr(source, role, None)
        if read is None:
            raise PencastError(f"The source {source.name!r} has no {role}. Choose another.")
        data, role = read(), f"the source {source.name!r}"
        what = role
    found = data if isinstance(data, Vintages) else as_dataset(data, role)
    return found if found.origin else replace(found, origin=what)


def sources_of(predictors: Any) -> dict[str, Published]:
    """One source or several, by label. Those of a list are labelled by their place in it."""
    if isinstance(predictors, list | tuple):
        if not predictors:
            raise PencastError("The list of predictors is empty. Give at least one source.")
        predictors = Labelled({str(place): one for place, one in enumerate(predictors, 1)})
    if not isinstance(predictors, Labelled):
        predictors = {"1": predictors}
    return {label: published(data, "predictors") for label, data in predictors.items()}


def checked_delays(delays: object) -> Mapping[str, int] | int:
    """The setting ``delays``: days by series, or one number for all predictors."""

    def checked(name: object, days: object) -> int:
        if isinstance(days, Integral) and type(days) is not bool and abs(int(days)) <= MOST_DAYS:
            return int(days)
        raise PencastError(
            f"delays gives {name} a delay of {days!r}. Give a whole number of days, from "
            f"{-MOST_DAYS} to {MOST_DAYS}."
        )

    if delays is None or isinstance(delays, Mapping):
        return {str(name): checked(name, days) for name, days in (delays or {}).items()}
    return checked("every series", delays)


class Target:
    """The series to be forecast, in the units of the forecast."""

    def __init__(
        self,
        data: Any,
        transform: str,
        delays: Mapping[str, int],
        predictors_day: date | None,
        adjusted: Callable[[Series], Series],
    ) -> None:
        """``predictors_day`` is when the target's file is taken to stand, if it has no vintages.

        ``adjusted`` takes the season out of the outcomes, where the user has asked for that.
        """
        if transform not in _TARGET_TRANSFORMS:
            raise PencastError(
                f"target_transform={transform} is unknown. "
                + suggest(str(transform), _TARGET_TRANSFORMS)
            )
        source = published(data, "target")
        self.origin, self.digest = source.origin, source.digest()
        self.first_vintage = source.first_vintage
        newest = source.as_of(date(9000, 1, 1))
        self.name = _only_name(source, newest)
        self.notes = list(newest.notes)
        self.months = newest.series[0].months or MONTHLY
        if not newest.series[0].months:
            self.notes.append(f"{self.name} is forecast as its average over each calendar month.")

        def delay(series: Series) -> int | None:
            if (stated := delays.get(self.name, series.delay)) is not None or not series.months:
                return stated
            return target_delay(series, self.first_vintage or predictors_day or series.last_day)

        self.data = Joined({"": source}, delay)
        self.delay = self.data.parts[0].delayed.series[0].delay or 0
        stated = delays.get(self.name, newest.series[0].delay)
        self.guessed = stated is None and not self.first_vintage
        self.how: Any = transform
        self.levels = self._by_period(newest)
        if transform == "auto":
            self._choose_transform()
        self._adjusted = adjusted
        self.final = self.transformed(adjusted(self.levels))
        self.units = {
            "growth": f"annualised growth, % ({1200 // self.months} Δlog)",
            "difference": f"change on the {UNITS[self.months]} before",
            "none": "as given",
        }[self.how]

    def as_of(self, day: date) -> Series:
        """The figures known on that day, before their transform."""
        return self._by_period(self.data.as_of(day))

    def transformed(self, levels: Series) -> Panel:
        """Growth is computed within one vintage, since levels are rebased between them."""
        return trimmed(rules.transform_target(rectangle([levels], self.months), self.how))

    def outcomes(self, periods: Sequence[Period], release: str) -> dict[Period, float]:
        """The ``first`` or ``latest`` figure of each period that has one."""
        dated = self.first_vintage and release == "first"
        days: list[date] = self.data.release_days().tolist() if dated else []
        found: dict[Period, float] = {}
        for period in periods:
            later = (day for day in days if day >= period.last_day)
            panels = (self.transformed(self._adjusted(self.as_of(day))) for day in later)
            for panel in panels if dated and period <= self.final.end else [self.final]:
                value = panel.between(period, period).values[0, 0]
                if not np.isnan(value):
                    found[period] = float(value)
                    break
        return found

    def _choose_transform(self) -> None:
        # The first vintage decides where it can, so that no later one changes a past forecast.
        first = self.as_of(self.first_vintage) if self.first_vintage else self.levels
        judged = first if len(first) >= _ENOUGH_TO_JUDGE else self.levels
        self.how = rules.choose_target_transform(rectangle([judged], self.months))
        taken = "a level, and its growth" if self.how == "growth" else "a rate, and"
        self.notes.append(
            f"{self.name} was taken for {taken} is forecast. target_transform sets this."
        )

    def _by_period(self, known: Dataset) -> Series:
        if not known.series:
            return self.levels.through(date.min)
        series = known.series[0]
        if not series.months:
            if not len(whole_months(series)):
                return series.through(date.min).having(frequency=FREQUENCIES[MONTHLY])
            series = Dataset.from_panel(known.to_panel()).series[0]
        return series.having(name=self.name)


def _only_name(source: Published, newest: Dataset) -> str:
    names = tuple(dict.fromkeys(source.names)) if isinstance(source, Dataset) else newest.names
    if len(names) > 1:
        raise PencastError(
            f"The target must be one series, but {source.origin} has {len(names)} "
            f"({', '.join(names[:4])}, ...). Keep one, or name it with target.column."
        )
    if not newest.series:
        raise PencastError(f"There are no numbers in {source.origin}. Check its contents.")
    return names[0]
