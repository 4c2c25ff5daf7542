"""Forecast intervals from a model's own past out-of-sample errors."""

import math
from collections.abc import Sequence

from pencast.evaluation.scores import LEVELS

MIN_ERRORS = 10
MEMORY = 40
"""How many of the latest errors are used, unless a longer calibration is asked for."""

COLUMNS = [f"{side}_{level}" for level in LEVELS for side in ("lower", "upper")]


def bounds(forecast: float, errors: Sequence[float]) -> dict[str, float | None]:
    """Conformal intervals: the forecast ± the ⌈(n + 1) · level⌉-th smallest absolute error.

    An order statistic assumes no distribution, and one wild quarter hardly moves it.
    """
    if len(errors) < MIN_ERRORS:
        return dict.fromkeys(COLUMNS)
    sizes = sorted(map(abs, errors))
    found: dict[str, float | None] = {}
    for level in LEVELS:
        half_width = sizes[math.ceil((len(sizes) + 1) * level / 100) - 1]
        found[f"lower_{level}"] = forecast - half_width
        found[f"upper_{level}"] = forecast + half_width
    return found
