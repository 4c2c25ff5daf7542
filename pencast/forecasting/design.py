"""The MIDAS design: one row for each period of the target, and lags of each series as columns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pencast.core.arrays import Floats, Ints
from pencast.core.errors import PencastError

if TYPE_CHECKING:
    from pencast.forecasting.information import InformationSet

MIN_ROWS = 12
MAX_CELLS = 250_000_000


@dataclass(frozen=True, eq=False)
class Design:
    """Training rows, oldest first, and the row of the period to be forecast."""

    X: Floats
    """Columns run series by series, newest month first. Lags of the target come last."""
    y: Floats
    weights: Floats
    rows: Ints
    """Each row's position in the information set's target."""
    x_new: Floats


@dataclass(frozen=True, eq=False)
class Terms:
    """How the columns of a design are made from an information set."""

    basis: Floats
    """Lags by columns: each column weights a series' lags. The identity leaves them free."""
    target_lags: int = 0

    def design(self, info: "InformationSet") -> Design:
        """Every period for which the target is known and the lags reach back far enough."""
        rows = np.arange(len(info.target))
        usable = (self._newest(info, rows) >= len(self.basis) - 1) & ~np.isnan(info.y)
        if self.target_lags:
            usable &= rows >= _gap(info) + self.target_lags - 1
        rows = rows[usable]
        require_rows(len(rows), info)
        cells = len(rows) * len(info.predictors.names) * len(self.basis)
        if cells > MAX_CELLS:
            raise PencastError(
                f"The design would have {cells:,} cells, and the limit is {MAX_CELLS:,}. "
                "Use fewer series, fewer lags (model.lags) or a rolling window."
            )
        X = self._columns(info, rows)
        return Design(X, info.y[rows], info.weights[rows], rows, self.new_row(info))

    def new_row(self, info: "InformationSet") -> Floats:
        """The row of the period to be forecast."""
        return self._columns(info, np.array([info.period - info.target.start]))[0]

    def owners(self, info: "InformationSet") -> Ints:
        """For each column, its series' position; the target counts as the last series."""
        n_series = len(info.predictors.names)
        columns = [self.basis.shape[1]] * n_series + [self.target_lags]
        return np.repeat(np.arange(n_series + 1), columns)

    def by_lag(self, info: "InformationSet", coef: Floats) -> list[tuple[str, int, float]]:
        """The non-zero coefficients as series, lag and value, the basis multiplied out."""
        names = info.predictors.names
        split = len(coef) - self.target_lags
        lagged = coef[:split].reshape(len(names), -1) @ self.basis.T
        series, lags = np.nonzero(lagged)
        found = zip(series.tolist(), lags.tolist(), lagged[series, lags].tolist(), strict=True)
        own = enumerate(coef[split:].tolist(), start=_gap(info))
        return [(names[j], lag, value) for j, lag, value in found] + [
            (info.target.names[0], lag, value) for lag, value in own if value
        ]

    def _newest(self, info: "InformationSet", rows: Ints) -> Ints:
        """The position among the predictors of each row's newest month."""
        start = info.predictors.start
        steps = info.period.months // start.months
        first = info.target.start.last(start.months) - start
        return first + steps * rows - max(info.lead, 0)

    def _columns(self, info: "InformationSet", rows: Ints) -> Floats:
        lags, width = self.basis.shape
        windows = sliding_window_view(info.predictors.values, lags, axis=0)[:, :, ::-1]
        cube = windows[self._newest(info, rows) - (lags - 1)]
        if lags != width or not np.array_equal(self.basis, np.eye(lags)):
            cube = cube.reshape(-1, lags) @ self.basis
        X = cube.reshape(len(rows), -1)
        if not self.target_lags:
            return X
        y = np.where(np.isnan(info.y), np.nanmean(info.y), info.y)
        return np.hstack([X, y[rows[:, None] - _gap(info) - np.arange(self.target_lags)]])


def require_rows(n_rows: int, info: "InformationSet", least: int = MIN_ROWS) -> None:
    """Refuse to fit on fewer than ``least`` periods."""
    if n_rows < least:
        raise PencastError(
            f"Only {n_rows} periods of {info.target.names[0]} can be trained on for "
            f"{info.period}, and {least} are needed. Choose a later start, a longer window or "
            "fewer lags, or give longer data."
        )


def _gap(info: "InformationSet") -> int:
    """How many periods before the one to be forecast the target was last published."""
    return info.period - info.target.end
