"""Which series can be used at an origin, and from when."""

import numpy as np

from pencast.core.arrays import Ints
from pencast.data.panel import Panel
from pencast.data.periods import Period

ENDED_AFTER_MONTHS = 12
_MAJORITY = 0.8
_GRACE_MONTHS = 6
_LOST_TO_DIFFERENCING = 2


def missing_at_end(panel: Panel) -> Ints:
    """How many last rows each series lacks."""
    seen = ~np.isnan(panel.values)
    return np.where(seen.any(axis=0), seen[::-1].argmax(axis=0), len(panel))


def publication_lags(panel: Panel) -> Ints:
    """The ragged edge of a file. A series that has ended says nothing about its lag."""
    missing = missing_at_end(panel)
    return np.where(missing * panel.start.months > ENDED_AFTER_MONTHS, 0, missing)


def trimmed(panel: Panel) -> Panel:
    """Without the empty rows at either end."""
    rows = np.flatnonzero(~np.isnan(panel.values).all(axis=1))
    return panel.between(panel.start + rows[0], panel.start + rows[-1]) if len(rows) else panel


def common_start(panel: Panel) -> Period:
    """When four series in five have begun, or up to half a year later if more begin by then."""
    seen = ~np.isnan(panel.values)
    first = np.sort(seen.argmax(axis=0)[seen.any(axis=0)])
    if not len(first):
        return panel.start
    most = first[int(np.ceil(_MAJORITY * len(first))) - 1]
    return panel.start + first[first <= most + _GRACE_MONTHS // panel.start.months][-1]


def unusable(panel: Panel, start: Period) -> dict[str, str]:
    """The series that do not run from ``start`` to near the panel's end, with the reason."""
    first = (~np.isnan(panel.values)).argmax(axis=0)
    missing = missing_at_end(panel)
    late = first > (start - panel.start) + _LOST_TO_DIFFERENCING
    ended = missing * panel.start.months > ENDED_AFTER_MONTHS
    empty = missing >= min(len(panel), panel.end - start + 1)
    reasons = {}
    for j in np.flatnonzero(late | ended | empty):
        if missing[j] == len(panel):
            reason = "has no usable observation"
        elif late[j]:
            reason = f"starts too late ({panel.start + first[j]})"
        else:
            reason = f"ended in {panel.end - missing[j]}"
        reasons[panel.names[j]] = reason
    return reasons
