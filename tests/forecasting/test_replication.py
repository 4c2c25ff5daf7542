"""Whole backtests on real data, against other programs' forecasts and the paper's tables."""

import polars as pl
import pytest

import pencast
from pencast.reading.outside import read_forecasts

pytestmark = pytest.mark.realdata

PENALTIES = ["mcp", "scad", "lasso"]
PAPER = {
    "exclude": ["NONBORRES"],
    "data_start": "1959-03",
    "target_start": "1959Q4",
    "start": "2000Q1",
    "peek": True,
    "n_jobs": 2,
}


def reference(shared, name):
    return pl.read_csv(shared / "reference" / name, schema_overrides={"horizon": pl.String})


@pytest.fixture(scope="module")
def vintage(shared):
    return (
        pencast.source("fred_md", path=shared / "data/fred-md-2016-08.csv").predictors(),
        pencast.source("fred", path=shared / "data/gdp-2016-08-26.csv").target(),
    )


def test_complete_data_agree_with_ncvreg(shared, vintage):
    theirs = reference(shared, "ncvreg-forecasts.csv").rename({"penalty": "model"})
    horizons = theirs["horizon"].unique(maintain_order=True).to_list()
    result = pencast.backtest(
        *vintage, models=PENALTIES, horizons=horizons, end="2016Q1", edge="complete", **PAPER
    )
    assert result.series["left_out"].null_count() == 117
    assert result.scores.filter(model="ar")["msfe"].to_list() == pytest.approx([6.12147] * 7)
    both = result.forecasts.join(theirs, on=["model", "horizon", "period"], suffix="_r")
    assert len(both) == 1365
    assert both["n_train"].equals(both["n_train_r"])
    assert ((both["forecast"] - both["forecast_r"]).abs() < 0.05).mean() > 0.9
    excess = (pl.col("actual") - pl.col("forecast")) ** 2 - (
        pl.col("actual") - pl.col("forecast_r")
    ) ** 2
    cells = both.group_by("model", "horizon").agg(gap=excess.mean() / 6.12147)
    assert cells["gap"].abs().max() < 0.03


def test_without_the_peek_the_benchmark_takes_two_steps(vintage):
    options = PAPER | {"peek": False, "end": "2016Q1"}
    scores = pencast.backtest(*vintage, models="ar", horizons=2, **options).scores
    assert scores["msfe"][0] == pytest.approx(7.00825)


def test_the_ragged_edge_is_near_the_paper(shared, vintage):
    horizons = [0, "1/3", "2/3", 1]
    result = pencast.backtest(*vintage, models=PENALTIES, horizons=horizons, end="2016Q2", **PAPER)
    printed = reference(shared, "paper-tables.csv").filter(data="ragged")
    both = result.scores.join(printed, on=["sample", "model", "horizon"])
    assert len(both) == 12
    assert (both["relative_msfe"] - both["relative_msfe_right"]).abs().max() < 0.12


def test_true_real_time(shared):
    data = shared / "data"
    result = pencast.backtest(
        pencast.source("fred_md_vintages", path=data / "fred-md-vintages-1999-08-to-2016-12.zip"),
        pencast.source("gdp_vintages", path=data / "gdp-philadelphia-vintages.xlsx"),
        models=["mcp", "blend"],
        horizons=[0, "2/3"],
        start="2000Q1",
        end="2016Q2",
        calibration=40,
        data_start="1959-03",  # the balanced panel of the reference
        outside={"spf": read_forecasts(data / "spf-median-growth.xlsx")},
        n_jobs=2,
    )
    theirs = reference(shared, "realtime-baseline.csv")
    both = result.forecasts.filter(model="ar").join(theirs, on=["horizon", "period"])
    assert len(both) == 132
    assert (both["actual"] - both["first_release"]).abs().max() < 1e-4

    def scores(model, column="rmse"):
        return result.scores.filter(model=model)[column].to_numpy()

    assert scores("ar") == pytest.approx([1.97, 1.99], abs=0.05)
    assert scores("mcp") == pytest.approx([1.56, 1.54], abs=0.05)
    assert scores("spf") == pytest.approx([1.33, 1.33], abs=0.005)
    assert (scores("blend") <= [1.25, 1.40]).all()
    assert scores("blend", "coverage_68") == pytest.approx(0.68, abs=0.1)
    assert scores("blend", "coverage_90") == pytest.approx(0.90, abs=0.1)
