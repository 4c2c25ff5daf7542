"""Cuts the data to what was known at an origin. No other code sees both sides of the cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pencast.core.errors import PencastError
from pencast.core.options import as_list
from pencast.core.registry import resolve
from pencast.data.panel import Panel
from pencast.data.periods import Period
from pencast.data.transforms import transform
from pencast.forecasting import coverage
from pencast.forecasting.design import MIN_ROWS
from pencast.forecasting.imputer import Imputer, impute
from pencast.forecasting.information import InformationSet
from pencast.forecasting.inputs import Predictors, Target

_LEAD_IN_MONTHS = 36  # of predictors kept before the target's first period, for its lags


@dataclass(frozen=True, eq=False)
class Origin:
    """An information set, and for the user what was left out of it."""

    info: InformationSet
    codes: Mapping[str, int]
    left_out: Mapping[str, str]
    notes: tuple[str, ...]


class History:
    """Complete data, a fixed ragged edge or true vintages, as a maker of information sets."""

    def __init__(
        self,
        predictors: Any,
        target: Any,
        *,
        imputer: Any,
        window: int | None,
        exclude: Sequence[str],
        transforms: Mapping[str, int] | int | None,
        target_transform: str,
        data_start: object,
        target_start: object,
        ragged: bool = True,
    ) -> None:
        self.imputer: Imputer = resolve("imputer", imputer)
        if window is not None and (not isinstance(window, int) or window < MIN_ROWS):
            raise PencastError(
                f"window={window} is no use. Give {MIN_ROWS} periods or more, or null for an "
                "expanding window."
            )
        self.target = Target(target, target_transform)
        self.predictors = Predictors(predictors, self.target, transforms)
        self.notes = list(self.target.notes)
        self._window, self._ragged = window, ragged
        self._exclude = [str(name) for name in as_list(exclude)]
        self._data_start = _start(data_start, "data_start", self.predictors.months)
        self._target_start = _start(target_start, "target_start", self.target.months)

    def begin(self, first_cutoff: Period, like: "History | None" = None) -> None:
        """Make the choices that hold for a whole run, from the data of its first origin.

        Another vintage of the same run takes them over from the history that it is ``like``.
        """
        if like:
            self.predictors.chosen = like.predictors.chosen
        else:
            self.predictors.require_series(self._exclude, "exclude", first_cutoff)
            self.notes += self.predictors.choose_codes(first_cutoff)
        self._latest = self._transformed(self.predictors.latest, first_cutoff)

    def sample_start(self) -> Period:
        """About where training begins, for choosing how much of the sample to forecast."""
        data_start = self._data_start or coverage.common_start(self.predictors.latest)
        starts = [self.target.final.start, data_start.first(self.target.months), self._target_start]
        return max(start for start in starts if start)

    def origin(self, period: Period, cutoff: Period, through: Period) -> Origin:
        """What was known with predictors up to ``cutoff``, for forecasting ``period``.

        The target is known up to ``through``, unless its own vintages say otherwise.
        """
        raw = self.predictors.known_at(cutoff)
        codes, observed = (
            self._transformed(raw, cutoff) if self.predictors.vintages else self._latest
        )
        if cutoff < observed.start:
            raise PencastError(
                f"{self.predictors.origin} starts in {observed.start}, too late to forecast "
                f"{period}. Choose a later start, or a smaller calibration."
            )
        observed = observed.between(end=cutoff)
        if self._ragged and not self.predictors.vintage_month(cutoff):
            rows_from_end = np.arange(len(observed))[::-1, None]
            observed.values[rows_from_end < coverage.publication_lags(raw)] = np.nan
        raw_target = self.target.known_at(cutoff)
        target = self.target.transformed(raw_target) if self.target.vintages else self.target.final
        if self.target.vintage_month(cutoff):
            through = period - 1
        target = target.between(end=min(through, target.end))

        left_out = dict.fromkeys(self._exclude, "excluded by the user")
        for name in _copies(raw, raw_target.between(end=target.end)):
            left_out[name] = "is the target itself; model.target_lags adds its past"
        observed, target, unusable = self._sample(observed, target, left_out)
        notes = observed.notes
        if self.predictors.vintage_month(cutoff) and raw.end < cutoff:
            notes += (f"No vintage reaches {cutoff}, so the one that ends in {raw.end} was used.",)
        return Origin(self.assemble(observed, target, period), codes, unusable | left_out, notes)

    def assemble(self, observed: Panel, target: Panel, period: Period) -> InformationSet:
        """Impute, and lock the arrays, which several models share."""
        observed.values.setflags(write=False)
        target.values.setflags(write=False)
        # Notes were written about the whole file, the future included.
        observed, target = replace(observed, notes=()), replace(target, notes=())
        return InformationSet(observed, impute(self.imputer, observed), target, period)

    def _transformed(self, raw: Panel, cutoff: Period) -> tuple[Mapping[str, int], Panel]:
        """A transform looks only backwards, so it may come before the cut."""
        coded = self.predictors.coded(raw, cutoff)
        return coded.codes, transform(coded)

    def _sample(
        self, observed: Panel, target: Panel, dropped: Mapping[str, str]
    ) -> tuple[Panel, Panel, dict[str, str]]:
        """The training sample, the series that cover it, and why the others do not."""
        months = self.predictors.months
        start = max(self._data_start or coverage.common_start(observed), observed.start)
        first_period = max(
            self._target_start or (start - 1).last(target.start.months) + 1, target.start
        )
        if self._window:
            first_period = max(first_period, target.end - (self._window - 1))
        start = max(start, first_period.first(months) - _LEAD_IN_MONTHS // months)
        if first_period > target.end or start > observed.end:
            raise PencastError(
                f"There is nothing to train on at {observed.end}: the predictors are used from "
                f"{start} and {self.target.name} from {first_period}. Choose a later start, or an "
                "earlier data_start or target_start."
            )
        unusable = coverage.unusable(observed, start)
        kept = [name for name in observed.names if name not in unusable and name not in dropped]
        if not kept:
            raise PencastError(
                f"No series of {self.predictors.origin} that is not excluded runs from {start} to "
                f"{observed.end}. Choose a later data_start, or exclude fewer."
            )
        return observed.between(start).select(kept), target.between(first_period), unusable


def _start(text: object, key: str, months: int) -> Period | None:
    return None if text is None else Period.parse(text, key).first(months)


def _copies(raw: Panel, target: Panel) -> list[str]:
    """Predictors that are the target, whose newest value would be the very answer."""
    named = [name for name in raw.names if name == target.names[0]]
    if raw.start.months != target.start.months or not len(target):
        return named
    values = raw.between(target.start, target.end).values
    shared = ~np.isnan(values) & ~np.isnan(target.values)
    same = ((values == target.values) | ~shared).all(axis=0) & (shared.sum(axis=0) >= MIN_ROWS)
    return named + [raw.names[j] for j in np.flatnonzero(same)]
