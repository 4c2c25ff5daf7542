from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from pencast.data.periods import Period

FIRST_VINTAGE = date(2000, 6, 30)


def releases(name, days, values, delay, rng):
    """Each figure comes out after its delay with an error, which is revised away a month later."""
    first = [day + timedelta(delay) for day in days]
    errors = 0.1 * rng.standard_normal(len(days))
    frame = pl.DataFrame(
        {
            "date": [*days, *days],
            "series": name,
            "value": np.concatenate([values + errors, values]),
            "vintage": [*first, *(day + timedelta(35) for day in first)],
        }
    )
    early = pl.col("vintage").clip(FIRST_VINTAGE)
    return frame.with_columns(early).unique(["date", "vintage"], keep="last", maintain_order=True)


@pytest.fixture(scope="session")
def dated(economy):
    """The toy economy as long tables of releases, with a weekly, a quarterly and a late series."""
    monthly, growth = economy
    rng = np.random.default_rng(3)
    months = [(monthly.start + i).last_day for i in range(len(monthly) - 2)]
    quarters = [(growth.start + i).last_day for i in range(len(growth) - 1)]
    weeks = pl.date_range(date(1980, 1, 5), months[-1], "1w", eager=True).to_list()
    factor, y = monthly.values[:-2].mean(axis=1), growth.values[:-1, 0]
    by_week = factor[[Period.of(day, 1) - monthly.start for day in weeks]]
    tables = [
        *(releases(f"x{j}", months, monthly.values[:-2, j], 5 + 9 * j, rng) for j in range(6)),
        releases("late", months[180:], factor[180:], 12, rng),
        releases("weekly", weeks, by_week + 0.3 * rng.standard_normal(len(weeks)), 5, rng),
        releases("quarterly", quarters[:-1], y[1:] + rng.standard_normal(len(y) - 1), 40, rng),
    ]
    return pl.concat(tables), releases("growth", quarters, y, 28, rng)
