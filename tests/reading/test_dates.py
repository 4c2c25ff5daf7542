from datetime import date

import numpy as np
import pandas as pd
import pytest

from pencast import PencastError

MONTHS = pd.date_range("1959-01-01", periods=800, freq="MS")
QUARTERS = MONTHS[::3]


def dated(labels, header="when"):
    return f"{header}\tx\n" + "".join(f"{label}\t{i}.5\n" for i, label in enumerate(labels))


def month_end(day):
    return day + pd.offsets.MonthEnd()


MONTH_FORMS = {
    "1959-01-01": lambda d: f"{d:%Y-%m-%d}",
    "1959-01-31": lambda d: f"{month_end(d):%Y-%m-%d}",
    "1959-01-01T00:00:00Z": lambda d: f"{d:%Y-%m-%dT00:00:00Z}",
    "1/1/1959": lambda d: f"{d.month}/1/{d.year}",
    "1/1/1959 day first": lambda d: f"1/{d.month}/{d.year}",
    "1/1/59": lambda d: f"{d.month}/1/{d:%y}",
    "1/31/1959 12:00:00 AM": lambda d: f"{month_end(d):%m/%d/%Y} 12:00:00 AM",
    "31.01.1959": lambda d: f"{month_end(d):%d.%m.%Y}",
    "01.01.59": lambda d: f"{d:%d.%m.%y}",
    "59-01-31": lambda d: f"{month_end(d):%y-%m-%d}",
    "1959M01": lambda d: f"{d:%YM%m}",
    "1959m1": lambda d: f"{d.year}m{d.month}",
    "1959-01": lambda d: f"{d:%Y-%m}",
    "1959:01": lambda d: f"{d:%Y:%m}",
    "01/1959": lambda d: f"{d:%m/%Y}",
    "195901": lambda d: f"{d:%Y%m}",
    "19590131": lambda d: f"{month_end(d):%Y%m%d}",
    "Jan-59": lambda d: f"{d:%b-%y}",
    "1959 JAN": lambda d: f"{d:%Y %b}".upper(),
    "January 1959": lambda d: f"{d:%B %Y}",
    "Mär 1959": lambda d: f"{d:%b %Y}".replace("Mar", "Mär").replace("Dec", "Dez"),
    "01jan1959": lambda d: f"{d:%d%b%Y}".lower(),
    "Jan 1, 1959": lambda d: f"{d:%b} 1, {d.year}",
    "Excel's 21551": lambda d: (d.date() - date(1959, 1, 1)).days + 21551,
}
QUARTER_FORMS = {
    "1959:Q1": lambda d: f"{d.year}:Q{d.quarter}",
    "1959Q1": lambda d: f"{d.year}Q{d.quarter}",
    "1959-q1": lambda d: f"{d.year}-q{d.quarter}",
    "Q1 1959": lambda d: f"Q{d.quarter} {d.year}",
    "1Q59": lambda d: f"{d.quarter}Q{d:%y}",
    "1959:1": lambda d: f"{d.year}:{d.quarter}",
    "19591": lambda d: f"{d.year}{d.quarter}",
    "first month": lambda d: f"{d:%Y-%m-%d}",
    "first month, day first": lambda d: f"{d:%d/%m/%Y}",
    "last month": lambda d: f"{d.month + 2}/1/{d.year}",
    "last day": lambda d: f"{d + pd.offsets.QuarterEnd():%d.%m.%Y}",
    "Mar-59": lambda d: f"{d + pd.offsets.QuarterEnd():%b-%y}",
}


@pytest.mark.parametrize("form", MONTH_FORMS)
def test_months(read, form):
    panel = read(dated(map(MONTH_FORMS[form], MONTHS)))
    assert str(panel.start) == "1959-01"
    np.testing.assert_array_equal(panel.values[:, 0], np.arange(800) + 0.5)


@pytest.mark.parametrize("form", QUARTER_FORMS)
def test_quarters(read, form):
    panel = read(dated(map(QUARTER_FORMS[form], QUARTERS)))
    assert str(panel.start) == "1959Q1"
    np.testing.assert_array_equal(panel.values[:, 0], np.arange(len(QUARTERS)) + 0.5)


@pytest.mark.parametrize("form", ["{}", "{}-01-01", "31.12.{}", "1/7/{}"])
def test_years(read, form):
    panel = read(dated(form.format(year) for year in range(1990, 2000)))
    assert (str(panel.start), str(panel.end)) == ("1990", "1999")


@pytest.mark.parametrize(("first", "last"), [(1950, 1999), (2001, 2024), (1919, 2025)])
@pytest.mark.parametrize("step", [1, -1])
def test_two_digit_years_are_settled_from_the_column(read, first, last, step):
    months = pd.date_range(f"{first}-01", f"{last}-12", freq="MS")[::step]
    panel = read(dated(f"{month:%b-%y}" for month in months))
    assert (str(panel.start), str(panel.end)) == (f"{first}-01", f"{last}-12")
    assert f"read as {first} to {last}" in panel.notes[0]


def test_a_year_in_front_is_told_by_the_order_of_the_rows(read):
    panel = read(dated(f"{month:%y-%m-%d}" for month in MONTHS[672:708]))
    assert (str(panel.start), len(panel)) == ("2015-01", 36)


def test_a_local_midnight_saved_in_utc_is_pointed_out(read):
    assert "a day early" in read(dated(["1999-12-31T23:00:00Z", "2000-01-31T23:00:00Z"])).notes[0]


def test_year_and_period_in_two_columns(read):
    assert str(read("YEAR,QUARTER,x\n1999,4,1\n2000,1,2\n").start) == "1999Q4"
    panel = read("Month,Year,x\nDec,1999,1\nJan,2000,2\n")
    assert (str(panel.start), panel.names) == ("1999-12", ("x",))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["1/2/2020", "1/3/2020", "1/4/2020"], "may be 2020-01-02 or 2020-02-01.*day and month"),
        (["12/1/2019", "1/1/2020"], "may be 2019-12-01 or 2019-01-12"),
        (["2020-01-31", "2020-02-31", "2020-03-31"], "line 3: '2020-02-31' is not a date"),
        (["31/1/2020", "2/29/2020", "31/3/2020"], "line 3: '2/29/2020' is not a date"),
        (["2020-01", "soon", "2020-03", "2020-04"], "line 3: 'soon' is not a date"),
        (["2020-01", "2020-02", "2020-03", ""], "line 5: the date is missing"),
        (["2020-01", "2020-02", "2020-03", "202-04x"], "line 5: '202-04x' is not a date"),
        (["202-01x", "2020-02", "2020-03"], "line 2: '202-01x' is not a date"),
    ],
)
def test_dates_that_stay_unclear_are_refused(read, labels, message):
    with pytest.raises(PencastError, match=message):
        read(dated(labels))
