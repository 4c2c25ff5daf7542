from datetime import date

import pandas as pd
import polars as pl
import pytest

import pencast
from pencast import PencastError
from pencast.reading.frames import as_dataset

# The first quarter comes out in April and is revised in May; the second comes out in July.
LAYOUTS = {
    "long": "vintage,date,series,value\n2020-04-29,2020Q1,GDP,1\n2020-05-28,2020Q1,GDP,2\n"
    "2020-07-30,2020Q2,GDP,3\n",
    "wide": "date,vintage,GDP\n2020-03-01,2020-04-29,1\n2020-03-01,2020-05-28,2\n"
    "2020-06-01,2020-07-30,3\n",
    "a row of vintages": "date,GDP,GDP,GDP\nVintage,2020-04-29,2020-05-28,2020-07-30\n"
    "2020Q1,1,2,2\n2020Q2,,,3\n",
    "ALFRED's download": "period_start_date,GDP,realtime_start_date,realtime_end_date\n"
    "2020-01-01,1,2020-04-29,2020-05-27\n2020-01-01,2,2020-05-28,.\n2020-04-01,3,2020-07-30,\n",
    "ALFRED's API": "realtime_start,realtime_end,date,value,series_id\n"
    "2020-04-29,2020-05-27,2020-01-01,1,GDP\n2020-05-28,9999-12-31,2020-01-01,2,GDP\n"
    "2020-07-30,9999-12-31,2020-04-01,3,GDP\n",
    "spells closed on the day of the request": "realtime_start,realtime_end,date,GDP\n"
    "2020-04-29,2020-05-27,2020-01-01,1\n2020-05-28,2020-08-01,2020-01-01,2\n"
    "2020-07-30,2020-08-01,2020-04-01,3\n",
}
KNOWN = {"04-28": [], "04-29": [1], "05-27": [1], "05-28": [2], "07-30": [2, 3], "12-31": [2, 3]}


def assert_known(series):
    assert series.frequency == "quarterly"
    assert [str(day) for day in series.days[[0, -1]]] == ["2020-03-31", "2020-06-30"]
    assert {
        d: series.as_of(date.fromisoformat(f"2020-{d}")).values.tolist() for d in KNOWN
    } == KNOWN


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_figure_is_known_from_its_day(source, layout):
    assert_known(source(LAYOUTS[layout]).target()["GDP"])


@pytest.mark.parametrize("layout", ["long", "wide", "ALFRED's API"])
def test_frames_are_read_like_files(layout):
    frame = pl.read_csv(LAYOUTS[layout].encode(), try_parse_dates=True)
    assert_known(as_dataset(frame, "frame")["GDP"])
    assert_known(as_dataset(pd.DataFrame(frame.to_dict(as_series=False)), "frame")["GDP"])


def test_alfreds_columns_count_from_their_own_day(tmp_path):
    path = tmp_path / "gdp.csv"
    path.write_text("date,GDP_20200429,GDP_20200528,GDP_20200730\n2020Q1,1,2,2\n2020Q2,,,3\n")
    assert_known(pencast.source("gdp_vintages", path=path).dataset()["GDP"])
    path.write_text("date,ROUTPUT20M5,ROUTPUT20M6\n2019Q4,1,\n2020Q1,2,3\n")
    found = pencast.source("gdp_vintages", path=path).dataset()
    assert found.release_days().tolist() == [date(2020, 5, 15), date(2020, 6, 15)]
    assert found.latest()["ROUTPUT"].values.tolist() == [3]


def test_a_vintage_named_by_its_month_counts_from_the_end_of_it(dataset):
    found = dataset("vintage,date,x\n2020-02,2019Q4,1\n2020-05,2020Q1,2\n")
    assert found.release_days().tolist() == [date(2020, 2, 29), date(2020, 5, 31)]


def test_each_series_of_a_wide_table_keeps_its_frequency(dataset):
    rows = (f"2021-02-01,2020-{m:02},{m},{m if m % 3 == 0 else ''}" for m in range(1, 13))
    found = dataset("\n".join(["vintage,date,sales,GDP", *rows]))
    assert [(s.frequency, len(s)) for s in found.series] == [("monthly", 12), ("quarterly", 4)]


def test_one_series_of_several(dataset):
    text = LAYOUTS["long"] + "2020-04-29,2020-03,jobs,7\n"
    assert dataset(text).names == ("GDP", "jobs")
    assert_known(*dataset(text, column="gdp").series)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("2020-05-28,2020Q1,GDP,4\n", "line 5: '2020Q1' is a duplicate date for 'GDP'.*line 3"),
        ("soon,2020Q3,GDP,4\n", "line 5: 'soon' is not a date"),
        (",2020Q3,GDP,4\n", "line 5: the date is missing"),
    ],
)
def test_refusals(dataset, more, message):
    with pytest.raises(PencastError, match=message):
        dataset(LAYOUTS["long"] + more)
