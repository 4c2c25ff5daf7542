"""Gaps filled from the common factors of the panel."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pencast.api import (
    Bools,
    Floats,
    Imputer,
    Panel,
    PencastError,
    fences,
    leading_directions,
    standardize,
)
from pencast_builtin.imputers.autoregression import extend

_OUTLIER = 10  # interquartile ranges, as in McCracken and Ng (2016)
_TOLERANCE = 1e-3  # in standard deviations of a series
_MAX_ROUNDS = 100


@dataclass(frozen=True)
class ExpectationMaximization(Imputer):
    """Stock and Watson's (2002) EM algorithm: principal components and their fit, in turn.

    Each round solves a month's factors from its observed series outright, so a few rounds do. They
    are shrunk as in probabilistic principal components, which matters only where few series are
    in. A month with no observation at all has no factors, and is filled as by ``ar``.
    """

    name: ClassVar[str] = "em"
    factors: int = 8
    """At most half the number of series are used."""

    def __post_init__(self) -> None:
        if self.factors < 1:
            raise PencastError(f"imputer.factors must be 1 or more, not {self.factors}.")

    def fill(self, predictors: Panel) -> Floats:
        values = predictors.values
        missing = np.isnan(values)
        lacking = missing.sum(axis=1)
        empty = lacking == values.shape[1]
        partial = np.flatnonzero((lacking > 0) & ~empty)
        filled = values.copy()
        if len(partial):
            # Without fences one month such as April 2020 would be a factor of its own.
            Z, mean, scale = standardize(np.clip(values, *fences(values, _OUTLIER)))
            gaps = missing[partial]
            count = min(self.factors, min(Z.shape) // 2)
            start = None
            for _ in range(_MAX_ROUNDS):
                variances, start = leading_directions(Z, count, start)
                noise = (np.vdot(Z, Z) / len(Z) - variances[:count].sum()) / (Z.shape[1] - count)
                loadings = start[:, :count] * np.sqrt(np.maximum(variances[:count] - noise, 0))
                before = Z[partial]
                Z[partial] = np.where(gaps, _common(before, gaps, loadings, noise), before)
                if np.abs(Z[partial] - before).max() < _TOLERANCE:
                    break
            filled[partial] = np.where(gaps, Z[partial] * scale + mean, values[partial])
        return extend(filled) if empty.any() else filled


def _common(rows: Floats, gaps: Bools, loadings: Floats, noise: float) -> Floats:
    """Each row's common component, given its observed series."""
    seen = ~gaps[:, :, None] * loadings
    precision = loadings.T @ seen + max(noise, 1e-10) * np.eye(loadings.shape[1])
    factors = np.linalg.solve(precision, (np.where(gaps, 0.0, rows) @ loadings)[:, :, None])
    return factors[:, :, 0] @ loadings.T
