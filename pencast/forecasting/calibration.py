"""How far back the forecasts that calibrate intervals may go."""

from datetime import date

from pencast.core.errors import PencastError
from pencast.data.periods import Period
from pencast.forecasting.design import MAX_ROWS, MIN_ROWS
from pencast.forecasting.history import History


def check_calibration(calibration: object) -> None:
    if type(calibration) is not int or not 0 <= calibration <= MAX_ROWS:
        raise PencastError(
            f"calibration={calibration} is not a count of past forecasts. Give 0 to {MAX_ROWS:,}."
        )


def earliest_origin(history: History, day: date) -> Period:
    """The first period with enough before it for a fair forecast, after two years for the lags."""
    return history.sample_start(day) + (2 * MIN_ROWS + 24 // history.target.months)
