"""Totals that run from the start of each year, and the flows that they add up."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from pencast.core.arrays import Ints
from pencast.data.days import period_ends
from pencast.data.periods import ANNUAL, MONTHLY, QUARTERLY
from pencast.data.series import Series

_YEARS = 10
_STEEP = {MONTHLY: 0.35, QUARTERLY: 0.5}
"""A fall to below this share of the figure before may be the turn of a year."""


def running_totals(series: Sequence[Series]) -> list[Series]:
    """Those that are, after one quick look at all for the two steep falls that it takes."""
    recent = [np.asarray(one.values[-_YEARS * ANNUAL :], float).tobytes() for one in series]
    sizes = np.abs(np.frombuffer(b"".join(recent)))
    falls = np.flatnonzero(sizes[1:] < sizes[:-1] * max(_STEEP.values())) + 1
    ends = np.cumsum([len(part) // sizes.itemsize for part in recent], dtype=int)
    counts = np.diff(falls.searchsorted(ends), prepend=0)
    return list(filter(is_running_total, compress(series, (counts >= 2).tolist())))


def is_running_total(series: Series) -> bool:
    """Whether it has lately grown away from zero within each year, and fallen back at its end."""
    if series.months not in (MONTHLY, QUARTERLY):
        return False
    per_year = ANNUAL // series.months
    recent = slice(-_YEARS * per_year, None)
    sizes = np.abs(series.values[recent])
    falls = sizes[1:] < sizes[:-1] * _STEEP[series.months]
    if np.count_nonzero(falls) < 2:
        return False
    periods = series.month_indices[recent] // series.months
    turns = np.diff((periods - _first_season(series)) // per_year) > 0
    grows = sizes[1:] > sizes[:-1]
    if turns.sum() < 2 or turns.all() or falls[turns].mean() < 0.75:
        return False
    return bool(grows[~turns].mean() > 0.9)


def flows(series: Series) -> Series:
    """What each period added. A total that covers two, as China's February does, is shared out.

    After a longer gap only the last period gets a figure, which is the average over the gap.
    """
    periods = series.month_indices // series.months
    seasons = (periods - _first_season(series)) % (ANNUAL // series.months)
    gaps = np.diff(periods, prepend=periods[0] - ANNUAL)
    continues = gaps <= seasons
    covered = np.where(continues, gaps, seasons + 1)
    added = series.values - np.where(continues, np.roll(series.values, 1), 0)
    rows = np.repeat(np.arange(len(series)), np.where(covered == 2, 2, 1))
    ends: Ints = periods[rows] - (np.diff(rows, append=-1) == 0)
    return replace(series, days=period_ends(ends, series.months), values=(added / covered)[rows])


def _first_season(series: Series) -> int:
    """With which the total starts anew: 0 for January or the first quarter, 3 for April."""
    per_year = ANNUAL // series.months
    sizes = np.abs(series.values)
    following = (series.month_indices[:-1] // series.months + 1) % per_year
    falls = np.bincount(following, sizes[1:] < sizes[:-1] / 2, per_year)
    return int(falls.argmax()) if falls.max() >= 2 else 0
