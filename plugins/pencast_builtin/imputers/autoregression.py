"""Gaps filled by each series' own forecasts."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pencast.api import Floats, Imputer, Panel, PencastError


@dataclass(frozen=True)
class Autoregression(Imputer):
    """Fills each series with the forecasts of its own autoregression."""

    name: ClassVar[str] = "ar"
    order: int = 3

    def __post_init__(self) -> None:
        if self.order < 1:
            raise PencastError(f"imputer.order must be 1 or more, not {self.order}.")

    def fill(self, predictors: Panel) -> Floats:
        return extend(predictors.values, self.order)


def extend(values: Floats, order: int = 3) -> Floats:
    """A copy in which each NaN is the forecast from the months before it."""
    filled = values.copy()
    for j in np.flatnonzero(np.isnan(values).any(axis=0)):
        gaps = np.isnan(values[:, j])
        mean = values[~gaps, j].mean()
        x = np.concatenate([np.zeros(order), values[:, j] - mean])
        slopes = _slopes(x[order:], order)
        for t in np.flatnonzero(gaps):
            x[t + order] = x[t : t + order] @ slopes
        filled[gaps, j] = x[order:][gaps] + mean
    return filled


def _slopes(x: Floats, order: int) -> Floats:
    """Least squares on the unbroken stretches, oldest lag first; zeros if there are too few."""
    if len(x) <= order:
        return np.zeros(order)
    rows = sliding_window_view(x, order + 1)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < 3 * order:
        return np.zeros(order)
    return np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0].astype(float)
