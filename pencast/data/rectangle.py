"""Series side by side, on one run of months, quarters or years."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pencast.data.days import DAY
from pencast.data.panel import Panel
from pencast.data.periods import MONTHLY, Period
from pencast.data.series import Series


def rectangle(series: Sequence[Series], months: int) -> Panel:
    """A panel from the first figure to the last. More frequent series are averaged by period.

    A period counts as soon as one of its figures is in.
    """
    filled = [(j, one) for j, one in enumerate(series) if len(one)]
    first = min(int(one.month_indices[0]) for _, one in filled) // months
    last = max(int(one.month_indices[-1]) for _, one in filled) // months
    columns = np.full((len(series), last - first + 1), np.nan)
    for j, one in filled:
        begin, end = int(one.month_indices[0]) // months, int(one.month_indices[-1]) // months + 1
        if one.months == months and end - begin == len(one):
            # Through memory views, as NumPy would hand the GIL to another thread for each series.
            columns[j, begin - first : end - first].data[:] = np.asarray(one.values, float).data
            continue
        rows = one.month_indices // months - first
        if one.months == months:
            columns[j, rows] = one.values
        else:
            counts = np.bincount(rows)
            seen = np.flatnonzero(counts)
            columns[j, seen] = np.bincount(rows, one.values)[seen] / counts[seen]

    def stated(fact: str) -> dict[str, Any]:
        return {one.name: value for one in series if (value := getattr(one, fact)) is not None}

    return Panel(
        Period(months, first),
        np.ascontiguousarray(columns.T),
        tuple(one.name for one in series),
        stated("code"),
        stated("description"),
        stated("group"),
        delays=stated("delay"),
    )


def whole_months(series: Series) -> Series:
    """A daily or weekly series without its last month, if it stops before that month does."""
    if series.months or not len(series):
        return series
    month = Period.of(series.last_day, MONTHLY)
    last, following = series.days[-1], np.datetime64((month + 1).first_day)
    gap = int(np.median(np.diff(series.days) / DAY)) if len(series) > 1 else 1
    # One working day may be a holiday.
    due = np.busday_count(last + DAY, following) > 1 if gap < 5 else last + gap * DAY < following
    return series.through((month - 1).last_day) if due else series
