"""Each guess is named in a note or an error, with the option that overrides it."""

import pytest

from pencast import PencastError


def figures(found):
    return {series.name: series.values.tolist() for series in found.series}


def test_frequency(dataset):
    text = "date,x\n2020,9\n2020Q1,1\n2020Q2,2\n"
    assert "Set frequency= to read these instead: x (annual)" in dataset(text).notes[0]
    assert figures(dataset(text)) == {"x": [1, 2]}
    assert figures(dataset(text, frequency="annual")) == {"x": [9]}
    with pytest.raises(PencastError, match="no monthly series: 'x' is quarterly"):
        dataset(text, frequency="monthly")


def test_a_few_months_do_not_displace_many_years(dataset):
    text = "date,x\n" + "".join(f"{year},1\n" for year in range(2000, 2020)) + "2020-01,2\n"
    assert dataset(text)["x"].frequency == "annual"


def test_a_series_of_steps_can_be_called_monthly(dataset):
    text = "date,x\n" + "".join(f"{2020 + m // 12}-{m % 12 + 1},{m // 3}\n" for m in range(24))
    assert "frequency= overrides" in dataset(text).notes[0]
    assert (len(dataset(text)["x"]), len(dataset(text, frequency="monthly")["x"])) == (8, 24)


def test_layout(dataset):
    text = "year,Q1,Q2,Q3,Q4\n2020,1,2,3,4\n2021,5,6,7,8\n"
    assert "set layout=down" in dataset(text).notes[0]
    assert figures(dataset(text)) == {"value": [1, 2, 3, 4, 5, 6, 7, 8]}
    assert figures(dataset(text, layout="down"))["Q2"] == [2, 6]


def test_dates_on_both_sides(dataset):
    text = ",2020-01,2020-02,2020-03\n2019Q1,1,2,3\n2019Q2,4,5,6\n2019Q3,7,8,9\n"
    assert figures(dataset(text))["2020-02"] == [2, 5, 8]
    assert figures(dataset(text, layout="across"))["2019Q2"] == [4, 5, 6]


def test_header(dataset):
    text = ",Output,Sales\n,A1,A2\n2020-01,1,2\n"
    assert (dataset(text).names, dataset(text, header=1).names) == (
        ("A1", "A2"),
        ("Output", "Sales"),
    )
    with pytest.raises(PencastError, match=r"header=3 is not .* Choose from: 1, 2"):
        dataset(text, header=3)


def test_date_column(dataset):
    text = "date,a,paid,b\n2020-01,1,2020-02,2\n2020-02,3,2020-03,4\n"
    assert "date_column=" in dataset(text).notes[0]
    assert str(dataset(text)["b"].last_day) == "2020-03-31"
    for column in ("date", 1):
        assert str(dataset(text, date_column=column)["b"].last_day) == "2020-02-29"
    with pytest.raises(
        PencastError, match=r"no column of dates called 'payd'.*Did you mean 'paid'"
    ):
        dataset(text, date_column="payd")


def test_day_first(dataset):
    text = "date,x\n1/2/2020,1\n1/3/2020,2\n1/4/2020,3\n"
    with pytest.raises(PencastError, match="Set day_first=true or day_first=false"):
        dataset(text)
    assert str(dataset(text, day_first=True)["x"].last_day) == "2020-04-30"
    assert str(dataset(text, day_first=False)["x"].last_day) == "2020-01-04"


def test_keys_and_value_column(dataset):
    text = "date,area,x,y\n2020-01,1,1.5,2\n2020-01,2,3.5,4\n2020-02,1,5.5,6\n2020-02,2,7.5,8\n"
    with pytest.raises(PencastError, match=r"line 3: .*duplicate date.*keys="):
        dataset(text)
    assert dataset(text, keys="area").names == ("1 x", "1 y", "2 x", "2 y")
    assert figures(dataset(text, keys=["area"], value_column="y")) == {"1": [2, 6], "2": [4, 8]}
    with pytest.raises(PencastError, match=r"no column 'aera' \(keys=\). Did you mean 'area'"):
        dataset(text, keys="aera")


def test_a_label_that_changes_within_a_series_is_pointed_out(dataset):
    rows = "".join(f"2020-{m},{'old' if m < 7 else 'new'} base,{m}\n" for m in range(1, 13))
    assert "'base' changes within" in dataset("date,base,value\n" + rows).notes[0]
    assert dataset("date,base,value\n" + rows, keys="base").names == ("old base", "new base")


def test_missing(dataset):
    text = "date,x\n2020-01,1\n2020-02,-999.0\n2020-03,k.W.\n2020-04,4\n"
    with pytest.raises(PencastError, match=r"line 4: 'k.W.' .*missing="):
        dataset(text)
    assert figures(dataset(text, missing=[-999, "k.W."])) == {"x": [1, 4]}
