"""Forecasts made by others, such as a survey, as competitors in a backtest."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from pencast.core.errors import PencastError
from pencast.data.periods import Period
from pencast.forecasting.track import FORECASTS


def outside_forecasts(
    outside: Mapping[str, Any],
    labels: Sequence[str],
    horizons: Sequence[str],
    actuals: Mapping[Period, float | None],
) -> pl.DataFrame:
    """Rows of the forecasts table. An outside forecast stands unchanged at every horizon."""
    rows = []
    for label, frame in outside.items():
        if label in labels:
            raise PencastError(f"outside.{label} has the label of a model. Give it another.")
        given = _by_period(label, frame)
        shared = [period for period in actuals if period in given]
        if not shared:
            raise PencastError(
                f"outside.{label} has no forecast from {min(actuals)} to {max(actuals)}. Check "
                "its periods, or change start and end."
            )
        rows += [
            {
                "model": label,
                "horizon": horizon,
                "period": str(period),
                "forecast": given[period],
                "actual": actuals[period],
            }
            for horizon in horizons
            for period in shared
        ]
    return pl.DataFrame(rows, schema=FORECASTS)


def _by_period(label: str, frame: Any) -> dict[Period, float]:
    try:
        texts = list(frame["period"])
        values = pl.Series(list(frame["forecast"]), dtype=pl.Float64).fill_nan(None)
    except (KeyError, TypeError, pl.exceptions.PolarsError) as error:
        raise PencastError(
            f"outside.{label} must be a frame with a column 'period' and numbers in 'forecast'."
        ) from error
    periods = [Period.parse(text, f"outside.{label}.period") for text in texts]
    if len(set(periods)) < len(periods):
        raise PencastError(f"outside.{label} has a period twice. Keep one forecast for each.")
    return {p: value for p, value in zip(periods, values, strict=True) if value is not None}
