import numpy as np
import pytest
import xlsxwriter

from pencast import PencastError
from pencast.reading.outside import read_forecasts


def test_the_survey_is_converted_to_log_growth(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "survey.xlsx") as book:
        for name, quarterly in (("NGDP", 1.02), ("RGDP", 1.01)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["YEAR", "QUARTER", f"d{name.lower()}2", f"d{name.lower()}3"])
            sheet.write_row(1, 0, [1999, 4, 100 * (quarterly**4 - 1), 9])
            sheet.write_row(2, 0, [2000, 1, "#N/A", 9])
    (row,) = read_forecasts(tmp_path / "survey.xlsx").rows()
    assert row == ("1999Q4", pytest.approx(400 * np.log(1.01)))


def test_a_plain_file_is_taken_as_it_is(tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("period,low,forecast\n2000Q1,1,2.5\n2000Q2,1,\n2000Q3,-2,-1\n")
    assert read_forecasts(path).rows() == [("2000Q1", 2.5), ("2000Q3", -1)]
    assert read_forecasts(path, column="low")["forecast"].to_list() == [1, 1, -2]
    path.write_text("period,low,high\n2000Q1,1,2.5\n")
    with pytest.raises(PencastError, match="Name it with column="):
        read_forecasts(path)


def test_forecasts_may_be_few_and_far_between(tmp_path):
    periods = ["2000Q4", "2001Q4", "2003Q4", "2008Q4"]
    (tmp_path / "own.csv").write_text("period,forecast\n" + "".join(f"{p},1\n" for p in periods))
    assert read_forecasts(tmp_path / "own.csv")["period"].to_list() == periods
