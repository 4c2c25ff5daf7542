"""Dates as people write them. Day order and century are settled from the whole column."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pencast.core.arrays import Days, Ints
from pencast.core.errors import PencastError
from pencast.core.messages import quoted
from pencast.data.periods import ANNUAL, MONTHLY, QUARTERLY, UNITS
from pencast.reading.grid import Grid

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese and Dutch
    "jan|jän|ene|gen",
    "feb|f[eé]v",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[cktu]t",
    "nov",
    "d[eéi][cz]",
)
_TIME = re.compile(r"[t ,]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d:?(\d\d)?)?$")
_LATE_IN_UTC = re.compile(r"[T ](1[2-9]|2[0-3]):[03]0:00(\.0+)? ?(Z|UTC|\+00:?00)$")
_NUMBERED_QUARTER = re.compile(r"(19|20)\d\d(:0?)?[1-4]")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR = r"(?P<y>\d{4}|\d\d)"
_NAME = r"(?P<name>[^\W\d]{3,10})"
_GAP = r"[-/.:,_' ]*"
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)[.日]?",
        rf"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?{_YEAR}",
        r"(?P<y>\d{4})(?:[-/:_年]|[- :]?m)(?P<m>\d\d?)月?",
        r"(?P<y>\d{4})[. ](?P<m>0[1-9]|1[0-2])",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<m>0[1-9]|1[0-2])\.(?P<y>(19|20)\d\d)",
        r"(?P<m>\d\d?)/(?P<y>\d\d)",
        rf"{_YEAR}{_GAP}[qtk]0?(?P<q>[1-4])",
        rf"[qtk](?P<q>[1-4]){_GAP}{_YEAR}",
        rf"(?P<q>[1-4])[qt]{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}\.?",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?{_GAP}{_NAME}{_GAP}{_YEAR}",
        rf"(?P<y>\d{{4}}){_GAP}{_NAME}{_GAP}(?P<d>\d\d?)",
        rf"{_NAME}{_GAP}(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
        r"(?P<y>(1[6-9]|2[01])\d\d)((?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d)?)?(\.0)?",
        r"(?P<serial>[1-7]\d{4})(\.\d+)?",
    )
]


class _Stamp(NamedTuple):
    year: int
    month: int
    day: int
    months: int = 0
    """The length of the period named, or 0 for a day."""
    open_order: bool = False
    """Whether month and day may be the other way round."""


@dataclass(frozen=True)
class Dates:
    """A day for each row. A month, quarter or year stands as its first day."""

    days: Days
    months: int
    """The length of period that the text itself names (1, 3 or 12), or 0 for days."""
    notes: tuple[str, ...] = ()


def is_date(cell: str) -> bool:
    """Whether a cell has the shape of a date. A bare year or Excel day number counts."""
    return _stamp(cell) is not None


def parse_dates(grid: Grid, column: int) -> Dates:
    """That column of all the grid's rows."""
    cells = grid.cells[:, column]
    year, month, day, months, open_order = _stamps(grid, column).T
    coarsest = int(months.max())
    if coarsest > MONTHLY and (months != coarsest).any():
        row, other = int(months.argmax()), int((months != coarsest).argmax())
        raise PencastError(
            f"{grid.where(row)}: {quoted(cells[row])} is a {UNITS[coarsest]}, but "
            f"{quoted(cells[other])} is not. Keep the rows of one frequency."
        )
    readings = [_days(year, month, day)]
    if open_order.any():
        swapped = np.where(open_order, day, month), np.where(open_order, month, day)
        readings.append(_days(year, *swapped))
    if open_order.all() and year.max() < 100 and not any(map(_in_order, readings)):
        year_first = _days(month, day, year)  # 15-01-31
        readings = [year_first] if _in_order(year_first) else readings
    days = _choose(grid, column, readings)

    notes = []
    if (year < 100).any():
        first, last = days.min().item().year, days.max().item().year
        notes.append(f"The two-digit years in {grid.name} were read as {first} to {last}.")
    if _LATE_IN_UTC.search(cells[0]):
        notes.append(
            f"{grid.name}: {quoted(cells[0])} was read as {days[0]}. If it stands for midnight "
            "in your time zone, every date is a day early: save the dates without times."
        )
    return Dates(days, int(months.min()), tuple(notes))


def not_a_date(grid: Grid, row: int, column: int) -> PencastError:
    """The error for a cell that should be a date."""
    cell = grid.cells[row, column]
    problem = f"{quoted(cell)} is not a date" if cell else "the date is missing"
    return PencastError(
        f"{grid.where(row)}: {problem}. Write it as 2000-01-31, 2000-01 or 2000Q1, "
        f"or delete the {grid.unit}."
    )


def _stamps(grid: Grid, column: int) -> Ints:
    """The fields of ``_Stamp`` for each row."""
    cells = grid.cells[:, column].tolist()
    position = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    texts = list(position)
    # Only the whole column tells these quarters from months and from Excel's day numbers.
    if len(texts) > 4 and all(map(_NUMBERED_QUARTER.fullmatch, texts)):
        texts = [f"{text[:4]}Q{text[-1]}" for text in texts]
    stamps = [_stamp(text) for text in texts]
    if None in stamps:
        raise not_a_date(grid, cells.index(texts[stamps.index(None)]), column)
    return np.array(stamps, dtype=np.int64)[[position[cell] for cell in cells]]


@lru_cache(maxsize=65_536)
def _stamp(cell: str) -> _Stamp | None:
    if len(cell) > 50:
        return None
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(cell.lower().lstrip("'").split())))
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    if name := parts.pop("name", None):
        found = [i for i, names in enumerate(_MONTH_NAMES, 1) if re.match(names, name)]
        if not found:
            return None
        parts["m"] = found[0]
    n = {key: int(part) for key, part in parts.items() if part is not None}
    if "serial" in n:
        day = date(1899, 12, 30) + timedelta(n["serial"])
        return _Stamp(day.year, day.month, day.day)
    if "a" in n:
        return _Stamp(n["y"], n["a"], n["b"], open_order=True)
    if "d" in n:
        return _Stamp(n["y"], n["m"], n["d"])
    if "q" in n:
        return _Stamp(n["y"], 3 * n["q"] - 2, 1, QUARTERLY)
    return _Stamp(n["y"], n["m"], 1, MONTHLY) if "m" in n else _Stamp(n["y"], 1, 1, ANNUAL)


def _with_century(year: Ints) -> Ints:
    """Two-digit years as one run, which ends at most ten years from now."""
    short = year < 100
    if not short.any():
        return year
    seen = np.unique(year[short])
    if len(seen) == 100:  # a century or more: only the order of the rows can tell
        run = np.unwrap(year[short], period=100)
    else:
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        run = year[short] - 100 * (year[short] > last)
    full = year.copy()
    full[short] = run + (date.today().year + 10 - run.max()) // 100 * 100
    return full


def _days(year: Ints, month: Ints, day: Ints) -> Days:
    """NaT where there is no such day."""
    year = _with_century(year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real & (year >= 1600) & (year < 2200), days, np.datetime64("NaT", "D"))


def _in_order(days: Days) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


def _choose(grid: Grid, column: int, readings: list[Days]) -> Days:
    """The one reading in which every day exists, or else in which they fall a month apart."""
    valid = [days for days in readings if not np.isnat(days).any()]
    if not valid:
        best = min(readings, key=lambda days: int(np.isnat(days).sum()))
        raise not_a_date(grid, int(np.isnat(best).argmax()), column)
    if len(valid) == 1 or (valid[0] == valid[1]).all():
        return valid[0]
    gaps = [np.diff(np.unique(days)).astype(np.int64) for days in valid]
    if all(gap.size and gap.min() > 360 for gap in gaps):
        return valid[0]  # the same years either way
    # Nobody observes 1 to 12 January of each year, and nothing else.
    bunched = [bool(gap.size and gap.min() < 20 and gap.max() > 300) for gap in gaps]
    if bunched[0] != bunched[1]:
        return valid[bunched.index(False)]
    row = int((valid[0] != valid[1]).argmax())
    raise PencastError(
        f"{grid.where(row)}: {quoted(grid.cells[row, column])} may be {valid[0][row]} or "
        f"{valid[1][row]}, and no other date settles the order of day and month. "
        "Write the dates as year-month-day."
    )
