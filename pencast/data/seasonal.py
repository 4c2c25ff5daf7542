"""Seasonal adjustment by statsmodels' STL (Cleveland, Cleveland, McRae and Terpenning, 1990).

As at a statistical office, the factors are estimated once a year, on whole calendar years, and
carried forward to the running one. So a new figure never revises the adjusted past but in January.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pencast.core.arrays import Floats
from pencast.data.days import DAY
from pencast.data.periods import ANNUAL
from pencast.data.seasonality import last_whole_year
from pencast.data.series import Series

_WEEKS = 52
_FEWEST_YEARS = 2
_WINDOWS = {51: 25, 9: 5}
"""Years in STL's window for a steady and a moving pattern, and those that it has of the past."""
_NEARBY = 9  # years, among which an outlier stands out
_OUTLIER = 6  # median absolute deviations


def can_adjust(series: Series) -> bool:
    """Whether it is more frequent than annual, with two years of figures before the running one."""
    if series.months == ANNUAL or not len(series):
        return False
    months = np.unique(series.month_indices // max(series.months, 1))
    per_year = ANNUAL // max(series.months, 1)
    return int((months // per_year <= last_whole_year(series)).sum()) > _FEWEST_YEARS * per_year


def adjusted(series: Series, known: Series | None = None) -> Series:
    """The series without its seasonal pattern, which multiplies it or adds to it.

    The pattern is that of the ``known`` part, if the later figures are only supposed.
    """
    known = series if known is None else known
    per_year = ANNUAL // known.months if known.months else _WEEKS
    first_year, last_year = int(known.month_indices[0]) // ANNUAL, last_whole_year(known)
    whole = int((known.month_indices // ANNUAL <= last_year).sum())
    places = _places(series, per_year, first_year)
    count = (last_year + 1 - first_year) * per_year
    levels = _on_grid(places[:whole], known.values[:whole], count, known.frequency == "weekly")
    factors, multiplies = _factors(levels.tobytes(), per_year)
    own = np.interp(places, np.arange(len(factors)), factors)
    values = series.values * np.exp(-own) if multiplies else series.values - own
    return replace(series, values=values)


def _places(series: Series, per_year: int, first_year: int) -> Floats:
    """Each figure's time, in seasons since the first year began. A year has no whole weeks."""
    if series.months:
        return (series.month_indices // series.months - first_year * per_year).astype(float)
    years = series.days.astype("datetime64[Y]")
    days = (series.days - years.astype("datetime64[D]")) / DAY
    return per_year * (series.month_indices // ANNUAL - first_year + days / 365.25)


def _on_grid(places: Floats, values: Floats, count: int, weekly: bool) -> Floats:
    """A level for each season, or NaN: days are averaged, and weeks interpolated."""
    nearest = np.rint(places).astype(int).clip(max=count - 1)
    counts = np.bincount(nearest, minlength=count)
    if weekly:
        near = np.convolve(counts, np.ones(3), "same") > 0
        return np.where(near, np.interp(np.arange(count), places, values), np.nan)
    return np.bincount(nearest, values, count) / np.where(counts, counts, np.nan)


@lru_cache(maxsize=4096)
def _factors(content: bytes, per_year: int) -> tuple[Floats, bool]:
    """The pattern of these levels and of two more years, and whether it is in logarithms."""
    levels = np.frombuffer(content)
    positive = bool(np.nanmin(levels) > 0)
    changes = {False: _changes(levels, per_year)}
    sizes = np.ones(len(levels))
    if positive:
        changes[True] = _changes(np.log(levels), per_year)
        sizes = _bridged(levels)
    # Out of sample, since in it the more flexible pattern always fits better.
    misses = {
        (in_logs, window): (_misses(steps, years) / (1 if in_logs else sizes[per_year:])).sum()
        for in_logs, steps in changes.items()
        for window, years in _WINDOWS.items()
    }
    in_logs, window = min(misses, key=misses.__getitem__)
    pattern = _pattern(changes[in_logs], window)
    if positive and not in_logs and np.nanmin(levels - pattern[: len(levels)]) <= 0:
        return _pattern(changes[True], window), True
    return pattern, in_logs


def _bridged(levels: Floats) -> Floats:
    seen = np.flatnonzero(~np.isnan(levels))
    return np.interp(np.arange(len(levels)), seen, levels[seen])


def _changes(levels: Floats, per_year: int) -> Floats:
    """By year and season. Gaps are filled and outliers pulled in, or 2020 would recur each year."""
    from scipy.ndimage import median_filter

    both = (_bridged(levels), levels)
    changes, known = (np.diff(x, prepend=np.nan).reshape(-1, per_year) for x in both)
    missing = np.isnan(known)
    for season in np.flatnonzero(missing.any(axis=0)):
        others = changes[~missing[:, season], season]
        # China publishes nothing for January, so a change may never have been seen.
        usual = others if len(others) else changes[1:, season]
        changes[missing[:, season], season] = np.median(usual)
    usual = median_filter(changes, size=(_NEARBY, 1), mode="mirror")
    off = changes - usual
    # By year, since a series may have been far noisier in one decade than in another.
    spread = np.median(np.abs(off), axis=1)
    reach = _OUTLIER * np.maximum(median_filter(spread, _NEARBY, mode="mirror"), np.median(spread))
    return usual + off.clip(-reach[:, None], reach[:, None])


def _pattern(changes: Floats, window: int) -> Floats:
    """STL works on the changes, where a shock that lasts is one outlier and not a new level."""
    from statsmodels.tsa.seasonal import STL

    per_year = changes.shape[1]
    jump = max(per_year // 4, 1)
    stl = STL(
        changes.ravel(), per_year, window, seasonal_deg=0, trend_jump=jump, low_pass_jump=jump
    )
    steps = stl.fit(inner_iter=2).seasonal
    pattern = np.cumsum(np.r_[steps[:per_year], steps, np.tile(steps[-per_year:], 3)])
    centred = pattern - np.convolve(
        pattern, np.r_[0.5, np.ones(per_year - 1), 0.5] / per_year, "same"
    )
    return centred[per_year:-per_year]


def _misses(changes: Floats, years: int) -> Floats:
    """How far each change, from the second year on, lies from its mean over some years before."""
    pattern = changes - changes.mean(axis=1, keepdims=True)
    sums = np.cumsum(np.vstack([np.zeros(changes.shape[1]), pattern]), axis=0)
    stops = np.arange(1, len(changes))
    starts = (stops - years).clip(0)
    return np.abs(pattern[1:] - (sums[stops] - sums[starts]) / (stops - starts)[:, None]).ravel()
