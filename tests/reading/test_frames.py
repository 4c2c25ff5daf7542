import numpy as np
import pandas as pd
import polars as pl
import pytest

from pencast import PencastError
from pencast.reading.frames import as_dataset


def as_panel(data, what):
    return as_dataset(data, what).to_panel()


VALUES = np.array([[1 / 3, 1.234], [np.nan, 2.345], [1e-300, 3.456]])
WIDE = pd.DataFrame(VALUES, pd.date_range("2000-01", periods=3, freq="MS"), ["a", "b"])
COLUMN = WIDE.rename_axis("date").reset_index()
POLARS = pl.DataFrame({"when": [day.date() for day in WIDE.index], "a": VALUES[:, 0]})
POLARS = POLARS.with_columns(b=VALUES[:, 1])

FRAMES = {
    "pandas index": WIDE,
    "pandas periods": WIDE.to_period("M"),
    "pandas time zone": WIDE.tz_localize("Asia/Tokyo"),
    "pandas nullable": WIDE.astype("Float64"),
    "pandas column": COLUMN,
    "pandas column, sorted": COLUMN.iloc[[2, 0, 1]],
    "pandas long": COLUMN.melt("date"),
    "pandas stacked": COLUMN.melt("date").set_index(["date", "variable"])["value"],
    "polars": POLARS,
    "polars lazy": POLARS.lazy(),
    "polars datetimes": POLARS.cast({"when": pl.Datetime}),
    "polars long": POLARS.unpivot(index="when"),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_frames_keep_every_bit(kind):
    panel = as_panel(FRAMES[kind], "predictors")
    assert (str(panel.start), panel.names) == ("2000-01", ("a", "b"))
    np.testing.assert_array_equal(panel.values, VALUES)


def test_a_panel_passes_through_and_survives_its_own_frame():
    panel = as_panel(WIDE, "predictors")
    assert as_panel(panel, "predictors").digest() == panel.digest()
    assert as_panel(panel.to_frame(), "predictors").digest() == panel.digest()


@pytest.mark.parametrize(
    ("index", "start"),
    [(pd.period_range("2000Q2", periods=3, freq="Q"), "2000Q2"), (range(2000, 2003), "2000")],
)
def test_a_pandas_series(index, start):
    assert str(as_panel(pd.Series([1.0, 2, 3], index), "target").start) == start


def test_columns_without_names_are_numbered():
    assert as_panel(pd.DataFrame(VALUES, WIDE.index), "predictors").names == ("0", "1")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (VALUES, "not ndarray"),
        (WIDE.reset_index(drop=True), "no column of dates"),
        (pl.DataFrame(), "no column of dates"),
        (WIDE.replace(2.345, np.inf), "'inf' under 'b'"),
    ],
)
def test_refusals_name_the_argument(data, message):
    with pytest.raises(PencastError, match=f"predictors.*{message}"):
        as_panel(data, "predictors")
