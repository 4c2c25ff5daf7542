"""An estimated factor model as a ``Fit``: forecasts, their parts, and the predictors completed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pencast.api import QUARTERLY, Fit, Floats, InformationSet, Panel, Period, require_rows
from pencast_builtin.statespace.display import factor_tables
from pencast_builtin.statespace.estimation import FactorModel, Training
from pencast_builtin.statespace.smoother import Smoothed
from pencast_builtin.statespace.table import Table, period_ends
from pencast_builtin.statespace.unknowns import QUARTER, REACH, by_quarter

_LEAST_IMPORTANCE = 1e-12  # a series that ended long ago still needs loadings
_NEGLIGIBLE = 1e-13  # the total weight, in a forecast, of the old figures that it passes over
_MARGIN = 36  # months more, for a tracker that goes back to earlier days


@dataclass(frozen=True, eq=False)
class FactorFit(Fit):
    """With the parameters and the weights of outliers fixed, all is linear in the data."""

    model: FactorModel
    quarterly: tuple[str, ...]
    """The quarterly predictors."""
    age: int
    """Origins since the parameters were estimated."""
    since: Period
    """The first month that bears on the forecast. A tracker asks for hundreds of forecasts."""

    @classmethod
    def of(cls, model: FactorModel, info: InformationSet, table: Table, age: int) -> "FactorFit":
        """The fit of a model that was trained on this table of the information set."""
        common = model.smooth(table).factors @ model.parameters.loadings[-1]
        common = by_quarter(common) if table.quarterly[-1] else common
        errors = table.panel.values[:, -1] - model.mean[-1] - model.scale[-1] * common
        residuals = errors[~np.isnan(errors)]
        remarks = list(model.specification.remarks)
        if annual := [series.name for series in info.own_frequency if series.months > QUARTERLY]:
            remarks.append(f"annual series ({', '.join(annual)}) were left out")
        if not model.converged:
            remarks.append("the EM algorithm did not converge")
        whole = Table.of(info, _quarterly(info))
        smoothed, combination = _smooth(model, whole, info.period)
        weights = np.abs(smoothed.influence(combination)).sum(axis=1).cumsum()
        return cls(
            model,
            _quarterly(info),
            age,
            min(whole.panel.start + int(weights.searchsorted(_NEGLIGIBLE)), info.period.first())
            - _MARGIN,
            n_train=len(residuals),
            residuals=residuals,
            remarks=tuple(remarks),
        )

    def forecast(self, info: InformationSet) -> float:
        table = Table.of(info, self.quarterly, self.since)
        smoothed, combination = _smooth(self.model, table, info.period)
        return float(self.model.mean[-1] + self.model.scale[-1] * (combination @ smoothed.latent))

    def contributions(self, info: InformationSet) -> Mapping[str, float]:
        """Each series' departures from its mean, times their weights in the forecast."""
        table = Table.of(info, self.quarterly, self.since)
        smoothed, combination = _smooth(self.model, table, info.period)
        parts = np.nansum(smoothed.influence(combination) * self.model.standardized(table), axis=0)
        names = table.only(self.model.specification.used).panel.names
        return dict(zip(names, (parts * self.model.scale[-1]).tolist(), strict=True))

    def expected(self, info: InformationSet) -> Panel:
        """The monthly predictors with each gap's expected value, up to the period's end."""
        completed = self.model.complete(Table.of(info, self.quarterly))
        return replace(info.observed, values=completed[REACH:, : len(info.observed.names)].copy())

    def tables(self, info: InformationSet) -> Mapping[str, pl.DataFrame]:
        return factor_tables(self.model, Table.of(info, self.quarterly), info.observed.start)


def training(info: InformationSet) -> Training:
    """The data without the periods whose target is hidden, and each month with its weight."""
    table = Table.of(info, _quarterly(info))
    months = table.panel.start.index + np.arange(len(table.panel))
    ends = period_ends(info)
    # The target's period that holds each month: its first for earlier ones, its last for later.
    periods = np.minimum(np.searchsorted(ends, months), len(ends) - 1)
    within = (months > ends[0] - info.period.months) & (months <= ends[-1])
    if info.target_levels:  # a period after the last published one is not hidden, only not out yet
        within &= months <= info.target_levels.month_indices[-1]
    skipped = within & np.isnan(info.y[periods])
    table.panel.values[skipped] = np.nan
    require_rows(int(np.isfinite(table.panel.values[:, -1]).sum()), info)
    if (info.weights == 1).all():
        return Training(table, None, skipped)
    before = np.maximum(ends[0] - months, 0) // info.period.months
    importance = info.weights[periods] * info.discount**before
    return Training(table, np.maximum(importance, _LEAST_IMPORTANCE), skipped)


def _quarterly(info: InformationSet) -> tuple[str, ...]:
    return tuple(series.name for series in info.own_frequency if series.months == QUARTERLY)


def _smooth(model: FactorModel, table: Table, period: Period) -> tuple[Smoothed, Floats]:
    """The solution, and the weights on its latent values that make up the target's period."""
    shares = QUARTER if table.quarterly[-1] else np.ones(1)
    cells = np.zeros((len(table.panel), len(model.mean)))
    cells[period.last() - table.panel.start - np.arange(len(shares)), -1] = shares
    smoothed = model.smooth(table, cells > 0)
    return smoothed, cells[smoothed.unknowns.latent]
