"""The user's predictors and target, checked, transformed and dated by vintage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pencast.core.errors import PencastError, suggest
from pencast.core.registry import resolve
from pencast.data import transforms as rules
from pencast.data.panel import Panel
from pencast.data.periods import UNITS, Period
from pencast.data.source import Source
from pencast.data.vintages import Vintages
from pencast.forecasting.coverage import trimmed
from pencast.reading.frames import as_panel

_TARGET_TRANSFORMS = ("auto", "growth", "difference", "none")


class Dated:
    """A panel or its vintages, behind one face."""

    def __init__(self, data: Any, role: str) -> None:
        if isinstance(data, str | Source):
            source = resolve("source", data)
            if not hasattr(source, role):
                raise PencastError(f"The source {source.name!r} has no {role}. Choose another.")
            data = getattr(source, role)()
        self.vintages = data if isinstance(data, Vintages) else None
        if self.vintages:
            self.latest = trimmed(self.vintages.at(self.vintages.months[-1]))
        else:
            self.latest = trimmed(as_panel(data, role))
        whole = self.vintages or self.latest
        self.origin = whole.origin or f"the {role}"
        self.digest = whole.digest()
        self.months = self.latest.start.months
        if np.isnan(self.latest.values).all():
            raise PencastError(f"There are no numbers in {self.origin}. Check its contents.")

    def vintage_month(self, cutoff: Period) -> Period | None:
        """The month whose vintage is the first to hold the cut-off, if vintages go back so far."""
        month = cutoff.last() + 1
        return month if self.vintages and month >= self.vintages.months[0] else None

    def known_at(self, cutoff: Period) -> Panel:
        """The vintage that follows the cut-off, or else the one nearest to it. It is not cut."""
        if not self.vintages:
            return self.latest
        return trimmed(self.vintages.at(self.vintage_month(cutoff) or self.vintages.months[0]))


class Target(Dated):
    """The series to be forecast, in the units of the forecast."""

    def __init__(self, data: Any, transform: str) -> None:
        super().__init__(data, "target")
        names = self.latest.names
        if len(names) != 1:
            raise PencastError(
                f"The target must be one series, but {self.origin} has {len(names)} "
                f"({', '.join(names[:4])}, ...). Keep one, or name it with target.column."
            )
        if transform not in _TARGET_TRANSFORMS:
            raise PencastError(
                f"target_transform={transform} is unknown. "
                + suggest(str(transform), _TARGET_TRANSFORMS)
            )
        self.name = names[0]
        self.notes = list(self.latest.notes)
        self._how: Any = transform
        if transform == "auto":
            self._how = rules.choose_target_transform(self.latest)
            taken = "a level, and its growth" if self._how == "growth" else "a rate, and"
            self.notes.append(
                f"{self.name} was taken for {taken} is forecast. target_transform sets this."
            )
        self.final = self.transformed(self.latest)
        self.units = {
            "growth": f"annualised growth, % ({1200 // self.months} Δlog)",
            "difference": f"change on the {UNITS[self.months]} before",
            "none": "as given",
        }[self._how]

    def transformed(self, raw: Panel) -> Panel:
        """Growth is computed within one vintage, since levels are rebased between them."""
        return trimmed(replace(rules.transform_target(raw, self._how), names=(self.name,)))

    def outcomes(self, periods: Sequence[Period], release: str) -> dict[Period, float]:
        """The ``first`` or ``latest`` figure of each period that has one."""
        found: dict[Period, float] = {}
        months = self.vintages.months if self.vintages and release == "first" else ()
        for period in periods:
            later = (month for month in months if month > period.last())
            panels = (self.transformed(self.known_at(month - 1)) for month in later)
            for panel in panels if months else [self.final]:
                value = panel.between(period, period).values[0, 0]
                if not np.isnan(value):
                    found[period] = float(value)
                    break
        return found


class Predictors(Dated):
    """The predictors, with one transform code for each series."""

    def __init__(self, data: Any, target: Target, codes: Mapping[str, int] | int | None) -> None:
        super().__init__(data, "predictors")
        if self.months > target.months:
            raise PencastError(
                f"{self.origin} has a row for each {UNITS[self.months]} and the target one for "
                f"each {UNITS[target.months]}. Predictors must be at least as frequent as the "
                "target; check that the two are not swapped."
            )
        given = {} if codes is None else codes
        if not isinstance(given, Mapping):
            given = dict.fromkeys(self.latest.names, given)
        for name, code in given.items():
            if code not in range(1, 8):
                raise PencastError(f"transforms gives {name} the code {code!r}. Use 1 to 7.")
        self._given = dict(given)
        self.chosen: dict[str, int] = {}

    def require_series(self, names: Sequence[str], key: str, first_cutoff: Period) -> None:
        """Refuse a setting that names a series which the data do not have."""
        known = {*self.latest.names, *self.known_at(first_cutoff).names}
        for name in names:
            if name not in known:
                raise PencastError(
                    f"{key} names {name!r}, which is not in {self.origin}. "
                    + suggest(str(name), known)
                )

    def choose_codes(self, first_cutoff: Period) -> tuple[str, ...]:
        """Settle the codes that nobody gave, on the data of the first origin. Returns notes."""
        self.require_series(list(self._given), "transforms", first_cutoff)
        raw = self.known_at(first_cutoff)
        early = replace(raw.between(end=first_cutoff), codes={**raw.codes, **self._given}, notes=())
        chosen = rules.choose_codes(early)
        self.chosen = dict(chosen.codes)
        return chosen.notes

    def coded(self, raw: Panel, cutoff: Period) -> Panel:
        """With a code for every series: the user's, else the file's, else the chosen one."""
        raw = replace(raw, codes={**self.chosen, **raw.codes, **self._given})
        if raw.codes.keys() >= set(raw.names):
            return raw
        # A series that joins in a later vintage, without a code.
        return replace(raw, codes=rules.choose_codes(raw.between(end=cutoff)).codes)
