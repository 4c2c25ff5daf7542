"""The paper's screener: a penalized regression of the fund's returns on the stocks'."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pencast import api
from pencast.api import FundReturns, Holdings, Screener


@dataclass(frozen=True)
class Penalized(Screener):
    """Names every stock whose penalized weight is not zero, as the paper does."""

    name = "penalized"
    penalty: Any = "mcp"
    solver: Any = None
    tuner: Any = "kfold"

    def fit(self, returns: FundReturns, rng: np.random.Generator) -> Holdings:
        X, y, penalty = returns.stocks, returns.fund, api.resolve("penalty", self.penalty)
        penalty = replace(penalty, sign=1) if returns.long_only else penalty
        model = api.PenalizedRegression(penalty, self.solver, self.tuner).fit(X, y)
        named, errors = model.coef_ != 0, np.zeros(X.shape[1])
        errors[named] = api.standard_errors(X[:, named], y - model.predict(X))[1:]
        return Holdings(model.coef_, errors)
