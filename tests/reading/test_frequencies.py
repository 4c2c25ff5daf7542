import numpy as np
import pandas as pd
import pytest

import pencast
from pencast import PencastError


def series(frequency, end="2003-12-31", start="2000-01-01"):
    days = pd.date_range(start, end, freq=frequency)
    return pd.Series(np.random.default_rng(len(days)).normal(size=len(days)), days)


def csv(long=False, **columns):
    frame = pd.DataFrame(columns).rename_axis("date")
    if long:
        return frame.reset_index().melt("date").dropna().to_csv(index=False)
    return frame.to_csv()


@pytest.mark.parametrize("long", [False, True])
def test_daily_weekly_and_monthly_series_are_aligned_by_date(read, long):
    columns = {"daily": series("B"), "weekly": series("W-SAT"), "monthly": series("ME")}
    panel = read(csv(long, **columns))
    expected = pd.DataFrame(columns).resample("MS").mean()
    assert str(panel.start) == "2000-01"
    np.testing.assert_allclose(panel.values, expected)
    assert panel.notes == (
        "Daily and weekly series were averaged over each calendar month: daily, weekly.",
    )


def test_daily_and_monthly_predictors_give_one_forecast_a_quarter(read):
    """github.com/jstriaukas/midasml/issues/13"""
    daily, monthly = series("B", start="1980"), series("MS", start="1985")
    gdp = daily.resample("MS").mean().resample("QS").sum()
    result = pencast.backtest(
        read(csv(daily=daily, monthly=monthly)),
        read(csv(gdp=gdp)),
        models=["post_mcp"],
        start="2003Q1",
    )
    rows = result.forecasts.filter(model="post_mcp")
    assert rows["period"].to_list() == ["2003Q1", "2003Q2", "2003Q3", "2003Q4"]
    np.testing.assert_allclose(rows["forecast"], gdp.iloc[-4:], atol=1e-8)


@pytest.mark.parametrize(
    ("frequency", "end", "complete"),
    [
        ("B", "2003-11-12", False),
        ("B", "2003-11-28", True),  # a Friday, and the last working day
        ("B", "2003-11-27", True),  # as if that Friday were a holiday
        ("W-SAT", "2003-11-22", False),
        ("W-MON", "2003-11-24", True),
    ],
)
def test_an_incomplete_last_month_counts_as_missing(read, frequency, end, complete):
    panel = read(csv(fast=series(frequency, end), monthly=series("MS", "2003-11-01")))
    assert np.isnan(panel.values[-1]).tolist() == [not complete, False]
    assert np.isfinite(panel.values[-2]).all()
    assert (f"fast (ends {end})" in panel.notes[-1]) != complete


@pytest.mark.parametrize("dating", ["first month", "last day", "copied"])
def test_a_quarterly_column_among_monthly_ones_is_not_taken_for_monthly(read, dating):
    gdp = series("QE" if dating == "last day" else "QS")
    column = gdp.reindex(series("MS").index, method="ffill") if dating == "copied" else gdp
    text = csv(gdp=column, output=series("MS"))
    predictors, target = read(text), read(text, column="gdp")
    assert (predictors.names, len(predictors)) == (("output",), 48)
    assert "gdp (quarterly)" in predictors.notes[-1]
    assert str(target.start) == "2000Q1"
    np.testing.assert_array_equal(target.values[:, 0], gdp)


def test_steps_and_a_quarterly_start_are_still_monthly(read):
    survey = series("MS").mask(lambda x: (x.index.year < 2003) & (x.index.month % 3 > 0))
    policy = pd.Series(np.arange(48) // 7, survey.index)
    assert read(csv(survey=survey, policy=policy, flat=policy * 0)).notes == ()


def test_a_month_without_a_row_is_missing_and_reported(read):
    panel = read(csv(x=series("MS").drop(pd.Timestamp("2001-10-01"))))
    assert np.flatnonzero(np.isnan(panel.values)).tolist() == [21]
    assert "no row for 2001-10" in panel.notes[0]


def test_two_figures_for_one_month_are_refused(read):
    with pytest.raises(PencastError, match="'x' has two figures for the month 2001-03"):
        read(csv(x=series("MS")) + "2001-03-31,1\n")


@pytest.mark.parametrize("text", [csv(x=series("6MS")), csv(x=series("MS")) + "2040-01-01,1\n"])
def test_other_frequencies_and_mistyped_years_are_refused(read, text):
    with pytest.raises(PencastError, match="no rows for half or more"):
        read(text)
