"""The mixed-frequency dynamic factor model of Bańbura and Modugno (2014)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pencast.api import (
    ANNUAL,
    MONTHLY,
    QUARTERLY,
    Fit,
    Floats,
    InformationSet,
    Model,
    PencastError,
    standardize,
)

_MEMORY = 120  # months smoothed over for a forecast; older ones no longer move it


@dataclass(frozen=True, kw_only=True)
class DynamicFactor(Model):
    """Bańbura and Modugno's state-space factor model, on statsmodels' ``DynamicFactorMQ``.

    The Kalman smoother deals with the ragged edge, so the imputer plays no part.
    """

    name: ClassVar[str] = "dfm"
    sequential: ClassVar[bool] = True

    factors: int = 7
    order: int = 1
    """Of the factors' vector autoregression."""
    refit_every: int = 1
    """Origins from one estimation to the next. In between only the data are new."""
    tol: float = 1e-6
    """The relative gain in log-likelihood at which the EM algorithm stops."""
    max_iter: int = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        for option in ("factors", "order", "refit_every", "tol", "max_iter"):
            self.require(getattr(self, option) > 0, option, "above 0")

    def fit(self, info: InformationSet) -> Fit:
        return self._estimate(info, None)

    def refit(self, info: InformationSet, previous: Fit) -> Fit:
        if not isinstance(previous, _Smoother) or not previous.suits(info):
            return self.fit(info)
        if previous.age + 1 < self.refit_every:
            return replace(previous, age=previous.age + 1, remarks=())
        return self._estimate(info, previous.params)

    def state_space(self, data: Floats, quarterly: bool) -> Any:
        """The statsmodels model of standardised monthly data whose last column is the target."""
        from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

        return DynamicFactorMQ(
            data,
            k_endog_monthly=data.shape[1] - quarterly,
            factors=1,
            factor_multiplicities=self.factors,
            factor_orders=self.order,
            idiosyncratic_ar1=False,
            standardize=False,
        )

    def _estimate(self, info: InformationSet, start: Floats | None) -> Fit:
        self._check(info)
        data = _monthly_table(info)[: len(info.observed)]
        ends = _period_ends(info)
        steps = info.period.months
        for end in ends[np.isnan(info.y) & (ends >= 0)]:  # periods left out of training
            data[max(end - steps + 1, 0) : end + 1] = np.nan
        _, mean, scale = standardize(data)
        model = self.state_space((data - mean) / scale, steps == QUARTERLY)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # convergence is reported as a remark
                found = model.fit_em(start, maxiter=self.max_iter, tolerance=self.tol)
        except (ValueError, np.linalg.LinAlgError) as error:
            raise PencastError(
                f"The model 'dfm' could not be estimated on the data up to {info.cutoff} "
                f"({error}). Exclude constant or duplicate series, or use fewer factors."
            ) from error
        signal = model["design"][-1] @ found.smoothed_state * scale[-1] + mean[-1]
        residuals = (data[:, -1] - signal)[~np.isnan(data[:, -1])]
        stopped = found.mle_retvals["iter"] >= self.max_iter
        return _Smoother(
            self,
            np.asarray(found.params),
            mean,
            scale,
            info.observed.names,
            n_train=len(residuals),
            residuals=residuals,
            remarks=("the EM algorithm did not converge",) if stopped else (),
        )

    def _check(self, info: InformationSet) -> None:
        if info.cutoff.months != MONTHLY or info.period.months == ANNUAL:
            raise PencastError(
                "The model 'dfm' needs monthly predictors and a monthly or quarterly target. "
                "Choose another model, such as factor_midas."
            )
        if info.discount < 1:
            raise PencastError(
                "The likelihood of the model 'dfm' takes no weights. Use a rolling window in "
                "place of discount."
            )
        self.require(self.factors < len(info.observed.names), "factors", "below the series' number")


@dataclass(frozen=True, eq=False)
class _Smoother(Fit):
    model: DynamicFactor
    params: Floats
    mean: Floats
    scale: Floats
    names: tuple[str, ...]
    age: int = 0

    def suits(self, info: InformationSet) -> bool:
        """Whether the series are the same, and transformed alike as far as their scale tells."""
        if info.observed.names != self.names:
            return False
        scale = standardize(info.observed.values)[2]
        return bool(np.abs(np.log(scale / self.scale[:-1])).max() < 1)

    def forecast(self, info: InformationSet) -> float:
        return float(self.mean[-1]) + self._departures(info, [np.ones(len(self.mean))])[0]

    def contributions(self, info: InformationSet) -> Mapping[str, float]:
        """The smoother is linear in the data, so each series can be put through it alone."""
        parts = self._departures(info, list(np.eye(len(self.mean))))
        return dict(zip(self.names + info.target.names, parts, strict=True))

    def _departures(self, info: InformationSet, masks: list[Floats]) -> list[float]:
        """The forecast less the mean, from the series that each mask keeps."""
        data = ((_monthly_table(info) - self.mean) / self.scale)[-_MEMORY:]
        row = len(data) - 1 + min(info.lead, 0)
        found = []
        for mask in masks:
            model = self.model.state_space(data * mask, info.period.months == QUARTERLY)
            states = model.smooth(self.params, return_ssm=True).smoothed_state
            found.append(float(model["design"][-1] @ states[:, row] * self.scale[-1]))
        return found


def _period_ends(info: InformationSet) -> Any:
    """The row, among the predictors' months, in which each period of the target ends."""
    first = info.target.start.last() - info.observed.start
    return first + info.period.months * np.arange(len(info.target))


def _monthly_table(info: InformationSet) -> Floats:
    """Predictors and target by month, up to the end of the period forecast or the cut-off."""
    predictors = info.observed.between(end=max(info.cutoff, info.period.last())).values
    target = np.full(len(predictors), np.nan)
    ends = _period_ends(info)
    target[ends[ends >= 0]] = info.y[ends >= 0]
    return np.column_stack([predictors, target])
