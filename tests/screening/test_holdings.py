import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars.testing import assert_frame_equal

import pencast
from pencast import PencastError

QUICK = {"resamples": 0, "holdout": 0}


def returns(frame):
    return frame.select("date", pl.exclude("date").pct_change())[1:]


@pytest.fixture(scope="module")
def result(fund, prices):
    return pencast.screen(fund, prices, models=["adjusted", "mcp"], resamples=4)


def test_it_names_the_holdings_in_portfolio_units(market, result):
    found, truth = result.holdings.filter(model="adjusted"), market.holdings()
    assert set(found["ticker"]) == set(truth)
    misses = found["weight"].to_numpy() - [truth[ticker] for ticker in found["ticker"]]
    assert (np.abs(misses) < 3.5 * found["std_error"].to_numpy()).all()
    assert found["frequency"].min() == 1
    assert result.candidates.join(result.holdings, on=["model", "ticker"]).is_empty()


def test_with_all_holdings_found_the_errors_are_those_of_least_squares(fund, prices, result):
    found = result.holdings.filter(model="adjusted")
    X = sm.add_constant(returns(prices).select(found["ticker"].to_list()).to_numpy())
    ols = sm.OLS(returns(fund)["nav"].to_numpy(), X).fit()
    np.testing.assert_allclose(found["weight"], ols.params[1:], atol=0.005)
    np.testing.assert_allclose(found["std_error"], ols.bse[1:], rtol=0.15)


def test_the_tracking_error_is_annualised(result):
    held_out, summary = (t.filter(model="adjusted") for t in (result.tracking, result.summary))
    weekly = np.std((held_out["fund"] - held_out["replica"]).to_numpy(), ddof=1)
    assert len(held_out) == 30
    assert summary["tracking_error"][0] == pytest.approx(weekly * np.sqrt(365.25 / 7))
    assert summary["tracking_error"][0] < 0.25 * summary["fund_volatility"][0]


def test_the_replica_knows_nothing_of_the_periods_that_it_tracks(fund, prices, result):
    """From the first held-out week on, the fund holds one other stock instead."""
    switched = pl.when(pl.int_range(pl.len()) < 90).then("nav").otherwise("SIM0001")
    other = returns(fund.join(prices, on="date").sort("date")).select("date", nav=switched)
    changed = pencast.screen(other, prices, models=["adjusted", "mcp"], resamples=0)
    for model in ("adjusted", "mcp"):
        before, after = (r.tracking.filter(model=model)["replica"] for r in (result, changed))
        np.testing.assert_allclose(after[:8], before[:8], atol=1e-9)
        assert not np.allclose(after[8:], before[8:], atol=1e-4)


def test_results_depend_on_the_seed_and_not_on_the_threads(fund, prices, result):
    threaded = pencast.screen(fund, prices, models=["adjusted", "mcp"], resamples=4, n_jobs=2)
    for name, table in result.tables.items():
        assert_frame_equal(threaded.tables[name], table, check_exact=True)
    lasso = {"models": "lasso", "resamples": 2, "holdout": 0}
    first, second = (pencast.screen(fund, prices, **lasso, seed=seed) for seed in (0, 1))
    assert not first.candidates.equals(second.candidates)


def test_pandas_returns_and_files_give_the_same_holdings(fund, prices, result, tmp_path):
    prices.write_csv(tmp_path / "prices.csv")
    series = returns(fund).to_pandas().set_index("date")["nav"]
    found = pencast.screen(series, tmp_path / "prices.csv", **QUICK).holdings
    expected = result.holdings.filter(model="adjusted")
    assert_frame_equal(found.drop("frequency"), expected.drop("frequency"))
    assert found["frequency"].is_null().all()


def test_long_only_names_no_short_position(fund, prices, result):
    assert result.holdings["weight"].min() < 0
    long = pencast.screen(fund, prices, models=["adjusted", "lasso"], long_only=True, **QUICK)
    assert long.holdings["weight"].min() > 0


def test_a_fund_without_noise_is_recovered_exactly(prices):
    nav = 0.7 * pl.col("SIM0002") + 0.28 * pl.col("SIM0003") + 0.02 * pl.col("SIM0004")
    found = pencast.screen(returns(prices).select("date", nav=nav), prices, **QUICK).holdings
    assert found["ticker"].to_list() == ["SIM0002", "SIM0003", "SIM0004"]
    np.testing.assert_allclose(found["weight"], [0.7, 0.28, 0.02], atol=1e-5)


def test_noise_and_an_index_get_no_names(prices):
    rng, stocks = np.random.default_rng(0), returns(prices)
    index = stocks.drop("date").mean_horizontal().to_numpy()
    named = 0
    for base in [0] * 8 + [index] * 2:
        fund = stocks.select("date", nav=base + rng.normal(0, 0.005, len(stocks)))
        result = pencast.screen(fund, prices, **QUICK)
        named += not result.holdings.is_empty()
    assert named <= 1
    assert "of the fund's variance" in result.notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": "adjustd"}, "Did you mean 'adjusted'"),
        ({"models": ["mcp", {"name": "mcp", "a": 5}]}, "'label'"),
        ({"models": {"name": "adjusted", "a": 5}}, "no option 'a'"),
        ({"holdout": 0.9}, "leaves 12 of the 120"),
        ({"resamples": -1}, "resamples"),
        ({"window": 2}, "window"),
        ({"models": {"name": "adjusted", "sweeps": 10**9}}, "from 50 to 20,000"),
        ({"fund_units": "price"}, "Did you mean 'prices'"),
        ({"fund_column": "NAV"}, "Did you mean 'nav'"),
    ],
)
def test_bad_settings_are_refused(fund, prices, options, message):
    with pytest.raises(PencastError, match=message):
        pencast.screen(fund, prices, **options)


@pytest.mark.parametrize("n_stocks", [1, 2, 12])
def test_a_long_sample_of_few_stocks(n_stocks):
    market = pencast.source("simulated_market", n_stocks=n_stocks, n_weeks=3000, size=1)
    found = pencast.screen(market.fund(), market.prices(), **QUICK).holdings
    assert dict(found.select("ticker", "weight").rows()) == pytest.approx(
        market.holdings(), abs=0.02
    )


@pytest.mark.realdata
def test_with_more_periods_than_stocks_the_errors_are_those_of_least_squares(shared):
    fund, prices = (shared / "cases" / "files" / f"screen-{x}.csv" for x in ("fund", "prices"))
    found = pencast.screen(fund, prices, long_only=True, **QUICK).holdings.sort("ticker")
    y, X = (returns(pl.read_csv(path)).drop("date").to_numpy() for path in (fund, prices))
    ols = sm.OLS(y, sm.add_constant(X)).fit()
    np.testing.assert_allclose(found["weight"], ols.params[1:], atol=0.002)
    np.testing.assert_allclose(found["std_error"], ols.bse[1:], rtol=0.15)
