"""The predictive distribution of a forecast, from the model's own past errors."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from pencast.core.arrays import Floats
from pencast.evaluation.densities import PROBABILITIES
from pencast.forecasting.information import InformationSet

MIN_ERRORS = 10
MEMORY = 40
"""How many of the latest errors are used, unless a longer calibration is asked for."""


def turmoil(info: InformationSet) -> float:
    return 1.0


def quantiles(forecast: float, unrest: float, past: Sequence[tuple[float, float]]) -> Floats | None:
    if len(past) < MIN_ERRORS:
        return None
    errors, unrests = np.array(past).T
    return forecast + np.median(np.abs(errors / unrests)) / 0.72 * unrest * _student()


@cache
def _student() -> Floats:
    from scipy.special import stdtrit

    return stdtrit(6, PROBABILITIES)
