from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from pencast import PencastError
from pencast.reading.prices import Prices, as_prices, read_prices

LAYOUTS = {
    "wide": "date,A,B\n2020-01-02,10,20\n2020-01-03,11,21\n",
    "numbered, newest first": ",Date,A,B\n0,2020-01-03,11,21\n1,2020-01-02,10,20\n",
    "decimal commas": "Datum;A;B\n02.01.2020;10,0;20,0\n03.01.2020;11,0;21,0\n13.01.2020;;\n",
    "tidy": "symbol,date,close,adjusted\nA,2020-01-02,1,10\nA,2020-01-03,1,11\n"
    "B,2020-01-03,1,21\nB,2020-01-02,1,20\n",
    "long": "date,ticker,price\n2020-01-02,A,10\n2020-01-02,B,20\n2020-01-03,A,11\n"
    "2020-01-03,B,21\n",
    "stooq bulk": "<TICKER>,<PER>,<DATE>,<OPEN>,<CLOSE>\nA,D,2020-01-02,1,10\nA,D,2020-01-03,1,11\n"
    "B,D,2020-01-02,1,20\nB,D,2020-01-03,1,21\n",
    "yfinance": "Price,Adj Close,Adj Close,Close,Close\nTicker,A,B,A,B\nDate,,,,\n"
    "2020-01-02,10,20,1,2\n2020-01-03,11,21,1,2\n",
    "yfinance by ticker": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n"
    "2020-01-02,1,10,2,20\n2020-01-03,1,11,2,21\n",
    "yfinance with a failed ticker": "Price,Adj Close,Close,Close\nTicker,GONE,A,B\nDate,,,\n"
    "2020-01-02,,10,20\n2020-01-03,,11,21\n",
    "quantmod": "Index,A.Close,A.Adjusted,B.Close,B.Adjusted\n2020-01-02,1,10,2,20\n"
    "2020-01-03,1,11,2,21\n",
}


def panel(first="2020-01-03", step=7, **columns):
    values = np.array(list(columns.values()), dtype=float).T
    return Prices(np.datetime64(first) + step * np.arange(len(values)), values, tuple(columns), "p")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_prices(tmp_path, layout):
    (tmp_path / "p.csv").write_text(LAYOUTS[layout])
    assert read_prices(tmp_path / "p.csv").trading_days().to_frame().to_dicts() == [
        {"date": date(2020, 1, 2), "A": 10, "B": 20},
        {"date": date(2020, 1, 3), "A": 11, "B": 21},
    ]


def test_a_folder_takes_tickers_from_file_names_and_lists_what_it_cannot_read(tmp_path):
    files = {
        "BRK.B.csv": "Date,Open,Close,Adj Close\n2020-01-02,1,2,10\n2020-01-03,null,null,null\n",
        "old.csv": "Date,Close,Volume,Adj Close\n2020-01-03,2,5,21\n2020-01-02,2,5,20\n",
        "abm.us.txt": "Date,Open,Close,Volume,OpenInt\n2020-01-03,1,31,5,0\n2020-01-06,1,32,5,0\n",
        "empty.csv": "",
        ".DS_Store": "x",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    prices = read_prices(tmp_path)
    assert prices.to_frame().drop("date").to_dict(as_series=False) == {
        "BRK.B": [10, None, None],
        "ABM": [None, 31, 32],
        "OLD": [20, 21, None],
    }
    assert list(prices.left_out) == ["EMPTY"]
    assert "no adjusted ones" in prices.notes[0]


def test_frames_of_either_library_agree():
    index = pd.date_range("2020-01-01", periods=3, tz="America/New_York", name="Date")
    plain = pd.DataFrame({"A": [1.1, 2.2, 3.3], "NAME": [4.0, 5.0, 1 / 3]}, index=index)
    two_levels = pd.concat({"Close": plain, "Volume": plain * 7}, axis=1)
    polars = pl.DataFrame({"date": list(index.date), **plain.to_dict("list")})
    for frame in (plain, two_levels, two_levels.swaplevel(axis=1), polars):
        prices = as_prices(frame)
        assert prices.tickers == ("A", "NAME")
        assert prices.dates.tolist() == list(index.date)
        assert np.array_equal(prices.values, plain.to_numpy())


def test_a_month_is_dated_by_its_last_day():
    frame = pl.DataFrame({"month": ["2020-01", "2020-02"], "A": [1, 2]})
    assert as_prices(frame).dates.tolist() == [date(2020, 1, 31), date(2020, 2, 29)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A\n2020-01-02,1\n2020-01-02,2\n", "line 3.*duplicate date"),
        ("date,A,A\n2020-01-02,1,2\n2020-01-03,1,2\n", "two columns for A"),
        ("date,A,\n2020-01-02,1,2\n2020-01-03,1,2\n", "cell 3 has no name"),
        ("date,A,B\n2020-01-02,1\n2020-01-03,1\n", "header has 3 cells"),
        ("date,A\n2020-01-02,1\n2020-01-03,n.q\n", "'n.q' under 'A'"),
        ("date,symbol,x,y\n2020-01-02,A,1,2\n2020-01-02,B,1,2\n", "no column of prices"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(PencastError, match=message):
        read_prices(tmp_path / "p.csv")


def test_other_bad_input_is_refused(tmp_path):
    with pytest.raises(PencastError, match="has no file of prices"):
        read_prices(tmp_path)
    for name in ("a.csv", "A.txt"):
        (tmp_path / name).write_text("Date,Close\n2020-01-02,1\n2020-01-03,2\n")
    with pytest.raises(PencastError, match="two files for A"):
        read_prices(tmp_path)
    with pytest.raises(PencastError, match="with dates"):
        as_prices(np.ones((3, 3)))


def test_weekly_prices_match_pandas():
    rng, days = np.random.default_rng(0), pd.bdate_range("2020-01-01", "2020-06-26")
    daily = pd.DataFrame(rng.uniform(1, 2, (len(days), 2)), index=days, columns=["A", "B"])
    daily = daily.mask(rng.random(daily.shape) < 0.4)
    weekly, expected = as_prices(daily).weekly(), daily.resample("W-FRI").last()
    assert weekly.dates.tolist() == list(expected.index.date)
    assert np.array_equal(weekly.values, expected.to_numpy(), equal_nan=True)


def test_cleaning_gives_each_ticker_its_reason():
    clean = panel(
        good=[1, 4, 2], gap=[1, np.nan, 1], zero=[1, 1, 0], jump=[1, 6, 6], flat=[2, 2, 2]
    ).cleaned()
    assert clean.tickers == ("good",)
    assert clean.left_out == {
        "gap": "no price on 1 of 3 dates, first on 2020-01-10",
        "zero": "a price of 0 on 2020-01-17",
        "jump": "a jump from 1 to 6 on 2020-01-10",
        "flat": "its price never changes",
    }
    with pytest.raises(PencastError, match="Give prices, not returns"):
        panel(A=[0.1, -0.1]).cleaned()


def test_one_stray_date_does_not_put_a_gap_in_every_stock():
    nan = np.nan
    prices = panel(A=[1, 2, 3, 4], B=[nan, 2, nan, 3], C=[nan, 2, nan, 3]).trading_days()
    assert prices.values[:, 0].tolist() == [1, 2, 4]
    assert "2020-01-17" in prices.notes[0]


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("stooq_abm.us.txt", "Close"),
        ("yahoo_new_null_rows_WTS.csv", "Adj Close"),
        ("yahoo_old_descending_WGL.csv", "Adj Close"),
        ("tidy_long_FANG.csv", "adjusted"),
        ("yfinance_multi_ticker_daily.csv", "Adj Close"),
    ],
)
def test_real_files_match_pandas(shared, name, column):
    path = shared / "data" / "samples" / name
    prices = read_prices(path)
    if name.startswith("tidy"):
        expected = pd.read_csv(path).pivot(index="date", columns="symbol", values=column)
        expected = expected[list(prices.tickers)]
    elif name.startswith("yfinance"):
        expected = pd.read_csv(path, header=[0, 1], index_col=0)[column]
    else:
        expected = pd.read_csv(path, index_col=0)[[column]].sort_index()
    assert prices.dates.astype(str).tolist() == expected.index.tolist()
    assert not any("skipped" in note for note in prices.notes)
    np.testing.assert_allclose(prices.values, expected.to_numpy())


@pytest.mark.realdata
def test_the_nyse_panel_loses_only_its_two_bad_tickers(shared):
    clean = read_prices(shared / "data" / "nyse-weekly-prices.parquet").weekly().cleaned()
    assert clean.values.shape == (382, 1409)
    assert set(clean.left_out) == {"AWH", "ELA"}
