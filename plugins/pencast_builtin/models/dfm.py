"""The mixed-frequency dynamic factor model of Bańbura and Modugno (2014)."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pencast.api import ANNUAL, MONTHLY, Between, Fit, InformationSet, Model, PencastError
from pencast_builtin.statespace.options import FactorOptions


@dataclass(frozen=True, kw_only=True)
class DynamicFactor(FactorOptions, Model):
    """Bańbura and Modugno's state-space factor model, estimated by the EM algorithm.

    Its smoother deals with the ragged edge and late starts, so the imputer plays no part.
    """

    name: ClassVar[str] = "dfm"

    moving_mean: Annotated[float, Between(0, 10)] = 0.0
    """How far the target's mean typically moves in ten years, in standard deviations of it."""
    warm_start: bool = False
    """Whether each origin starts from the last one's estimates. It is quicker, but a forecast
    then depends a little on the origin at which the backtest began."""
    refit_every: Annotated[int, Between(1, 100_000)] = 1
    """Origins from one estimation to the next. In between only the data are new."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_blocks()

    @property
    def sequential(self) -> bool:  # type: ignore[override]
        return self.warm_start or self.refit_every > 1

    def fit(self, info: InformationSet) -> Fit:
        return self._estimate(info, None)

    def refit(self, info: InformationSet, previous: Fit) -> Fit:
        return self._estimate(info, previous)

    def _estimate(self, info: InformationSet, previous: Fit | None) -> Fit:
        from pencast_builtin.statespace.estimation import FactorModel
        from pencast_builtin.statespace.forecasts import FactorFit, training

        if info.cutoff.months != MONTHLY or info.period.months == ANNUAL:
            raise PencastError(
                "The model 'dfm' needs monthly predictors and a monthly or quarterly target. "
                "Choose another model, such as factor_midas."
            )
        data, start = training(info), None
        if isinstance(previous, FactorFit):
            if previous.age + 1 < self.refit_every and (held := previous.model.held(self, data)):
                return FactorFit.of(held, info, data.table, previous.age + 1)
            start = previous.model if self.warm_start else None
        model = FactorModel.estimate(self, data, self.moving_mean, start)
        return FactorFit.of(model, info, data.table, 0)
