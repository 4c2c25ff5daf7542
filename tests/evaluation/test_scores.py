import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from pencast.core.errors import PencastError
from pencast.data.periods import Period
from pencast.evaluation.scores import score


def rows(model, errors, horizon="0", start="2000Q1", **columns):
    first = Period.parse(start)
    return pl.DataFrame(
        {
            "model": model,
            "horizon": horizon,
            "period": [str(first + i) for i in range(len(errors))],
            "forecast": 2.0 - np.array(errors, dtype=float),
            "actual": 2.0,
            **columns,
        }
    )


def row_of(tables, **keys):
    return tables["scores"].filter(**keys).row(named=True, by_predicate=pl.lit(True))


def test_relative_scores_use_shared_periods_only():
    forecasts = pl.concat([rows("ar", [100, 2, 4, 6]), rows("spf", [1, 1, 3, 9], start="2000Q2")])
    found = row_of(score(forecasts, "ar", {}), model="spf")
    assert (found["n"], found["msfe"]) == (4, 23)
    assert found["rmse"] == pytest.approx(23**0.5)
    assert found["relative_msfe"] == pytest.approx(11 / 56)
    assert found["relative_median"] == pytest.approx(1 / 16)
    assert found["dm_p_value"] is None and found["mcs_p_value"] is None


def test_rows_without_an_outcome_are_skipped():
    found = row_of(score(rows("ar", [1, 3, 50], actual=[2.0, 2.0, None]), "ar", {}), model="ar")
    assert (found["n"], found["msfe"], found["relative_msfe"]) == (2, 5, 1)


def test_samples_follow_their_spans_and_empty_ones_are_left_out():
    samples = {"shock": "2000Q3", "calm": "not 2000Q3", "later": "2020Q1.."}
    scores = score(rows("ar", [1, 1, 10, 1]), "ar", samples)["scores"]
    expected = [("overall", 4, 25.75), ("shock", 1, 100), ("calm", 3, 1)]
    assert scores.select("sample", "n", "msfe").rows() == expected


def test_a_span_of_quarters_serves_a_monthly_target():
    tables = score(rows("ar", range(12), start="2000-01"), "ar", {"spring": "2000Q2"})
    assert row_of(tables, sample="spring")["msfe"] == pytest.approx((9 + 16 + 25) / 3)


@pytest.mark.parametrize(("horizon", "lags"), [("-1/3", 0), ("1", 0), ("4/3", 1), ("3", 2)])
def test_the_lag_suits_the_horizon_whatever_the_row_order(horizon, lags):
    a, b = np.random.default_rng(0).normal(size=(2, 50))
    forecasts = pl.concat([rows("mcp", a, horizon), rows("ar", b, horizon)])
    tables = score(forecasts.sample(fraction=1, shuffle=True, seed=0), "ar", {})
    hac = {"maxlags": lags, "kernel": "uniform", "use_correction": False}
    fit = sm.OLS(a**2 - b**2, np.ones(50)).fit(cov_type="HAC", cov_kwds=hac)
    expected = fit.tvalues[0] * np.sqrt((49 - 2 * lags + lags * (lags + 1) / 50) / 50)
    assert row_of(tables, model="mcp")["dm_statistic"] == pytest.approx(expected)
    pairs = dict(tables["comparisons"].select("model", "dm_statistic").rows())
    assert pairs == pytest.approx({"mcp": expected, "ar": -expected})


def test_coverage_counts_only_forecasts_with_an_interval():
    forecasts = rows(
        "ar", [0] * 4, lower_68=[None, 1.0, 2.0, 2.5], upper_68=[None, 3.0, 3.0, 3.0]
    ).with_columns(lower_90=pl.lit(None, pl.Float64), upper_90=pl.lit(None, pl.Float64))
    found = row_of(score(forecasts, "ar", {}), model="ar")
    assert found["coverage_68"] == pytest.approx(2 / 3)
    assert found["coverage_90"] is None


def test_no_ratio_to_a_perfect_or_absent_benchmark():
    forecasts = pl.concat([rows("ar", [0, 0]), rows("mcp", [1, 2]), rows("mcp", [1, 2], "1")])
    scores = score(forecasts, "ar", {})["scores"]
    assert scores["msfe"].to_list() == [0, 2.5, 2.5]
    assert scores["relative_msfe"].null_count() == scores["relative_median"].null_count() == 3


def test_horizons_are_in_numerical_order():
    forecasts = pl.concat([rows("ar", [1], horizon) for horizon in ("10", "1", "2/3", "2")])
    assert score(forecasts, "ar", {})["scores"]["horizon"].to_list() == ["2/3", "1", "2", "10"]


@pytest.mark.parametrize(
    ("benchmark", "samples", "message"),
    [
        ("arr", {}, "Did you mean 'ar'"),
        ("ar", {"overall": "2000Q1.."}, "samples.overall is taken"),
        ("ar", {"crisis": "soon"}, "samples.crisis=soon"),
    ],
)
def test_bad_input_is_named(benchmark, samples, message):
    with pytest.raises(PencastError, match=message):
        score(rows("ar", [1, 2]), benchmark, samples)
