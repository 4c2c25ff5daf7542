"""Finds each series' frequency, and puts dated figures on one run of periods."""

import numpy as np

from pencast.core.arrays import Bools, Days, Floats, Ints
from pencast.core.errors import PencastError
from pencast.core.messages import listing, quoted
from pencast.data.panel import Panel
from pencast.data.periods import ANNUAL, MONTHLY, QUARTERLY, UNITS, Period
from pencast.reading.dates import Dates
from pencast.reading.grid import check_size

_WITHIN_MONTH, _UNKNOWN = 0, -1
_ADJECTIVES = {MONTHLY: "monthly", QUARTERLY: "quarterly", ANNUAL: "annual"}


def align(origin: str, dates: Dates, names: list[str], values: Floats, sparse: bool) -> Panel:
    """A panel at the highest frequency found, months at most. The dates must be distinct.

    Slower series are left out: dated by their first month, they would show the future.
    ``sparse`` says that gaps are to be expected, and tell nothing about the frequency.
    """
    order = np.argsort(dates.days)
    days, values = dates.days[order], values[order]
    months = days.astype("datetime64[M]").astype(np.int64) + 12 * 1970
    seen = ~np.isnan(values)
    if not seen.any():
        raise PencastError(f"{origin} has no figures for {listing(names)}. Check the file.")

    spacings = _spacings(dates.months, days, months, values)
    if sparse and dates.months > MONTHLY:
        spacings[:] = dates.months
    length = max(int(spacings.min()), MONTHLY)
    periods = months // length
    notes = []
    if (slower := np.flatnonzero(spacings > length)).size:
        which = listing([f"{names[j]} ({_ADJECTIVES[spacings[j]]})" for j in slower])
        notes.append(
            f"{origin} mixes frequencies. Its {_ADJECTIVES[length]} series were read, and these "
            f"were left out: {which}. Any of them can be the target, with target.column=."
        )
    kept = np.flatnonzero(spacings <= length)
    names, values, seen = [names[j] for j in kept], values[:, kept], seen[:, kept]
    averaged = spacings[kept] == _WITHIN_MONTH

    starts = np.flatnonzero(np.diff(periods, prepend=-1))
    counts = np.add.reduceat(seen.astype(np.int64), starts)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    if (clash := np.argwhere((low < high) & ~averaged)).size:
        row, j = clash[0]
        raise PencastError(
            f"{origin}: {quoted(names[j])} has two figures for the {UNITS[length]} "
            f"{Period(length, int(periods[starts[row]]))}, a duplicate date. Keep one of them."
        )
    figures = low
    if averaged.any():
        sums = np.add.reduceat(np.nan_to_num(values), starts)
        figures = np.where(averaged & (counts > 0), sums / np.maximum(counts, 1), low)
        notes += _drop_unfinished(figures, days, seen, averaged, names)
    start, figures = _on_calendar(origin, length, periods[starts], figures)
    if not sparse:
        notes += _absent_rows(origin, start, len(figures), periods)
    return Panel(start, figures, tuple(names), origin=origin, notes=tuple(notes))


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


def _drop_unfinished(
    figures: Floats, days: Days, seen: Bools, averaged: Bools, names: list[str]
) -> list[str]:
    """Blank the last month of each averaged series that stops before that month does."""
    unfinished = []
    for j in np.flatnonzero(averaged & seen.any(axis=0)):
        own = days[seen[:, j]]
        next_month = (own[-1].astype("datetime64[M]") + np.timedelta64(1, "M")).astype(days.dtype)
        gap = int(np.median(np.diff(own).astype(np.int64))) if len(own) > 1 else 1
        # One working day may be a holiday.
        if gap < 5:
            due = np.busday_count(own[-1] + np.timedelta64(1, "D"), next_month) > 1
        else:
            due = own[-1] + np.timedelta64(gap, "D") < next_month
        if due:
            figures[np.flatnonzero(~np.isnan(figures[:, j]))[-1], j] = np.nan
            unfinished.append(f"{names[j]} (ends {own[-1]})")
    which = listing([name for name, flag in zip(names, averaged, strict=True) if flag])
    notes = [f"Daily and weekly series were averaged over each calendar month: {which}."]
    if unfinished:
        notes.append(f"An incomplete last month counts as missing: {listing(unfinished)}.")
    return notes


def _on_calendar(origin: str, length: int, periods: Ints, figures: Floats) -> tuple[Period, Floats]:
    """A row for every period from the first figure to the last."""
    filled = ~np.isnan(figures).all(axis=1)
    if not filled.any():
        raise PencastError(f"{origin} does not cover one whole month. Supply a longer history.")
    periods = periods[filled]
    check_size(origin, int(np.ptp(periods) + 1) * figures.shape[1])
    values = np.full((np.ptp(periods) + 1, figures.shape[1]), np.nan)
    values[periods - periods[0]] = figures[filled]
    return Period(length, int(periods[0])), values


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
