from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from pencast.evaluation.scores import score
from pencast.reporting.document import compose

CALM = {"calm": "not 2013Q1..2013Q2"}


def block(document, title):
    blocks = [block for section in document.sections for block in section.blocks]
    return next(block for block in blocks if block.title.startswith(title))


def rescored(result, forecasts, benchmark="ar"):
    tables = result.tables | {"forecasts": forecasts} | score(forecasts, benchmark, {})
    return replace(result, tables=tables, meta=result.meta | {"benchmark": benchmark})


def test_the_finding_names_the_winner_or_says_there_is_none(backtest):
    result = backtest(["mcp", "lasso"])
    gain = 1 - result.scores.filter(model="mcp")["relative_msfe"].item()
    finding = compose(result).sections[0].finding
    assert f"mcp is the most accurate: its mean squared error is {gain:.0%} below" in finding
    assert "is significant" in finding
    beaten = rescored(result, result.forecasts, benchmark="mcp")
    assert "no model beats the benchmark" in compose(beaten).sections[0].finding


def test_the_finding_admits_the_horizons_at_which_the_benchmark_wins(backtest):
    result = backtest(horizons=["0", "1", "2"])
    spoiled = pl.col("forecast") + 9 * ((pl.col("model") == "mcp") & (pl.col("horizon") == "2"))
    result = rescored(result, result.forecasts.with_columns(spoiled))
    assert "No model beats ar at h = 2." in compose(result).sections[0].finding


@pytest.mark.parametrize(
    ("shock", "sample", "periods"),
    [(0, "overall", "2010Q1 to 2015Q4"), (35, "calm", "all but 2013Q1 to 2013Q2")],
)
def test_finding_and_cumulative_loss_set_an_extreme_episode_aside(backtest, shock, sample, periods):
    result = backtest(samples=CALM, shock=shock)
    document = compose(result)
    assert f"({periods})" in document.sections[0].finding
    mcp, ar = result.scores.filter(sample=sample).select(pl.col("n") * pl.col("msfe")).to_series()
    line = block(document, "Cumulative loss").panels["h = 0"][-1]
    assert line.y[-1] == pytest.approx(ar - mcp)


def test_an_extreme_outcome_does_not_set_the_scale(backtest):
    assert block(compose(backtest()), "Forecasts and outcomes").limits is None
    result = backtest(shock=35)
    document = compose(result)
    low, high = block(document, "Forecasts and outcomes").limits
    assert result.forecasts.filter(model="ar")["actual"].is_between(low, high).sum() == 23
    assert high - low < 15
    assert "Extreme errors in 2013Q1 weigh heavily" in document.sections[0].finding
    assert block(document, "Cumulative loss").title.endswith("without 2013Q1")
    assert block(document, "Cumulative loss against ar, every quarter").folded


def test_the_heat_map_holds_the_supports_of_the_most_used_series(backtest):
    result = backtest(series=[f"X{i}" for i in range(1200)])
    chart = block(compose(result), "Which series")
    times = result.supports["series"].value_counts()["count"].sort(descending=True)
    assert np.sum(chart.counts, axis=1).tolist() == times[:30].to_list()
    periods = result.forecasts["period"].unique().sort()
    used = periods.is_in(result.supports.filter(series="X0")["period"].to_list())
    assert chart.counts[chart.labels.index("X0: About X0")] == used.cast(int).to_list()


def test_bars_add_up_to_the_forecast_less_the_baseline(backtest):
    result = backtest(series=[f"{i:02d}" for i in range(40)])
    chart = block(compose(result), "Contributions to 2016Q1 by group")
    assert len(chart.labels) == 13
    assert sum(chart.panels["mcp"]) == pytest.approx(result.nowcast["forecast"].item() - 2)


@pytest.mark.parametrize(
    ("start", "n", "unit", "ticks"),
    [
        ("2010-01", 7, "months", [f"2010-0{month}" for month in range(1, 8)]),
        ("2000Q3", 100, "quarters", ["2005", "2010", "2015", "2020", "2025"]),
        ("1999", 16, "years", [str(year) for year in range(2000, 2015, 2)]),
    ],
)
def test_time_is_told_in_the_targets_periods(backtest, start, n, unit, ticks):
    document = compose(backtest(start=start, n=n))
    assert f"{n} {unit}" in document.sections[0].finding
    assert list(block(document, "Forecasts and outcomes").ticks.values()) == ticks


def test_digits_suit_the_targets_units(backtest):
    result = backtest()
    small = rescored(result, result.forecasts.with_columns(pl.col("forecast", "actual") / 1000))
    rows = next(iter(block(compose(small), "Forecast errors").cells().values()))
    assert float(rows[0][2].text) == pytest.approx(small.scores["rmse"][0], rel=0.03)
