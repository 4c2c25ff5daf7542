import sys
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import yfinance
from yfinance.exceptions import YFPricesMissingError, YFRateLimitError, YFTzMissingError

import pencast
from pencast import PencastError
from pencast.testing.sources import check_source
from pencast_builtin.sources.stocks.symbols import nyse_symbols

DIRECTORY = """\
ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size|Test Issue|NASDAQ Symbol
AAA|Aaa "Inc. Common Stock |N|AAA|N|100|N|AAA
BBB.B|Bbb Class B|N|BBB.B|N|100|N|BBB.B
BBB.W|Bbb|N|BBB.WS|N|100|N|BBB+
BBB$D|Bbb Series D|N|BBBpD|N|100|N|BBB-D
BOND|Bbb 6.25% due 2054|N|BOND|N|100|N|BOND
CERT|Bbb Trust Floating Rate Callable Certificates|N|CERT|N|100|N|CERT
PREF|Bbb Cap Tr Pfd Secs|N|PREF|N|100|N|PREF
BANK|A Bank Pfd 3 Ordinary Shares|N|BANK|N|100|N|BANK
FUND|An index fund|N|FUND|Y|100|N|FUND
TEST|A test|N|TEST|N|100|Y|TEST
ELSE|Elsewhere|A|ELSE|N|100|N|ELSE
File Creation Time: 0101202021:33||||||
"""


@pytest.fixture
def yahoo(server, monkeypatch):
    """Stands in for yfinance.Ticker. A day's close is its day of the month."""
    state = SimpleNamespace(asked=[], replies={}, ends={})

    def history(symbol, start, end, auto_adjust, **others):
        assert auto_adjust and not yfinance.config.debug.hide_exceptions
        state.asked.append(symbol)
        reply = state.replies.get(symbol)
        if isinstance(reply, list):
            reply = reply.pop(0)
        if isinstance(reply, Exception):
            raise reply
        state.ends[symbol] = end
        days = pd.bdate_range(start, end, inclusive="left", tz="America/New_York")
        days = days[days.day != 10]  # a Friday holiday
        return pd.DataFrame({"Close": days.day * 1.0}, index=days) if reply is None else reply

    def ticker(symbol):
        return SimpleNamespace(history=lambda **options: history(symbol, **options))

    def prices(symbols=("A", "B", "C"), **options):
        options = {
            "start": "2020-01-01",
            "end": "2020-01-21",
            "url": server.url + "/list",
        } | options
        return pencast.source("yahoo_nyse", symbols=symbols, **options).prices()

    monkeypatch.setattr(yfinance, "Ticker", ticker)
    state.prices = prices
    return state


def test_daily_closes_become_whole_weeks_ending_on_friday(yahoo):
    prices = yahoo.prices()
    assert prices.dates.tolist() == [date(2020, 1, day) for day in (3, 10, 17)]
    assert prices.values[:, 0].tolist() == [3, 9, 17]
    assert yfinance.config.debug.hide_exceptions


def test_the_symbols_are_the_exchanges_shares(yahoo, server):
    server.files["/list"] = DIRECTORY
    prices = yahoo.prices(None)
    assert prices.tickers == ("AAA", "BBB-B", "BANK")
    assert "delisted" in prices.notes[0]


def test_a_page_in_place_of_the_list_is_refused(yahoo):
    with pytest.raises(PencastError, match=r"did not send the data.*data\.symbols="):
        yahoo.prices(None)


@pytest.mark.parametrize("text", ["a\nbrk-b\na\n", "name,Ticker\nAy,A\nBerkshire,BRK-B\n"])
def test_symbols_from_a_file(yahoo, tmp_path, text):
    (tmp_path / "mine.csv").write_text(text)
    assert yahoo.prices(str(tmp_path / "mine.csv")).tickers == ("A", "BRK-B")


@pytest.mark.parametrize(
    "reply",
    [
        pd.DataFrame(),
        YFTzMissingError("B"),
        YFPricesMissingError("B", ""),
        YFPricesMissingError("B", "", "No data found, symbol may be delisted"),
    ],
)
def test_a_ticker_without_prices_is_listed_and_not_asked_for_again(yahoo, reply):
    yahoo.replies["B"] = reply
    for _ in range(2):
        prices = yahoo.prices()
        assert prices.tickers == ("A", "C")
        assert "no prices" in prices.left_out["B"]
        yahoo.replies["B"] = TimeoutError()
    assert yahoo.asked[-1] == "C"
    # yfinance would answer for a span that has ended from its memory, even in an outage.
    assert yahoo.ends["IBM"] > str(date.today())


@pytest.mark.parametrize(
    "replies",
    [
        [YFPricesMissingError("B", "", "Internal Server Error")],
        [YFPricesMissingError("B", "(Yahoo status_code = 502)")],
        [YFTzMissingError("B"), YFPricesMissingError("B", "", "Internal Server Error")],
    ],
)
def test_an_error_for_one_ticker_is_not_cached_as_no_prices(yahoo, replies):
    yahoo.replies["B"] = [*replies, None]
    assert "Yahoo answered with an error" in yahoo.prices().left_out["B"]
    assert yahoo.prices().tickers == ("A", "B", "C")


def test_no_prices_in_a_cache_of_the_first_release_are_asked_for_again(yahoo, tmp_path):
    yahoo.prices()
    empty = pl.DataFrame(schema={"date": pl.Date, "close": pl.Float64})
    for symbol in "BC":
        empty.write_parquet(next(tmp_path.rglob(f"_{symbol}.parquet")))
    yahoo.replies, yahoo.asked = dict.fromkeys("ABC", TimeoutError()), []
    offline = yahoo.prices()
    assert (offline.tickers, yahoo.asked) == (("A",), ["B"])
    assert "cannot be asked now" in offline.left_out["C"]
    yahoo.replies = {}
    assert yahoo.prices().tickers == ("A", "B", "C")


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ({"B": YFRateLimitError()}, "limits the rate"),
        ({"B": TimeoutError()}, "TimeoutError"),
        ({"B": pd.DataFrame(), "IBM": pd.DataFrame()}, "empty replies"),
        ({"B": YFTzMissingError("B"), "IBM": YFRateLimitError()}, "limits the rate"),
    ],
)
def test_throttling_is_no_delisting_and_the_next_run_resumes(yahoo, replies, cause):
    yahoo.replies = replies
    with pytest.raises(PencastError, match=f"{cause}.* 1 of 3 tickers"):
        yahoo.prices()
    yahoo.replies, yahoo.asked = {}, []
    prices = yahoo.prices()
    assert yahoo.asked == ["B", "C"]
    assert prices.tickers == ("A", "B", "C")
    assert not prices.left_out


def test_a_damaged_cache_file_is_fetched_again(yahoo, tmp_path):
    before = yahoo.prices().digest()
    next(tmp_path.rglob("_B.parquet")).write_text("cut sho")
    assert yahoo.prices().digest() == before
    assert yahoo.asked == ["A", "B", "C", "B"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"symbols": ["../x"]}, "not a ticker"),
        ({"symbols": [True]}, "in quotes"),
        ({"symbols": []}, "not a ticker"),
        ({"start": "last year"}, "not a date"),
        ({"start": "2021-01-01"}, "not before the last Friday"),
        ({"symbols": ["GONE"]}, "for any of the symbols"),
    ],
)
def test_bad_options_are_refused(yahoo, options, message):
    yahoo.replies["GONE"] = pd.DataFrame()
    with pytest.raises(PencastError, match=message):
        yahoo.prices(**options)


def test_a_local_copy_needs_no_yfinance(yahoo, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(PencastError, match="pip install yfinance"):
        yahoo.prices()
    path = tmp_path / "p.csv"
    path.write_text("date,A,Z\n2019-12-20,1,1\n2020-01-02,2,1\n2020-01-03,3,1\n2020-01-09,4,1\n")
    prices = yahoo.prices(["a", "B"], path=path)
    assert prices.to_frame().rows() == [(date(2020, 1, 3), 3), (date(2020, 1, 10), 4)]
    assert prices.left_out == {"B": "not in p.csv"}
    assert "end on 2020-01-09" in prices.notes[-1]


def test_the_simulated_fund_holds_what_it_says():
    market = pencast.source("simulated_market", n_stocks=30, n_weeks=800, size=8)
    check_source(market)
    prices = market.prices().cleaned()
    X = prices.values[1:] / prices.values[:-1] - 1
    weights = np.linalg.lstsq(X, market.fund()[:, 1].pct_change()[1:].to_numpy(), rcond=None)[0]
    truth = [market.holdings().get(ticker, 0) for ticker in prices.tickers]
    np.testing.assert_allclose(weights, truth, atol=0.025)
    assert sum(truth) == pytest.approx(1)
    assert "simulated" in prices.origin


@pytest.mark.realdata
def test_the_real_directory(shared):
    symbols = set(nyse_symbols(shared / "data" / "samples" / "otherlisted.txt"))
    assert {"A", "IBM", "BRK-B", "JPS", "AB", "BNS", "GOL", "VLRS"} <= symbols
    assert not {"SPY", "AFGE", "AIG-W", "AED", "GJO", "GJT", "GYB", "GYC", "PYT", "PJS"} & symbols
