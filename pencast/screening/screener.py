"""The contract of a screener."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pencast.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class FundReturns:
    """What a screener is given: a fund's returns and the stocks', a row for each period."""

    fund: Floats
    stocks: Floats
    long_only: bool = False


@dataclass(frozen=True, eq=False)
class Holdings:
    """What a screener answers, with an entry for each stock."""

    weights: Floats
    """Shares of the fund's value, and zero for the stocks that are not named."""
    std_errors: Floats | None = None


@dataclass(frozen=True)
class Screener:
    """Names the stocks that a fund holds."""

    name: ClassVar[str]

    def fit(self, returns: FundReturns, rng: np.random.Generator) -> Holdings:
        """The fund's holdings. All randomness must come from ``rng``."""
        raise NotImplementedError
