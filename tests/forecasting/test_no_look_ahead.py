"""Everything after an origin is replaced with noise, and its forecast must not move by a bit."""

from dataclasses import replace

import numpy as np
import pytest

import pencast
from pencast.core.registry import installed
from pencast.data.periods import Period

PERIOD = Period.parse("2001Q2")
# Horizon, the newest month and the last published quarter, worked out by hand.
ORIGINS = [("1/3", "2001-05", "2001Q1"), ("4/3", "2001-02", "2000Q4")]
EVERY_OPTION = {"clip": 2.0, "discount": 0.97, "drift": 8, "add_factors": 2, "target_lags": 2}

# "components" needs an identity, and has these tests in its own file.
SELF_CONTAINED = [name for name in installed().names("model") if name != "components"]
CASES = {
    **{f"model {name}": {"models": name} for name in SELF_CONTAINED},
    **{
        f"imputer {name}": {"models": "ridge", "imputer": name}
        for name in installed().names("imputer")
    },
    **{
        f"tuner {name}": {"models": {"name": "penalized", "tuner": name}}
        for name in installed().names("tuner")
    },
    "general options": {"models": {"name": "penalized", **EVERY_OPTION}},
    "rolling window": {"models": "ridge", "window": 40},
    "complete data": {"models": "ridge", "edge": "complete"},
    "intervals": {"models": "ridge", "calibration": 20},
}


def scrambled(panel, after, delays=0):
    """Noise in place of all that was published later. Gaps stay gaps."""
    last = Period.parse(after) - panel.start - delays
    future = np.arange(len(panel))[:, None] > last
    noise = 100 * np.random.default_rng(1).standard_normal(panel.values.shape)
    return replace(panel, values=np.where(future & ~np.isnan(panel.values), noise, panel.values))


def forecast(predictors, target, horizon, **options):
    result = pencast.backtest(
        predictors,
        target,
        horizons=horizon,
        start=str(PERIOD),
        end=str(PERIOD + 1),
        target_transform="none",
        **options,
    )
    return (
        result.forecasts.filter(period=str(PERIOD)).drop("actual", "crps", "pinball", "pit").rows()
    )


@pytest.mark.parametrize(("horizon", "cutoff", "published"), ORIGINS)
@pytest.mark.parametrize("case", CASES)
def test_the_future_does_not_move_a_forecast(economy, quick, case, horizon, cutoff, published):
    predictors, target = economy
    options = dict(CASES[case])
    if case.startswith("model"):
        options["models"] = quick(options["models"])
    delays = 0 if "edge" in options else np.isnan(predictors.values).sum(axis=0)
    noisy = scrambled(predictors, cutoff, delays), scrambled(target, published)
    assert forecast(*noisy, horizon, **options) == forecast(*economy, horizon, **options)


@pytest.mark.parametrize(("horizon", "cutoff", "published"), ORIGINS)
def test_the_newest_published_figures_do_move_it(economy, horizon, cutoff, published):
    predictors, target = economy
    clean = forecast(*economy, horizon, models="ridge")
    month_early = scrambled(predictors, str(Period.parse(cutoff) - 1))
    quarter_early = scrambled(target, str(Period.parse(published) - 1))
    assert forecast(month_early, target, horizon, models="ridge") != clean
    assert forecast(predictors, quarter_early, horizon, models="ridge") != clean


def test_transforms_are_chosen_without_the_future(economy):
    predictors, target = economy
    uncoded = replace(predictors, codes={})
    values = uncoded.values.copy()
    later = Period.parse("2001-06") - uncoded.start
    values[later:] += 50 * np.arange(len(values) - later)[:, None]
    trending = replace(uncoded, values=values)
    assert forecast(trending, target, "1/3") == forecast(uncoded, target, "1/3")


def test_a_model_cannot_reach_the_future_through_a_view(information):
    info = information()
    for panel in (info.observed, info.predictors, info.target):
        base = panel.values if panel.values.base is None else panel.values.base
        assert base.size == panel.values.size
