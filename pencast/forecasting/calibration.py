"""How far back the forecasts that calibrate intervals may go."""

from pencast.core.errors import PencastError
from pencast.data.periods import Period
from pencast.forecasting.design import MIN_ROWS
from pencast.forecasting.history import History


def check_calibration(calibration: object) -> None:
    if isinstance(calibration, bool) or not isinstance(calibration, int) or calibration < 0:
        raise PencastError(
            f"calibration={calibration} is not a count of past forecasts. Give 0 or more."
        )


def earliest_origin(history: History) -> Period:
    """The first period with enough before it for a fair forecast, after two years for the lags."""
    return history.sample_start() + (2 * MIN_ROWS + 24 // history.target.months)
