import numpy as np
import pandas as pd
import pytest

from pencast import PencastError
from pencast.reading.prices import as_prices
from pencast.screening.returns import align, read_fund

DAYS = pd.bdate_range("2015-01-02", "2018-12-28")
GROWTH = np.random.default_rng(0).normal(0, 0.01, (len(DAYS), 2))
DAILY = pd.DataFrame(50 * np.exp(GROWTH.cumsum(axis=0)), index=DAYS, columns=["A", "B"])
WEEKLY = DAILY.resample("W-FRI").last()
MONTHLY = DAILY.resample("ME").last().iloc[:-1]


def aligned(fund, prices, units="auto"):
    return align(read_fund(fund.rename("F"), None), as_prices(prices), units)


@pytest.mark.parametrize("as_returns", [False, True])
@pytest.mark.parametrize(
    ("fund", "prices", "periods", "per_year"),
    [
        (DAILY, DAILY, len(DAILY) - 1, 261),
        (DAILY, WEEKLY, len(WEEKLY) - 1, 52.2),
        (WEEKLY, DAILY, len(WEEKLY) - 1, 52.2),
        (DAILY.resample("W-SUN").last(), WEEKLY, len(WEEKLY) - 1, 52.2),
        (MONTHLY, DAILY, len(MONTHLY) - 1, 12),
        (MONTHLY.to_period("M"), DAILY, len(MONTHLY) - 1, 12),
        (WEEKLY.iloc[50:], WEEKLY.iloc[:150], 99, 52.2),
    ],
)
def test_a_fund_of_one_stock_gets_that_stocks_returns(fund, prices, periods, per_year, as_returns):
    data = aligned(fund["A"].pct_change() if as_returns else fund["A"], prices)
    np.testing.assert_allclose(data.fund, data.stocks[:, 0], atol=1e-12)
    assert periods - as_returns <= len(data.fund) <= periods
    assert data.per_year == pytest.approx(per_year, rel=0.01)


@pytest.mark.parametrize("prices", [DAILY, WEEKLY])
def test_a_missing_return_is_not_taken_for_zero(prices):
    returns = WEEKLY["A"].pct_change()
    data = aligned(returns.mask(returns.index == "2016-06-10"), prices)
    np.testing.assert_allclose(data.fund, data.stocks[:, 0], atol=1e-12)
    assert any("2016-06-17" in note for note in data.prices.notes)


def test_units():
    returns = WEEKLY["A"].pct_change()
    for figures, units in ((100 * returns, "percent"), (np.log1p(returns), "log_returns")):
        np.testing.assert_allclose(aligned(figures, WEEKLY, units).fund, returns[1:])


@pytest.mark.parametrize(
    ("fund", "message"),
    [
        (WEEKLY["A"].shift(-4, freq="D"), "agree only 0 times"),
        (MONTHLY["A"], "give daily stock prices"),
        (WEEKLY["A"].shift(200, freq="W-FRI"), "must overlap"),
        (WEEKLY["A"][:10], "at least 24"),
        (100 * WEEKLY["A"].pct_change(), "may be in percent"),
        (1 + WEEKLY["A"].pct_change(), "not plainly prices or returns"),
        (WEEKLY["A"].mask(WEEKLY.index == "2016-06-10", 0), "price 0 on 2016-06-10"),
        (0 * WEEKLY["A"] + 1, "returns that vary"),
    ],
)
def test_what_would_need_a_guess_is_refused(fund, message):
    with pytest.raises(PencastError, match=message):
        aligned(fund, WEEKLY)


def test_a_fund_dated_a_week_early_is_pointed_out():
    notes = aligned(WEEKLY["A"].shift(-1), WEEKLY).prices.notes
    assert any("period after" in note for note in notes)
    assert not any("period" in note for note in aligned(WEEKLY["A"], WEEKLY).prices.notes)


def test_a_stock_takes_part_while_it_has_prices():
    absent = (WEEKLY.index < "2016") | (WEEKLY.index == "2017-06-09") | (WEEKLY.index > "2018-06")
    prices = WEEKLY.assign(B=WEEKLY["B"].mask(absent), C=WEEKLY["A"][-12:], D=WEEKLY["A"] * 2)
    data = aligned(WEEKLY["A"], prices)
    expected = (prices["B"] / prices["B"].shift())[1:] - 1
    np.testing.assert_allclose(data.stocks[:, 1], expected.fillna(0))
    relative = (prices["B"] / prices["A"]).shift()[1:].where(expected.notna(), 0)
    np.testing.assert_allclose(data.drift[:, 1], relative / relative.max())
    assert "only 11 returns" in data.prices.left_out["C"]
    assert any(note.endswith("while they have them: B.") for note in data.prices.notes)


def test_a_fund_among_the_stocks_is_no_candidate():
    data = align(read_fund(WEEKLY, "A"), as_prices(WEEKLY), "auto")
    assert data.prices.tickers == ("B",)
    with pytest.raises(PencastError, match="fund_column="):
        read_fund(WEEKLY, None)
