import itertools
from datetime import date

import numpy as np
import pytest

from pencast.data.days import months_later, period_ends
from pencast.data.revisions import with_vintages
from pencast.data.series import Series

MONTHS = period_ends(24_000 + np.arange(100))


def stacked(vintages):
    """From positions and values for each of the days 1, 2, ... of January 2010."""
    rows = np.concatenate([rows for rows, _ in vintages])
    values = np.concatenate([np.broadcast_to(value, len(rows)) for rows, value in vintages])
    days = np.repeat(np.arange(len(vintages)), [len(rows) for rows, _ in vintages])
    series = Series("x", "monthly", MONTHS[rows], values.astype(float))
    return with_vintages(series, np.datetime64("2010-01-01") + days.astype("timedelta64[D]"))


def test_whole_histories_and_lists_of_changes_give_the_same_record():
    rng = np.random.default_rng(0)
    truth = [rng.normal(size=40)]
    for _ in range(20):
        revised = np.where(rng.random(len(truth[-1])) < 0.1, rng.normal(), truth[-1])
        truth.append(np.append(revised, rng.normal()))
    changed = [np.arange(40)]
    changed += [np.flatnonzero(b != np.append(a, np.nan)) for a, b in itertools.pairwise(truth)]
    whole = stacked([(np.arange(len(values)), values) for values in truth])
    changes = stacked([(rows, values[rows]) for rows, values in zip(changed, truth, strict=True)])
    assert len(whole) == len(changes) == sum(map(len, changed))
    for day, values in enumerate(truth, 1):
        for series in (whole, changes):
            assert np.array_equal(series.as_of(date(2010, 1, day)).values, values)
    assert not len(whole.as_of(date(2009, 12, 31)))


def test_a_rebased_and_shortened_history_is_not_joined_to_the_old_one():
    series = stacked([(np.arange(80), 100), (np.arange(30, 81), 200)])
    assert set(series.as_of(date(2010, 1, 2)).values) == {200}
    assert len(series.as_of(date(2010, 1, 1))) == 80


def test_a_missing_value_withdraws_a_figure():
    series = stacked([(np.arange(80), 1), (np.array([79]), np.nan)])
    assert [len(series.as_of(date(2010, 1, day))) for day in (1, 2)] == [80, 79]


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2019-02-28", "2019-05-31"), ("2018-11-29", "2019-02-28"), ("2019-03-15", "2019-06-15")],
)
def test_a_quarter_later(day, expected):
    assert str(months_later(date.fromisoformat(day), 3)) == expected
