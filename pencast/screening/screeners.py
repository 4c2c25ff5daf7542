"""Ways to name a fund's holdings: any penalty, or ``adjusted``."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pencast.core import options
from pencast.core.arrays import Floats
from pencast.core.registry import Spec, resolve
from pencast.core.settings import labelled
from pencast.regression.estimator import PenalizedRegression
from pencast.regression.inference import standard_errors
from pencast.screening.adjusted import Adjusted

MIN_OBS = 24


@dataclass(frozen=True)
class Penalized:
    """Names every stock whose penalized weight is not zero, as the paper does."""

    penalty: Any
    solver: Spec
    tuner: Any

    def fit(
        self, X: Floats, y: Floats, long_only: bool, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Each stock's weight, and the standard errors of those that are not zero."""
        penalty = replace(self.penalty, sign=1) if long_only else self.penalty
        model = PenalizedRegression(penalty, self.solver, self.tuner).fit(X, y)
        named = X[:, model.coef_ != 0]
        return model.coef_, standard_errors(named, y - model.predict(X))[1:]


Screener = Adjusted | Penalized


def screeners(
    models: Any, solver: Spec, tuner: Spec, a: float | None = None
) -> dict[str, Screener]:
    """The screeners that ``models`` asks for, under their labels."""
    tuner = resolve("tuner", tuner)
    return {
        label: model if isinstance(model, Adjusted) else Penalized(model, solver, tuner)
        for label, model in labelled(models, {Adjusted.name: Adjusted()}, a).items()
    }


def describe(screener: Screener) -> dict[str, Any]:
    """Its options as plain data."""
    if isinstance(screener, Adjusted):
        return options.plain(screener)
    return options.plain(vars(screener))
