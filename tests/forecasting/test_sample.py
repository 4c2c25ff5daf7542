"""Late, holed and early series, and the target's own delay."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import pencast
from pencast.data.periods import Period


def run(*data, **options):
    options = {"start": "2002Q1", "target_transform": "none", "models": "ridge", **options}
    return pencast.backtest(*data, **options)


def starting(panel, name, row):
    values = panel.values.copy()
    values[:row, panel.names.index(name)] = np.nan
    return replace(panel, values=values)


def test_one_late_series_does_not_shorten_the_sample(economy):
    two = economy[0].select(["x1", "x2"])
    rows = run(starting(two, "x2", 200), economy[1]).forecasts
    assert rows["n_train"].equals(run(two, economy[1]).forecasts["n_train"])


def test_a_sample_cut_short_by_most_series_is_explained_and_can_be_lengthened(economy):
    three = starting(starting(economy[0].select(["x1", "x2", "x4"]), "x2", 120), "x4", 120)
    short, long = run(three, economy[1]), run(three, economy[1], target_start="1980Q1")
    assert any(
        note.startswith("Training begins in 1990Q1") and "x1" in note for note in short.notes
    )
    assert long.forecasts["n_train"][0] - short.forecasts["n_train"][0] == 40


@pytest.mark.parametrize("model", ["ridge", "lasso"])
def test_a_late_series_weighs_according_to_its_record(economy, model):
    predictors, target = economy[0].select(["x1", "x2"]), economy[1].between(end=Period(3, 8018))
    twins = replace(predictors, values=predictors.values[:, [0, 0]])

    def share(first_row):
        options = {"models": model, "calibration": 0, "target_transform": "none"}
        parts = pencast.nowcast(starting(twins, "x2", first_row), target, **options).contributions
        sizes = dict(parts.filter(period="2004Q4").select("series", "contribution").rows())
        return abs(sizes.get("x2", 0) / sizes["x1"])

    assert share(285) < 0.25
    assert model == "lasso" or (share(0) == pytest.approx(1) and share(285) < share(60) < 1)


def test_the_change_across_a_missing_month_is_kept(economy, information):
    level = replace(economy[0].select(["x1"]), codes={"x1": 2})
    values = level.values.cumsum(axis=0)
    before, hole, after = Period.parse("2000-01") - level.start + np.arange(3)
    change = values[after, 0] - values[before, 0]
    values[hole] = np.nan
    data = replace(level, values=values), economy[1]
    assert information(*data).predictors.values[-2:, 0] == pytest.approx([change / 2] * 2)
    assert np.isnan(information(*data, horizon="1/3").observed.values[-1, 0])
    assert any("straight line: x1" in note for note in run(*data).notes)


def test_a_series_known_in_advance_makes_no_other_late(economy):
    predictors, target = economy
    longer = predictors.between(end=predictors.end + 6)
    longer.values[-6:, 1] = 1.0
    result = run(longer, target)
    assert result.forecasts.equals(run(predictors, target).forecasts)
    assert any("delays.x1=" in note for note in result.notes)


def test_a_backtest_respects_the_delay_of_the_target(economy, information):
    # Predictors to December and a target to June: a quarter takes over four months.
    target = economy[1].between(end=Period.parse("2004Q2"))
    assert str(information(economy[0], target, start="2002Q1").target.end) == "2001Q3"
    assert any("published 150 days" in note for note in run(economy[0], target).notes)


def test_chosen_transforms_depend_on_no_other_setting(economy):
    predictors, target = economy
    values = predictors.values.copy()
    values[180:] = np.cumsum(values[180:], axis=0)  # calm at first, wandering later
    uncoded = replace(predictors, values=values, codes={})
    plain = run(uncoded, target, start="2004Q1").forecasts
    for other in ({"calibration": 40, "start": "2004Q1"}, {"start": "1992Q1"}):
        rows = run(uncoded, target, **other).forecasts.filter(pl.col("period") >= "2004Q1")
        assert rows["forecast"].equals(plain["forecast"])


def test_only_a_true_copy_of_the_target_is_left_out(economy):
    predictors = economy[0].select(["x1", "x2"])
    level = replace(predictors, values=100 * np.exp(predictors.values.cumsum(axis=0) / 100))

    def listed(predictors, column):
        target = replace(economy[0].select([column]), names=("x1",))
        series = run(predictors, target, start="2004-01", transforms=1).series
        return dict(series.select("series", pl.col("left_out").is_null()).rows())

    assert listed(predictors, "x4") == {"x1 (predictor)": True, "x2": True}
    assert listed(predictors, "x1") == listed(level, "x1") == {"x1": False, "x2": True}


@pytest.mark.realdata
@pytest.mark.parametrize("case", ["same-name-predictor", "starts-with-target-predictors"])
def test_files_that_share_a_name_or_a_start_with_the_target(shared, case):
    files = [case, case.rpartition("-")[0] + "-target"]
    sources = [pencast.source("file", path=shared / f"cases/files/{name}.csv") for name in files]
    result = pencast.nowcast(*sources, models="mcp")
    assert result.series["left_out"].null_count() == len(result.series)
    if case.startswith("starts"):
        assert result.nowcast["forecast"][0] == pytest.approx(-3.53, abs=2)
