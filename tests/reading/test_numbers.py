import re

import numpy as np
import pytest

from pencast import PencastError


def table(separator, *columns):
    rows = [["date", *(f"x{j}" for j in range(len(columns)))]]
    rows += [[f"2000-{i:02d}", *cells] for i, cells in enumerate(zip(*columns, strict=True), 1)]
    quote = '"{}"' if separator == "," else "{}"
    return "\n".join(separator.join(map(quote.format, row)) for row in rows)


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "cells",
    [
        ["1234567.5", "-0.25", "1200"],
        ["1234567,5", "-0,25", "1200"],
        ["1,234,567.5", "-0.25", "1,200"],
        ["1.234.567,5", "-0,25", "1.200"],
        ["1 234 567,5", "−0,25", "1\u202f200"],
        ["1'234'567.5", "-.25", "1’200"],
        ["12,34,567.5", "(0.25)", "$1,200"],
        ["1,2345675E+06", "-0,25 %", "+1200"],
    ],
)
def test_ways_to_write_a_number(read, separator, cells):
    assert read(table(separator, cells)).values[:, 0].tolist() == [1234567.5, -0.25, 1200]


@pytest.mark.parametrize("mark", ["", ".", "NA", "na", "null", "NULL", "#N/A", "NaN", "..", ":"])
@pytest.mark.parametrize("separator", ",;")
def test_ways_to_write_a_missing_value(read, separator, mark):
    panel = read(table(separator, ["1.5", mark, "2"]))
    np.testing.assert_array_equal(panel.values[:, 0], [1.5, np.nan, 2])


@pytest.mark.parametrize(("other", "expected"), [("0,5", 1234), ("0.5", 1.234)])
def test_another_column_settles_the_decimal_mark(read, other, expected):
    assert read(table(";", ["1.234", "987"], [other, "1"])).values[0, 0] == expected


@pytest.mark.parametrize(
    ("separator", "cells", "point", "comma"),
    [
        (";", ["1.234", "1.250"], 1.234, 1234),
        (";", ["1,234", "987"], 1234, 1.234),
        ("\t", ["1,234", "1,250"], 1234, 1.234),
        ("\t", ["1.234", "987"], 1.234, 1234),
    ],
)
def test_an_ambiguous_mark_is_refused_and_an_option_settles_it(
    read, separator, cells, point, comma
):
    text = table(separator, cells)
    with pytest.raises(PencastError, match=r"line 2: '1.234' is .*decimal=point or decimal=comma"):
        read(text)
    assert read(text, decimal="point").values[0, 0] == point
    assert read(text, decimal="comma").values[0, 0] == comma


@pytest.mark.parametrize(("separator", "expected"), [(",", 1234), (";", 1.234)])
def test_a_comma_read_by_custom_is_reported(read, separator, expected):
    panel = read(table(separator, ["1,234", "1,250"]))
    assert panel.values[0, 0] == expected
    assert "was assumed; set decimal=" in panel.notes[0]


@pytest.mark.parametrize(
    "cell", ["about 5", "inf", "1e999", "1,5", "1.2.3", "2.1k", "2.1 bn", "2.1B", "2.1 (m)"]
)
def test_a_cell_that_is_no_number_is_named(read, cell):
    with pytest.raises(
        PencastError, match=f"line 3: '{re.escape(cell)}' under 'x0' is not a number"
    ):
        read(table(",", ["1.5", cell, "2.5"]))


@pytest.mark.parametrize(
    "cell",
    ["2.1 p", "2.1p", "2.1 bep", "2.1 (r)", "2.1*", "2.1 [note 3]", "2.1¹", "2.1 1)", "p 2.1"],
)
def test_flags_are_ignored_with_a_note(read, cell):
    panel = read(table(",", ["1.5", cell, ": c", "2.5"]))
    np.testing.assert_array_equal(panel.values[:, 0], [1.5, 2.1, np.nan, 2.5])
    assert f"as in {cell!r}, were ignored" in panel.notes[0]


def test_points_between_thousands_in_a_file_with_commas(read):
    panel = read(table(",", ["988", "995", "1.002"]))
    assert panel.values[:, 0].tolist() == [988, 995, 1002]
    assert "decimal comma was assumed" in panel.notes[0]
    assert read(table(",", ["1", "2", "1.002"])).values[:, 0].tolist() == [1, 2, 1.002]
