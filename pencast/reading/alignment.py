"""Finds each series' frequency, and dates its figures by the last day that they cover."""

import numpy as np

from pencast.core.arrays import Bools, Days, Floats, Ints
from pencast.core.errors import PencastError
from pencast.core.messages import listing, quoted
from pencast.data.dataset import Dataset
from pencast.data.days import period_ends, period_indices
from pencast.data.periods import ANNUAL, MONTHLY, QUARTERLY, UNITS, Period
from pencast.data.series import FREQUENCIES, Frequency, Series
from pencast.reading.dates import Dates

_WITHIN_MONTH, _UNKNOWN = 0, -1


def align(origin: str, dates: Dates, names: list[str], values: Floats, sparse: bool) -> Dataset:
    """Each column at its own frequency. The dates must be distinct.

    ``sparse`` says that gaps are to be expected, and tell nothing about the frequency.
    """
    order = np.argsort(dates.days)
    days, values = dates.days[order], values[order]
    months = period_indices(days)
    if np.isnan(values).all():
        raise PencastError(f"{origin} has no figures for {listing(names)}. Check the file.")
    spacings = _spacings(dates.months, days, months, values)
    if sparse and dates.months > MONTHLY:
        spacings[:] = dates.months
    ends = {n: period_ends(months // n, n) if n else days for n in set(spacings.tolist())}
    series = tuple(
        _series(origin, name, length, ends[length], column)
        for name, length, column in zip(names, spacings.tolist(), values.T, strict=True)
    )
    length = max(int(spacings.min()), MONTHLY)
    first, last = months[~np.isnan(values).all(axis=1)][[0, -1]] // length
    start, count = Period(length, int(first)), int(last - first + 1)
    notes = [] if sparse else _absent_rows(origin, start, count, months // length)
    return Dataset(series, origin, tuple(notes))


def calendar(days: Days, declared: int) -> tuple[Frequency, Days]:
    """The frequency of one series' distinct and rising dates, and the last day each covers."""
    months = period_indices(days)
    length = max(_spacing(days, months), declared)
    return _frequency(length, days), period_ends(months // length, length) if length else days


def _frequency(length: int, days: Days) -> Frequency:
    if length:
        return FREQUENCIES[length]
    return "weekly" if len(days) > 1 and np.median(np.diff(days).astype(int)) >= 5 else "daily"


def _series(origin: str, name: str, length: int, days: Days, values: Floats) -> Series:
    seen = ~np.isnan(values)
    days, values = days[seen], values[seen]
    if (again := np.flatnonzero(days[1:] == days[:-1])).size:
        if (clash := again[values[again] != values[again + 1]]).size:
            raise PencastError(
                f"{origin}: {quoted(name)} has two figures for the {UNITS[length]} "
                f"{Period.of(days[clash[0]].item(), length)}, a duplicate date. Keep one of them."
            )
        days, values = np.delete(days, again), np.delete(values, again)
    return Series(name, _frequency(length, days), days, values)


def _spacings(declared: int, days: Days, months: Ints, values: Floats) -> Ints:
    """The months from one figure to the next, for each series."""
    rows = max(_spacing(days, months), declared)
    spacings = np.full(values.shape[1], rows)
    seen = ~np.isnan(values)
    for j in np.flatnonzero(~seen.all(axis=0)):
        if seen[:, j].sum() >= 3:
            spacings[j] = max(_spacing(days[seen[:, j]], months[seen[:, j]]), declared)
        else:
            spacings[j] = _UNKNOWN
    if rows in (_WITHIN_MONTH, MONTHLY):
        for length in (QUARTERLY, ANNUAL):
            spacings[_repeats_within(months // length, values)] = length
    known = spacings[spacings != _UNKNOWN]
    return np.where(spacings == _UNKNOWN, known.min() if known.size else max(rows, 1), spacings)


def _spacing(days: Days, months: Ints) -> int:
    if len(days) < 2:
        return MONTHLY
    gap = np.median(np.diff(days).astype(np.int64))
    if gap < 20:
        return _WITHIN_MONTH
    for length in (ANNUAL, QUARTERLY):
        # A series that was quarterly at first, as some surveys were, is monthly.
        if gap > 27 * length and (np.diff(months) < length - 1).mean() < 0.1:
            return length
    return MONTHLY


def _repeats_within(periods: Ints, values: Floats) -> Bools:
    """Series whose figure is copied to every row of a period, and changes between periods."""
    steps = np.abs(np.diff(values, axis=0))
    inside = np.diff(periods) == 0
    moves, stays = steps > 0, steps == 0
    changes = moves[~inside].sum(axis=0)
    is_copied = ~moves[inside].any(axis=0) & (stays[inside].sum(axis=0) >= changes)
    return is_copied & (changes >= 4) & (changes > stays[~inside].sum(axis=0))


def _absent_rows(origin: str, start: Period, count: int, periods: Ints) -> list[str]:
    absent = [start + i for i in np.setdiff1d(np.arange(count), periods - start.index)]
    if len(absent) >= count // 2 > 1:
        raise PencastError(
            f"{origin} has no rows for half or more of the {UNITS[start.months]}s from {start} to "
            f"{start + (count - 1)}, such as {absent[0]}. Look for a mistyped year. Series must "
            "be daily, weekly, monthly, quarterly or annual."
        )
    if not absent:
        return []
    return [f"{origin} has no row for {listing(absent)}; those values count as missing."]
