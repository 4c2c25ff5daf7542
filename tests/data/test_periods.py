from datetime import date

import pandas as pd
import pytest

from pencast import PencastError
from pencast.data.periods import Period, Span


@pytest.mark.parametrize(("months", "frequency"), [(1, "M"), (3, "Q"), (12, "Y")])
def test_arithmetic_agrees_with_pandas(months, frequency):
    ours, peer = Period.of(date(1999, 8, 17), months), pd.Period("1999-08-17", frequency)
    for step in range(-14, 14):
        assert str(ours + step) == str(peer + step)
        assert str((ours + step).last()) == str((peer + step).asfreq("M", "end"))
        assert (ours + step).first_day == (peer + step).start_time.date()
        assert Period.parse(str(peer + step)) - ours == step


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("2008Q1..2009Q4", "2009-12", "2010Q1"),
        ("..2007Q4", "1950Q1", "2008-01"),
        ("2020", "2020Q4", "2021Q1"),
        ("not 2020Q1..2021Q2", "2021Q3", "2021Q2"),
    ],
)
def test_spans(text, inside, outside):
    assert Period.parse(inside) in Span.parse(text)
    assert Period.parse(outside) not in Span.parse(text)


@pytest.mark.parametrize("text", ["", "soon", "2009Q1..2008Q1", "2008Q1-2009Q1"])
def test_bad_spans_name_their_key(text):
    with pytest.raises(PencastError, match="leave_out="):
        Span.parse(text, "leave_out")
