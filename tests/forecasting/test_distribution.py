from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import pencast
from pencast.data.periods import Period
from pencast.evaluation.densities import PROBABILITIES, summary
from pencast.testing.economy import toy_economy

WIDTH = pl.col("upper_90") - pl.col("lower_90")


def run(*data, **options):
    return pencast.backtest(*data, **{"models": "ridge", "target_transform": "none", **options})


@pytest.mark.parametrize("outcome", [-3.0, 0.4, 1.0, 5.0])
def test_scores_agree_with_the_normal_distributions_formulas(outcome):
    found = summary(stats.norm(1, 2).ppf(PROBABILITIES), outcome)
    z = (outcome - 1) / 2
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert found["crps"] == pytest.approx(exact, rel=0.01)
    assert found["pit"] == pytest.approx(stats.norm.cdf(z), abs=1e-3)
    assert found["p_negative"] == pytest.approx(stats.norm.cdf(-0.5), abs=1e-3)
    ends = stats.norm(1, 2).ppf([0.16, 0.84, 0.05, 0.95])
    assert [found[f"{s}_{n}"] for n in (68, 90) for s in ("lower", "upper")] == pytest.approx(ends)
    losses = np.maximum(
        *(p * (outcome - ends) for p in np.array([0.16, 0.84, 0.05, 0.95]) - [[0], [1]])
    )
    assert found["pinball"] == pytest.approx(losses.mean())


def test_intervals_cover_and_tighten_as_the_quarter_fills():
    result = run(*toy_economy(years=70, seed=1), horizons=[0, 1], start="2000Q1", calibration=40)
    scores = result.scores.filter(model="ridge")
    assert scores["coverage_68"].to_numpy() == pytest.approx(0.68, abs=0.07)
    assert scores["coverage_90"].to_numpy() == pytest.approx(0.90, abs=0.05)
    rows = result.forecasts.filter(model="ridge")
    assert (
        rows.filter(horizon="0").select(WIDTH).max().item()
        < rows.filter(horizon="1").select(WIDTH).min().item()
    )
    first = rows.row(0, named=True)
    values = result.quantiles.filter(model="ridge", horizon="0", period=first["period"])["value"]
    assert values.is_sorted() and values[4] == first["lower_90"]
    assert values[49] == pytest.approx(first["forecast"])


def test_turmoil_widens_the_interval_and_calm_narrows_it_again(economy):
    predictors, target = economy
    x, y = predictors.values.copy(), target.values.copy()
    start = Period.parse("2001Q1") - target.start
    swings = 10 * np.random.default_rng(0).choice([-1, 1], 12)
    x[3 * start : 3 * start + 12] += swings[:, None]
    y[start : start + 4, 0] += swings.reshape(4, 3).sum(axis=1)
    data = replace(predictors, values=x), replace(target, values=y)
    rows = run(*data, models="mean", horizons="2/3", start="2000Q4", calibration=40).forecasts
    widths = dict(rows.filter(model="mean").select("period", WIDTH).rows())
    assert widths["2001Q2"] > 4 * widths["2000Q4"]
    assert widths["2002Q3"] < 1.5 * widths["2000Q4"]


def test_the_direction_is_judged_against_the_last_published_figure(economy):
    result = run(*economy, models="mean", start="2000Q1")
    y, said = economy[1].values[79:, 0], result.forecasts.filter(model="mean")["forecast"]
    right = np.sign(said.to_numpy() - y[:-1]) == np.sign(np.diff(y))
    assert result.scores.filter(model="mean")["direction"][0] == pytest.approx(right.mean())
