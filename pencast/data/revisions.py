"""From a series' vintages to the versions of its figures, each with the days when it stood."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pencast.core.arrays import Days, Floats, Ints
from pencast.data.series import NEVER, Series

_SHORTEST_HISTORY = 12
_SURELY_A_HISTORY = {"quarterly": 40}
"""No routine revision goes back so many figures: ten years of quarters, or else 60."""


def with_vintages(series: Series, vintages: Days, only_updates: bool = False) -> Series:
    """The series whose rows, in any order, were published on these days. NaN withdraws a figure.

    A vintage may be the series' whole history as it then stood, or only its new and revised
    figures. A whole history replaces the one before, so levels of two base years are never mixed.
    Which of the two a vintage is depends on it and on earlier ones alone, unless the caller
    knows that there are ``only_updates``.
    """
    order = np.argsort(vintages, kind="stable")
    days, places = np.unique(series.days[order], return_inverse=True)
    values, vintages = series.values[order], vintages[order]
    bounds = [0, *(np.flatnonzero(vintages[1:] != vintages[:-1]) + 1).tolist(), len(values)]

    known = np.full(len(days), np.nan)
    long_enough = _SURELY_A_HISTORY.get(series.frequency, 60)
    changes = []
    for first, stop in pairwise(bounds):
        rows, figures = places[first:stop], values[first:stop]
        held = np.count_nonzero(~np.isnan(known))
        only_updates |= len(rows) < min(held / 2, long_enough)
        whole = not only_updates and _is_history(known, rows, figures)
        now = np.full(len(days), np.nan) if whole else known.copy()
        now[rows] = figures
        changed = np.flatnonzero((now != known) & ~(np.isnan(now) & np.isnan(known)))
        changes.append((changed, now[changed], np.full(len(changed), vintages[first])))
        known = now

    places, values, since = (np.concatenate(column) for column in zip(*changes, strict=True))
    order = np.argsort(places, kind="stable")
    places, values, since = places[order], values[order], since[order]
    until = np.where(np.diff(places, append=-1) == 0, np.roll(since, -1), NEVER)
    kept = ~np.isnan(values)
    return replace(
        series, days=days[places[kept]], values=values[kept], since=since[kept], until=until[kept]
    )


def _is_history(known: Floats, rows: Ints, figures: Floats) -> bool:
    """Whether a vintage repeats a figure, as no list of changes does, or revises a whole run."""
    if len(rows) < _SHORTEST_HISTORY:
        return False
    before = known[rows]
    overlap = np.count_nonzero(~np.isnan(before))
    return bool((before == figures).any() or 0 < overlap == np.isfinite(known[rows.min() :]).sum())
