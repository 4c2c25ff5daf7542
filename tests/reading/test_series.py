import numpy as np
import pytest

import pencast
from pencast import PencastError

LONG = ["2000-01,a,1", "2000-02,a,2", "2000-03,a,3", "2000-02,b,20", "2000-01,b,10"]


@pytest.mark.parametrize(
    "lines",
    [
        ["date,series,value", *LONG],
        ["DATE,VARIABLE,VALUE", *LONG],
        ["Monat,Reihe,Zahl", *LONG],
        ["date,series,value", *LONG[:2], "2000-03,A ,3", *LONG[3:]],
        ["area,TIME_PERIOD,item,OBS_VALUE,decimals", *(f"DE,{row},2" for row in LONG)],
        ["realtime_start,date,series_id,value", *(f"2024-05-01,{row}" for row in LONG)],
        [",date,series,value", *(f"{i},{row}" for i, row in enumerate(LONG))],
    ],
)
def test_long_tables(read, lines):
    panel = read("\n".join(lines))
    assert (str(panel.start), panel.names) == ("2000-01", ("a", "b"))
    np.testing.assert_array_equal(panel.values, [[1, 10], [2, 20], [3, np.nan]])


def test_names_that_differ_in_case_on_one_date_are_two_series(read):
    assert read("\n".join(["date,series,value", *LONG]).replace(",b,", ",A,")).names == ("a", "A")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["date,series,value", *LONG, "2000-01,b,11"], "line 7: .*duplicate date for 'b'"),
        (["date,series,value", *LONG, "2000-03,,11"], "line 7: the series has no name"),
        (["date,a", "Transform:,9", "2000-01,1"], "'a' has the transform code '9'"),
    ],
)
def test_refusals(read, lines, message):
    with pytest.raises(PencastError, match=message):
        read("\n".join(lines))


@pytest.mark.parametrize("label", ["Transform:", "TRANSFORM", "tcode", ""])
def test_rows_of_codes_descriptions_and_groups(read, label):
    panel = read(
        f"date,a,b\nfactors,0,1\n{label},5,\nDescription,Output,Rate\nGroup,Real,\n2000-01,1,2\n"
    )
    assert panel.codes == {"a": 5}
    assert panel.descriptions == {"a": "Output", "b": "Rate"}
    assert panel.groups == {"a": "Real"}
    assert panel.notes == ()


def test_codes_in_a_long_table(read):
    rows = (f"{row},{5 if ',a,' in row else 2}" for row in LONG)
    assert read("\n".join(["date,series,value,transform", *rows])).codes == {"a": 5, "b": 2}


def test_names_stay_text(read):
    names = ("<script>", "=1+1", "S&P 500_%", "^x.*$", "NA", "2020")
    assert read(f"date,{','.join(names)}\n2000-01,1,2,3,4,5,6\n").names == names


def test_a_target_is_one_column_whatever_the_others_hold(tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("date,GDP,CPI\n2000Q1,,1\n2000Q2,5,2\n2000Q3,6,oops\n2000Q4,,4\n")
    panel = pencast.source("file", path=path, column="gdp").target()
    assert (str(panel.start), panel.names, panel.values.tolist()) == (
        "2000Q2",
        ("GDP",),
        [[5], [6]],
    )
    with pytest.raises(PencastError, match=r"no series 'GPD'. .*GDP"):
        pencast.source("file", path=path, column="GPD").target()
    path.write_text("date,GDP,CPI\n2000Q1,1,1\n")
    with pytest.raises(PencastError, match=r"2 series \(GDP, CPI\).*target.column="):
        pencast.source("file", path=path).target()


def test_delays_from_a_row_or_a_column(dataset):
    wide = dataset("date,a,b,c\nDelay,-3,40.0,\n2000-01,1,2,3\n")
    assert [series.delay for series in wide.series] == [-3, 40, None]
    rows = (f"{row},{-3 if ',a,' in row else 40}" for row in LONG)
    long = dataset("\n".join(["date,series,x,delay", *rows]))
    assert [series.delay for series in long.series] == [-3, 40]
    with pytest.raises(PencastError, match=r"'a' has the delay '1.5'. Give the whole days"):
        dataset("date,a\nDelay,1.5\n2000-01,1\n")


@pytest.mark.parametrize("slip", ["Öl.", "ÖL", "\ufffdl", "Öｌ"])
def test_a_name_mistyped_on_one_row_is_the_same_series(dataset, slip):
    rows = ["date,series,value", f"2000-01,{slip},1", "2000-02,Öl,2", "2000-03,Öl,3"]
    assert dataset("\n".join(rows))["Öl"].values.tolist() == [1, 2, 3]


def test_a_series_of_one_row_is_pointed_out(dataset):
    found = dataset("\n".join(["date,series,value", *LONG, "2000-03,bb,30"]))
    assert "misspelled: 'bb' (line 7)" in found.notes[0]


def test_a_file_of_freds_series_gets_their_descriptions(dataset):
    ids = "INDPRO,PAYEMS,UNRATE,HOUST,PERMIT"
    assert dataset(f"date,{ids}\n2000-01,1,2,3,4,5\n")["HOUST"].group
    assert dataset("date,HOUST\n2000-01,1\n")["HOUST"].group is None
