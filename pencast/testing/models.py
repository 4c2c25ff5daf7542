"""The contract check for a forecasting model."""

from dataclasses import replace

import numpy as np

from pencast.core.registry import Spec
from pencast.forecasting.backtest import backtest
from pencast.forecasting.model import label_of, resolve_model
from pencast.forecasting.nowcast import nowcast
from pencast.testing.economy import toy_economy


def check_model(model: Spec) -> None:
    """Raise AssertionError unless the model is repeatable, keeps no state, and can nowcast."""
    model = resolve_model(model)
    predictors, target = toy_economy()

    def forecasts(horizon: object, start: str, end: str, n_jobs: int = 1) -> list[float]:
        result = backtest(
            predictors,
            target,
            models=model,
            benchmark=model,
            horizons=horizon,
            start=start,
            end=end,
            target_transform="none",
            n_jobs=n_jobs,
        )
        return result.forecasts["forecast"].to_list()

    first = forecasts("1/3", "2001Q1", "2001Q2")
    forecasts("5/3", "2004Q4", "2004Q4")
    again = forecasts("1/3", "2001Q1", "2001Q2", n_jobs=2)
    assert first == again, (
        f"{label_of(model)} gave {first}, then {again} on the same data: it draws unseeded random "
        "numbers, or keeps state between fits, through which later data can reach a forecast"
    )

    values = target.values[:-1].copy()
    values[40] = np.nan
    holed = replace(target, values=values)
    result = nowcast(predictors, holed, models=model, calibration=0, target_transform="none")
    parts = result.contributions
    assert parts["contribution"].is_finite().all(), (
        "contributions() gave values that are not finite"
    )
    known = {*predictors.names, *target.names}
    named = {*parts["series"], *result.supports["series"]}
    strangers = {name for name in named - known if not name.startswith("(")}
    assert not strangers, f"contributions or support name unknown series: {sorted(strangers)}"
