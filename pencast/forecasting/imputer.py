"""The contract of an imputer."""

from dataclasses import dataclass, replace

import numpy as np

from pencast.core.arrays import Floats
from pencast.core.errors import PencastError
from pencast.core.options import Plugin
from pencast.data.panel import Panel
from pencast.forecasting.coverage import before_start


@dataclass(frozen=True)
class Imputer(Plugin):
    """Fills the ragged edge and any holes of the predictors known at one origin."""

    def fill(self, predictors: Panel) -> Floats:
        """An array shaped like ``predictors.values``, with no NaN.

        Every series has at least one observation. A month may have none. What is filled in before
        the start of a late series is not used.
        """
        raise NotImplementedError


def impute(imputer: Imputer, predictors: Panel) -> Panel:
    """The predictors with nothing missing."""
    if not np.isnan(predictors.values).any():
        return predictors
    values = np.ascontiguousarray(imputer.fill(predictors), dtype=float)
    if values.shape != predictors.values.shape or not np.isfinite(values).all():
        raise PencastError(
            f"The imputer {imputer.name!r} left gaps in the data up to {predictors.end}, or "
            "changed their shape. Choose another imputer."
        )
    # Any guess at a series' past would pass for a record, and earn it a weight that it lacks.
    if (unborn := before_start(predictors.values)).any():
        values = np.where(unborn, np.nanmean(predictors.values, axis=0), values)
    values.setflags(write=False)
    return replace(predictors, values=values)
