"""What was known at an origin: the only thing that a model is ever shown."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pencast.core.arrays import Floats
from pencast.core.errors import PencastError
from pencast.data.panel import Panel
from pencast.data.periods import UNITS, Period
from pencast.forecasting.design import Design, Terms


@dataclass(frozen=True, eq=False)
class InformationSet:
    """Read-only copies of the data, cut at the origin, and the period to be forecast."""

    observed: Panel
    """The transformed predictors up to the cut-off, NaN where not yet published."""
    predictors: Panel
    """The same, with the gaps filled by the imputer."""
    target: Panel
    """One series, up to its last published period. NaN marks a period not to be trained on."""
    period: Period
    discount: float = 1.0

    @property
    def cutoff(self) -> Period:
        """The newest month of the predictors."""
        return self.predictors.end

    @property
    def lead(self) -> int:
        """Months from the cut-off to the period's last month; negative once that has passed."""
        return self.period.last(self.cutoff.months) - self.cutoff

    @property
    def horizon(self) -> Fraction:
        """The lead, in periods of the target."""
        return Fraction(self.lead * self.cutoff.months, self.period.months)

    @property
    def y(self) -> Floats:
        """The target's values."""
        return self.target.values[:, 0]

    @property
    def weights(self) -> Floats:
        """A training weight for each of ``y``: 1 for the newest, discounted going back."""
        return self.discount ** np.arange(len(self.target) - 1, -1, -1.0)

    def design(self, lags: int = 9) -> Design:
        """The unrestricted MIDAS regression of the target on ``lags`` months of each series."""
        return Terms(np.eye(lags)).design(self)


def lead_of(horizon: object, target_months: int, predictor_months: int) -> int:
    """A horizon in periods of the target, such as ``"1/3"``, as a count of predictor periods."""
    steps = target_months // predictor_months
    try:
        lead = Fraction(str(horizon)) * steps
    except (ValueError, ZeroDivisionError):
        lead = Fraction(-1)
    # A float such as 1/3 is never an exact third.
    if lead < 0 or abs(lead - round(lead)) > 1e-6:
        examples = ", ".join(str(Fraction(k, steps)) for k in range(4))
        raise PencastError(
            f"horizon={horizon} is not a whole number of {UNITS[predictor_months]}s ahead. "
            f"A horizon counts {UNITS[target_months]}s of the target: {examples} and so on."
        )
    return round(lead)
