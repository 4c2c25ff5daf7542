"""From tables to a dataset: each series at its own frequency, dated by the last day it covers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pencast.core.arrays import Days, Floats
from pencast.core.errors import PencastError
from pencast.core.messages import listing, quoted
from pencast.data.dataset import Dataset
from pencast.data.days import period_ends, period_indices
from pencast.data.panel import Panel
from pencast.data.periods import MONTHLY, UNITS, Period
from pencast.data.series import MONTHS, Frequency, Series
from pencast.reading.choices import Choices
from pencast.reading.facts import described
from pencast.reading.frequencies import UNKNOWN, absent_rows, frequency, spacing, spacings
from pencast.reading.keys import MAX_SERIES
from pencast.reading.records import Record, records
from pencast.reading.table import Table, position
from pencast.reading.words import OTHER


class _Calendar:
    """The distinct days of a record in rising order, and each row's place among them."""

    def __init__(self, record: Record) -> None:
        days, self.places = np.unique(record.dates.days.view(np.int64), return_inverse=True)
        self.days: Days = days.view("datetime64[D]")
        self.months = period_indices(self.days)
        self.declared = int(record.dates.months.min())
        self._ends = {0: self.days}

    def ends(self, length: int) -> Days:
        if length not in self._ends:
            self._ends[length] = period_ends(self.months // length, length)
        return self._ends[length]


@dataclass
class _Found:
    """One column of a record."""

    name: str
    record: Record
    column: int
    calendar: _Calendar
    values: Floats
    """In the calendar's order, but in the record's if it has releases."""
    length: int
    is_copied: bool = False

    @property
    def frequency(self) -> Frequency:
        if self.length or self.record.releases:
            return frequency(self.length, self.calendar.days)
        return frequency(0, self.calendar.days[~np.isnan(self.values)])


def to_dataset(tables: list[Table], choices: Choices, sparse: bool = False) -> Dataset:
    """The series of one file. ``sparse`` says that gaps tell nothing about the frequency."""
    origin, notes, recorded = tables[0].name, [], []
    for table in tables:
        own, about = records(table, choices)
        recorded += own
        notes += [*table.notes, *about]
    if (count := sum(len(record.names) for record in recorded)) > MAX_SERIES:
        raise PencastError(
            f"{origin} has {count:,} series, and the limit is {MAX_SERIES:,}. "
            "Keep only those that you need."
        )
    wanted = _wanted(tables, recorded, choices.column)
    if odd := [name for r in recorded if r.dates.months[0] == OTHER for name in r.names]:
        notes.append(f"{origin}: half-years and fiscal years were left out, of {listing(odd)}.")
    recorded = [record for record in recorded if record.dates.months[0] != OTHER]
    found = [one for record in recorded for one in _columns(record, wanted, sparse)]
    if not found:
        raise PencastError(
            f"{origin} has no figures for {quoted(wanted) if wanted else 'its series'} that are "
            "daily, weekly, monthly, quarterly or annual. Check the file."
        )
    names = {one.name for one in found}
    empty = [n for r in recorded for n in r.names if n not in names and wanted is None]
    if empty:
        notes.append(
            f"{origin}: series without figures were left out: {listing(list(dict.fromkeys(empty)))}."
        )
    _settle_unknown(found)
    found, about = _one_frequency_each(origin, found, choices.frequency)
    series = tuple(_series(origin, one) for one in found)
    notes += [*about, *_doubts(origin, found), *([] if sparse else _absent(origin, found, series))]
    return Dataset(series, origin, tuple(dict.fromkeys(notes)))


def only_series(data: Panel | Dataset, option: str = "column") -> None:
    """Refuse data that are more than the one series that a target must be."""
    if len(data.names) > 1:
        raise PencastError(
            f"{data.origin} holds {len(data.names)} series ({listing(data.names)}), and one is "
            f"needed. Name it with {option}=."
        )


def _wanted(tables: list[Table], recorded: list[Record], column: str | None) -> str | None:
    if column is None:
        return None
    names = list(dict.fromkeys(name for record in recorded for name in record.names))
    for other in (c for table in tables for c in table.columns if column not in names):
        if other.name == column and other.values is None:
            raise PencastError(
                other.fault or f"{tables[0].name} has no figures for {column!r}. Name another."
            )
    return names[position(names, column, f"{tables[0].name} has no series {column!r}.")]


def _columns(record: Record, wanted: str | None, sparse: bool) -> Iterator[_Found]:
    chosen = [j for j, name in enumerate(record.names) if wanted in (None, name)]
    for j in chosen:
        if fault := record.faults[j]:
            raise PencastError(fault)
    is_empty = np.isnan(record.values).all(axis=0)
    if not (chosen := [j for j in chosen if not is_empty[j]]):
        return
    calendar = _Calendar(record)
    values = record.values[:, chosen]
    if record.releases:
        standing = np.full((len(calendar.days), len(chosen)), np.nan)
        for k, column in enumerate(values.T):
            standing[calendar.places[~np.isnan(column)], k] = np.arange(
                1.0, 1 + np.isfinite(column).sum()
            )
        lengths, copied = spacings(calendar.days, calendar.months, standing)
    else:
        values = values[np.argsort(calendar.places)]
        lengths, copied = spacings(calendar.days, calendar.months, values)
    if sparse and calendar.declared > MONTHLY:
        lengths[:] = calendar.declared
    for j, column, length, is_copied in zip(
        chosen, values.T, lengths.tolist(), copied, strict=True
    ):
        length = length if length == UNKNOWN else max(length, calendar.declared)
        yield _Found(record.names[j], record, j, calendar, column, length, bool(is_copied))


def _settle_unknown(found: list[_Found]) -> None:
    """A series of one or two figures is taken to be as frequent as the others."""
    usual = min((one.length for one in found if one.length != UNKNOWN), default=None)
    for one in found:
        if one.length == UNKNOWN:
            rows = spacing(one.calendar.days, one.calendar.months) if usual is None else usual
            one.length = max(rows, one.calendar.declared)


def _one_frequency_each(
    origin: str, found: list[_Found], stated: Frequency | None
) -> tuple[list[_Found], list[str]]:
    """Each name once: at the frequency stated, or else at its highest."""
    if stated and any(one.frequency == stated for one in found):
        kept = [one for one in found if one.frequency == stated]
    else:
        best: dict[str, _Found] = {}
        for one in found:
            if one.length < best.setdefault(one.name, one).length:
                best[one.name] = one
        kept = list(best.values())
    seen = set()
    for one in found:
        if (one.name, one.frequency) in seen:
            raise PencastError(
                f"{origin} has two {one.frequency} series named {quoted(one.name)}. Rename one."
            )
        seen.add((one.name, one.frequency))
    if stated and kept[0].frequency != stated:
        for one in kept:
            if MONTHS[stated] < one.calendar.declared or not MONTHS[stated] + one.length:
                raise PencastError(
                    f"{origin}: {quoted(one.name)} is {one.frequency}, and no series is {stated}. "
                    "Leave out frequency=."
                )
            one.length, one.is_copied = MONTHS[stated], False
        return kept, []
    chosen = set(map(id, kept))
    others = [f"{one.name} ({one.frequency})" for one in found if id(one) not in chosen]
    note = (
        f"{origin} has several frequencies. Set frequency= for these instead: {listing(others, 4)}."
    )
    return kept, [note] if others and not stated else []


def _series(origin: str, one: _Found) -> Series:
    days, values, releases = one.calendar.ends(one.length), one.values, one.record.releases
    if releases:
        series = Series(one.name, one.frequency, days[one.calendar.places], values)
        if (days[1:] == days[:-1]).any():  # the months between a quarterly series' figures
            seen = ~np.isnan(values)
            series = replace(series, days=series.days[seen], values=values[seen])
            releases = releases.rows(seen)
            _check_one_each(origin, one, series.days, series.values, releases.since)
        series = releases.applied(series)
    else:
        seen = ~np.isnan(values)
        days, values = days[seen], values[seen]
        if (again := np.flatnonzero(days[1:] == days[:-1])).size:
            _check_one_each(origin, one, days, values, days)
            days, values = np.delete(days, again), np.delete(values, again)
        series = Series(one.name, one.frequency, days, values)
    return described(origin, series, one.record.facts[one.column])


def _check_one_each(origin: str, one: _Found, days: Days, values: Floats, since: Days) -> None:
    order = np.lexsort((days, since))
    days, values, since = days[order], values[order], since[order]
    clash = (days[1:] == days[:-1]) & (since[1:] == since[:-1]) & (values[1:] != values[:-1])
    if clash.any():
        period = Period.of(days[clash.argmax()].item(), one.length)
        raise PencastError(
            f"{origin}: {quoted(one.name)} has two figures for the {UNITS[one.length]} {period}, a "
            "duplicate date. Keep one of them, or set frequency= if it is more frequent."
        )


def _doubts(origin: str, found: list[_Found]) -> list[str]:
    notes = []
    if copied := [f"{one.name} ({one.frequency})" for one in found if one.is_copied]:
        notes.append(
            f"{origin}: these repeat one figure through each period, and were read once for it: "
            f"{listing(copied)}. With column=, frequency= overrides that."
        )
    for one in found:
        if (
            one.length > MONTHLY >= one.calendar.declared
            and not one.is_copied
            and not one.record.releases
        ):
            last = one.calendar.days[~np.isnan(one.values)][-1].item()
            if last.month % one.length not in (0, 1):
                period = Period.of(last, one.length)
                return [
                    *notes,
                    f"{origin}: the figure of {quoted(one.name)} dated {last} was read as that of "
                    f"{period}. If its {UNITS[one.length]} ends later, date it by its last month.",
                ]
    return notes


def _absent(origin: str, found: list[_Found], series: tuple[Series, ...]) -> list[str]:
    length = max(min(one.length for one in found), MONTHLY)
    pairs = [(o, s) for o, s in zip(found, series, strict=True) if o.length <= length and len(s)]
    if not pairs:
        raise PencastError(f"{origin} has no figure that was ever published. Check the file.")
    first = Period.of(min(s.days[0] for _, s in pairs).item(), length)
    last = Period.of(max(s.days[-1] for _, s in pairs).item(), length)
    periods = (
        np.concatenate(
            [c.months for c in {one.calendar for one in found if one.calendar.declared <= length}]
        )
        // length
    )
    return absent_rows(origin, first, last - first + 1, periods)
