"""The blend after a collapse of 20 standard deviations, put into the bundled data in 2003."""

from dataclasses import replace

import numpy as np
import pytest

import pencast
from pencast.data.periods import Period
from pencast.data.transforms import transform, transform_target

COLLAPSE, LAST = Period.parse("2003Q2"), Period.parse("2006Q3")


@pytest.fixture(scope="module")
def calm():
    bundled = pencast.source("bundled")
    predictors = transform(bundled.predictors()).between(end=LAST.last())
    return predictors, transform_target(bundled.target(), "growth").between(end=LAST)


@pytest.fixture(scope="module")
def wild(calm):
    """Cyclical series fall for a month, and then make good most of it, as GDP does."""
    predictors, target = calm
    correlations = predictors.to_frame().to_pandas().drop(columns="date").corr()["INDPRO"]
    step = np.clip(correlations.fillna(0).to_numpy() / 0.4, -1, 1) * np.nanstd(predictors.values, 0)
    x, y = predictors.values.copy(), target.values.copy()
    month, quarter = COLLAPSE.first() - predictors.start, COLLAPSE - target.start
    x[month : month + 4] += np.outer([-20, 7, 8, 3], step)
    y[quarter : quarter + 2, 0] += np.array([-20, 16]) * np.nanstd(y)
    return replace(predictors, values=x), replace(target, values=y)


def run(data, first, last=LAST, **options):
    model = pencast.model("blend", **options)
    span = {"start": str(first), "end": str(last)}
    settings = {"horizons": "2/3", "edge": "complete", "target_transform": "none"}
    return pencast.backtest(*data, models=model, benchmark=model, **span, **settings)


def test_the_three_years_after_are_forecast_about_as_well_as_without_it(calm, wild):
    usual = run(calm, COLLAPSE + 2).scores["rmse"][0]
    assert run(wild, COLLAPSE + 2).scores["rmse"][0] < 1.2 * usual
    assert run(wild, COLLAPSE + 2, members="ridge", clip=None).scores["rmse"][0] > 1.5 * usual


def test_the_collapse_and_the_rebound_pass_through(wild):
    forecasts = run(wild, COLLAPSE, COLLAPSE + 1).forecasts
    collapse, rebound = forecasts["forecast"] / forecasts["actual"]
    assert 0.5 < collapse < 2
    assert 0.25 < rebound < 2


def test_a_lone_freak_figure_does_not(calm):
    predictors, target = calm
    x, j = predictors.values.copy(), predictors.names.index("PAYEMS")
    x[COLLAPSE.first() - predictors.start, j] -= 200 * np.nanstd(x[:, j])
    usual, freak = (
        run((data, target), COLLAPSE, COLLAPSE).forecasts["forecast"][0]
        for data in (predictors, replace(predictors, values=x))
    )
    assert 0 < usual - freak < 1.5
