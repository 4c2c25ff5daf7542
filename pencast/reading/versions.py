"""Long tables that say when each figure was published: by a vintage, or by ALFRED's spells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from pencast.core.arrays import Days, Floats
from pencast.core.errors import PencastError, suggest
from pencast.core.messages import quoted
from pencast.data.dataset import Dataset
from pencast.data.days import DAY, period_ends, period_indices
from pencast.data.revisions import with_vintages
from pencast.data.series import NEVER, Series
from pencast.reading.alignment import calendar
from pencast.reading.dates import Dates, parse_dates
from pencast.reading.grid import from_frame
from pencast.reading.numbers import MISSING, Decimal, parse_numbers

_SINCE = ("vintage", "vintage_date", "realtime_start", "realtime_start_date")
_UNTIL = ("realtime_end", "realtime_end_date")
_DATE = ("date", "period_start_date", "observation_date", "period", "time_period", "time")
_KEY = ("series", "series_id", "unique_id", "variable", "indicator", "mnemonic", "name", "id")


def has_versions(names: Sequence[object]) -> bool:
    """Whether these are the columns of a table of vintages."""
    return bool({str(name).lower() for name in names} & set(_SINCE))


def read_versions(
    origin: str, frame: pl.DataFrame, column: str | None = None, decimal: Decimal | None = None
) -> Dataset:
    """Every series of the table, or the one named ``column``, with all its versions."""
    names = {name.lower(): name for name in frame.columns}
    since, until, day, key = (
        next((names[word] for word in words if word in names), None)
        for words in (_SINCE, _UNTIL, _DATE, _KEY)
    )
    figures = [name for name in frame.columns if name not in (since, until, day, key)]
    figures = [names["value"]] if "value" in names else figures
    if not since or not day or not figures or (key and len(figures) > 1) or frame.is_empty():
        raise PencastError(
            f"{origin} needs rows under the columns vintage, date, series and value."
        )
    if key and frame[key].has_nulls():
        raise PencastError(f"{origin}: a row has no name under {quoted(key)}. Fill it in.")
    if key:
        groups = frame.partition_by(key, as_dict=True, include_key=False)
        parts = {str(name): (rows, figures[0]) for (name,), rows in groups.items()}
    else:
        parts = {name: (frame, name) for name in figures}
    if column is not None:
        if column not in parts:
            raise PencastError(f"{origin} has no series {column!r}. {suggest(column, parts)}")
        parts = {column: parts[column]}

    series = []
    for name, (rows, value) in parts.items():
        dates, published = _dates(origin, rows[day]), _dates(origin, rows[since])
        days, places = np.unique(dates.days.view(np.int64), return_inverse=True)
        frequency, ends = calendar(days.view("datetime64[D]"), dates.months)
        one = Series(name, frequency, ends[places], _values(origin, rows[value], decimal))
        vintages, length = published.days, published.months
        if length:  # in doubt, a figure counts as published later
            vintages = period_ends(period_indices(vintages, length), length)
        _check_distinct(origin, one, vintages)
        if until:
            series.append(_spells(one, vintages, _ends(origin, rows[until], vintages)))
        else:
            series.append(with_vintages(one, vintages))
    return Dataset(tuple(series), origin)


def _dates(origin: str, cells: pl.Series) -> Dates:
    if cells.dtype in (pl.Date, pl.Datetime) and not cells.has_nulls():
        return Dates(cells.dt.date().to_numpy(), 0)
    text = cells.cast(pl.String).fill_null("?")
    distinct = text.unique(maintain_order=True)
    dates = parse_dates(from_frame(origin, distinct.to_frame()).rows(slice(1, None)), 0)
    return replace(dates, days=dates.days[text.cast(pl.Enum(distinct)).to_physical().to_numpy()])


def _values(origin: str, cells: pl.Series, decimal: Decimal | None) -> Floats:
    if cells.dtype.is_numeric():
        values = cells.cast(pl.Float64).to_numpy()
        return np.where(np.isfinite(values), values, np.nan)
    grid = from_frame(origin, cells.to_frame().with_row_index("row")).rows(slice(1, None))
    numbers = parse_numbers(grid, [1], decimal)
    if numbers.unreadable.any():
        cell = grid.cells[numbers.unreadable.argmax(), 1]
        raise PencastError(f"{origin}: {quoted(cell)} is not a number. Correct it.")
    return numbers.values[:, 0]


def _ends(origin: str, cells: pl.Series, since: Days) -> Days:
    """The day after each spell. ALFRED closes those that still stand on the day of the request."""
    text = cells.cast(pl.String).fill_null("").str.to_lowercase()
    closed = ~(text.is_in(list(MISSING)) | text.str.contains("9999"))
    until = np.full(len(cells), NEVER)
    if closed.any():
        until[closed.to_numpy()] = _dates(origin, cells.filter(closed)).days + DAY
    return np.where((until == until.max()) & (until > since.max()), NEVER, until)


def _spells(series: Series, since: Days, until: Days) -> Series:
    order = np.lexsort((since, series.days))
    days, values, since, until = (a[order] for a in (series.days, series.values, since, until))
    until[:-1] = np.where(days[1:] == days[:-1], np.minimum(until[:-1], since[1:]), until[:-1])
    seen = ~np.isnan(values)
    return replace(
        series, days=days[seen], values=values[seen], since=since[seen], until=until[seen]
    )


def _check_distinct(origin: str, series: Series, vintages: Days) -> None:
    pairs = series.days.view(np.int64) * 2**20 + vintages.view(np.int64)
    ordered = np.sort(pairs)
    if (again := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        row = int((pairs == again[0]).argmax())
        raise PencastError(
            f"{origin}: {quoted(series.name)} has two figures for {series.days[row]} in the "
            f"vintage of {vintages[row]}, a duplicate date. Keep one of them."
        )
