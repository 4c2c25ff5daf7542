"""Which series can be used at an origin, and from when."""

import numpy as np

from pencast.core.arrays import Bools, Floats, Ints
from pencast.data.delays import ENDED_AFTER_MONTHS
from pencast.data.panel import Panel
from pencast.data.periods import MONTHLY, Period
from pencast.data.series import Series

_GRACE_MONTHS = 6
_SHORTEST_SAMPLE_MONTHS = 120
_LOST_TO_DIFFERENCING = 2


def missing_at_end(panel: Panel) -> Ints:
    """How many last rows each series lacks."""
    seen = ~np.isnan(panel.values)
    return np.where(seen.any(axis=0), seen[::-1].argmax(axis=0), len(panel))


def before_start(values: Floats) -> Bools:
    """The cells of each late series that lie before its first figure."""
    first = (~np.isnan(values)).argmax(axis=0)
    return np.arange(len(values))[:, None] < np.where(first > _LOST_TO_DIFFERENCING, first, 0)


def trimmed(panel: Panel) -> Panel:
    """Without the empty rows at either end."""
    rows = np.flatnonzero(~np.isnan(panel.values).all(axis=1))
    return panel.between(panel.start + rows[0], panel.start + rows[-1]) if len(rows) else panel


def common_start(panel: Panel) -> Period:
    """When half the series have begun, or up to half a year later if more begin by then.

    Where that would leave under ten years, it is as early as those need and any series allows.
    """
    seen = ~np.isnan(panel.values)
    first = np.sort(seen.argmax(axis=0)[seen.any(axis=0)])
    if not len(first):
        return panel.start
    months = panel.start.months
    half = min(first[(len(first) - 1) // 2], len(panel) - _SHORTEST_SAMPLE_MONTHS // months)
    near = first[first <= max(half, first[0]) + _GRACE_MONTHS // months]
    return panel.start + max(half, near[-1])


def unusable(panel: Panel, start: Period, balanced: bool) -> dict[str, str]:
    """The series with nothing to offer from ``start`` on, with the reason.

    In a ``balanced`` sample, those that begin after it are among them.
    """
    first = (~np.isnan(panel.values)).argmax(axis=0)
    missing = missing_at_end(panel)
    late = balanced & (first > (start - panel.start) + _LOST_TO_DIFFERENCING)
    ended = missing * panel.start.months > ENDED_AFTER_MONTHS
    empty = missing >= min(len(panel), panel.end - start + 1)
    reasons = {}
    for j in np.flatnonzero(late | ended | empty):
        if missing[j] == len(panel):
            reason = "has no usable observation"
        elif late[j]:
            reason = f"starts too late for data_start ({panel.start + first[j]})"
        else:
            reason = f"ended in {panel.end - missing[j]}"
        reasons[panel.names[j]] = reason
    return reasons


def why_unusable(series: Series, cutoff: Period) -> str | None:
    """The same for a quarterly or annual series among more frequent ones."""
    if not len(series):
        return "has no usable observation"
    lacking = cutoff.last() - Period.of(series.last_day, MONTHLY)
    if lacking > ENDED_AFTER_MONTHS + 2 * series.months:
        return f"ended in {Period.of(series.last_day, series.months)}"
    return None
