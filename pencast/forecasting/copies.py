"""Predictors that are the target itself, whose newest figure would be the very answer."""

from dataclasses import replace

import numpy as np

from pencast.core.arrays import Floats
from pencast.data.dataset import Dataset
from pencast.data.series import Series
from pencast.forecasting.design import MIN_ROWS

_ALIKE = 0.99


def without_copies(known: Dataset, target: Series) -> tuple[Dataset, list[Series]]:
    """The other predictors, and the copies. Another series of the target's name is renamed."""
    kept, copies = [], []
    for series in known.series:
        named = series.name == target.name or series.name.startswith(f"{target.name} (")
        if series.months == target.months and _is_copy(series, target, named):
            copies.append(series)
        elif series.name == target.name:
            kept.append(series.having(name=f"{series.name} (predictor)"))
        else:
            kept.append(series)
    return replace(known, series=tuple(kept)), copies


def _is_copy(series: Series, target: Series, named: bool) -> bool:
    """The same figures under any name; under the same name, also revised or transformed ones."""
    places = series.days.searchsorted(target.days).clip(max=len(series) - 1)
    shared = series.days[places] == target.days
    x, y = series.values[places[shared]], target.values[shared]
    if len(x) < MIN_ROWS:
        return named
    if np.array_equal(x, y):
        return True
    if not named or (x == y).mean() > 0.5:
        return named
    year = max(12 // target.months, 1)
    level = np.log(x) if x.min() > 0 else x
    forms = (x, np.diff(x), np.diff(level), level[year:] - level[:-year])
    return any(_correlation(np.diff(form), np.diff(y)) > _ALIKE for form in forms)


def _correlation(x: Floats, y: Floats) -> float:
    """Over the latest figures, as many as ``x`` has."""
    if len(x) < 3 or not np.ptp(x) or not np.ptp(y[-len(x) :]):
        return 0.0
    return float(np.corrcoef(x, y[-len(x) :])[0, 1])
