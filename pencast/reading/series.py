"""From a dated table, wide or long, to a panel of named series."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from pencast.core.arrays import Floats
from pencast.core.errors import PencastError, suggest
from pencast.core.messages import listing, quoted
from pencast.data.dataset import Dataset
from pencast.data.panel import Panel
from pencast.data.transforms import CODES
from pencast.reading.alignment import align
from pencast.reading.dates import Dates, is_date
from pencast.reading.grid import Cells, check_size
from pencast.reading.numbers import MISSING, Decimal, Numbers, parse_numbers
from pencast.reading.tables import LABELS, Table, is_date_word, row_label, tidy
from pencast.reading.versions import has_versions, read_versions

_KEYS = ("series", "series_id", "unique_id", "variable", "indicator", "mnemonic", "name", "id")
_VALUES = ("value", "values", "obs_value", "observation", "val", "wert", "valeur", "valor")
_CALENDAR = ("year", "quarter", "month", "week", "day")
_COUNTER = re.compile(r"#|id|row|n[or]\.?|obs|unnamed: 0|\.\.\.1|__index_level_\d__", re.IGNORECASE)

_Data = TypeVar("_Data", Panel, Dataset)
_Facts = dict[str, dict[str, str]]
"""By key of ``LABELS``, then by series."""


def to_panel(
    table: Table, column: str | None = None, decimal: Decimal | None = None, sparse: bool = False
) -> Panel:
    """The most frequent series of the table, or the one named ``column``, as a panel."""
    return to_dataset(table, column, decimal, sparse).to_panel()


def to_dataset(
    table: Table, column: str | None = None, decimal: Decimal | None = None, sparse: bool = False
) -> Dataset:
    """Every series of the table, or the one named ``column``, each at its own frequency."""
    if has_versions(table.names):
        cells = zip(table.names, table.body.cells.T.tolist(), strict=True)
        frame = pl.DataFrame({name: column for name, column in cells if name})
        return read_versions(table.name, frame, column, decimal)
    table, columns = _data_columns(table)
    numbers = parse_numbers(table.body, columns, decimal)
    is_text = numbers.unreadable.sum(axis=0) > (~np.isnan(numbers.values)).sum(axis=0)
    text = [j for j, flag in zip(columns, is_text, strict=True) if flag]
    notes = [*table.notes, *numbers.notes]

    if long := _long_columns(table, columns, text):
        key, value = long
        table.check_readable(_part(numbers, [columns.index(value)]), [value])
        series = _series_names(table, key)
        dates, names, values = _pivot(table, key, series, numbers.values[:, columns.index(value)])
        facts = _facts_in_columns(table, key, series)
        if column is not None:
            position = _position(table, names, column)
            names, values = [names[position]], values[:, [position]]
    else:
        _check_wide(table, columns, text)
        if column is not None:
            keep = [_position(table, [table.names[j] for j in columns], column)]
        else:
            keep = np.flatnonzero(~is_text).tolist() or [0]
            if text:
                left_out = listing([table.names[j] for j in text])
                notes.append(f"{table.name}: columns of text were left out: {left_out}.")
        numbers, kept, header = _part(numbers, keep), [columns[k] for k in keep], table.names
        table.check_readable(numbers, kept)
        dates, names, values = table.dates, [header[j] for j in kept], numbers.values
        facts = _facts_in_rows(table)

    found = align(table.name, dates, names, values, sparse)
    series_found = []
    for one in found.series:
        told = {
            k: by[one.name]
            for k, by in facts.items()
            if by.get(one.name, "").lower() not in MISSING
        }
        series_found.append(
            replace(
                one,
                code=_code(table, one.name, told["code"]) if "code" in told else None,
                delay=_delay(table, one.name, told["delay"]) if "delay" in told else None,
                description=told.get("description"),
                group=told.get("group"),
            )
        )
    return Dataset(tuple(series_found), table.name, (*notes, *found.notes))


def only_series(panel: _Data, option: str = "column") -> _Data:
    """The panel, if it is one series as a target must be."""
    if len(panel.names) > 1:
        raise PencastError(
            f"{panel.origin} holds {len(panel.names)} series ({listing(panel.names)}), and one is "
            f"needed. Name it with {option}=."
        )
    return panel


def _part(numbers: Numbers, positions: list[int]) -> Numbers:
    return Numbers(numbers.values[:, positions], numbers.unreadable[:, positions])


def _position(table: Table, names: list[str], wanted: str) -> int:
    folded = [name.casefold() for name in names]
    if wanted in names:
        return names.index(wanted)
    if folded.count(wanted.casefold()) == 1:
        return folded.index(wanted.casefold())
    raise PencastError(f"{table.name} has no series {wanted!r}. {suggest(wanted, names)}")


def _data_columns(table: Table) -> tuple[Table, list[int]]:
    """The columns besides dates and row numbers, once sure that each has its own name."""
    body, date, names = table.body, table.date_column, table.names
    if date == 1 and is_date_word(names[0]) and not names[-1] and _counts(body.cells[:, 0], ""):
        cells = table.above.cells.copy()  # R's write.table gives its row names no header cell
        cells[table.header] = names = ["", *names[:-1]]
        table = replace(table, above=replace(table.above, cells=cells))
    counters = [
        j
        for j, name in enumerate(names)
        if j != date and (j < date or _COUNTER.fullmatch(name)) and _counts(body.cells[:, j], name)
    ]
    counters += [j for j, name in enumerate(names) if j != date and name.lower() in _CALENDAR]
    others = [j for j in range(len(names)) if j != date and j not in counters]
    columns = [j for j in others if names[j]]
    remedy = "The names may be shifted against the data: correct the header or that row."
    for j in others:
        if not names[j] and (filled := np.flatnonzero(body.cells[:, j] != "")).size:
            raise PencastError(
                f"{body.where(filled[0])}: {quoted(body.cells[filled[0], j])} in cell {j + 1} has "
                f"no name in the header. {remedy}"
            )
    if not columns:
        raise PencastError(f"{table.name} has dates but no series. Add a column of figures.")
    short = body.widths <= columns[-1]
    if short.all():
        raise PencastError(
            f"{table.name}: the header has {columns[-1] + 1} cells, but no row of data has more "
            f"than {body.widths.max()}. {remedy}"
        )
    if twice := [name for name, n in Counter(names[j] for j in columns).items() if n > 1]:
        raise PencastError(f"{table.name} has two columns named {quoted(twice[0])}. Rename one.")
    notes = [
        f"{table.name}: column {j + 1} only labels the rows and was left out." for j in counters
    ]
    if short.any():
        notes.append(
            f"{table.name}: line {listing(body.lines[short].tolist())} has fewer cells than the "
            "header. The last series count as missing there."
        )
    return replace(table, notes=(*table.notes, *notes)), columns


def _counts(cells: Cells, name: str) -> bool:
    """Whether a column numbers the rows. Under a telling name, they may be sorted or filtered."""
    if not all(cell.removesuffix(".0").isdecimal() for cell in cells):
        return False
    if name.lower() in ("", "index") or _COUNTER.fullmatch(name):
        return len(set(cells)) == len(cells)
    numbers = np.sort(cells.astype(float))
    return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())


def _long_columns(table: Table, columns: list[int], text: list[int]) -> tuple[int, int] | None:
    """The columns of series names and of values, if the table is long."""
    cells, names = table.body.cells, [name.lower() for name in table.names]
    keys = [j for word in _KEYS for j in columns if names[j] == word]
    values = [j for j in columns if names[j] in _VALUES]
    repeats = len(np.unique(table.dates.days)) < len(cells)
    if not repeats and not (values and set(keys) & set(text)):
        return None
    keys += [j for j in text if len(set(cells[:, j])) <= len(cells) / 2 and all(cells[:, j])]
    if not keys:
        return None
    days = table.dates.days.tolist()
    key = max(keys, key=lambda j: len(set(zip(days, cells[:, j], strict=True))))
    if repeats and len(set(cells[:, key])) == 1:
        return None
    values = values or [j for j in columns if j != key and j not in text and not _is_fact(names[j])]
    if len(values) != 1:
        raise PencastError(
            f"{table.name} has a row for each date and {quoted(table.names[key])}, so it needs "
            f"one column of figures, not {len(values)}. Name that column 'value'."
        )
    return key, values[0]


def _is_fact(name: str) -> bool:
    return any(LABELS[label].fullmatch(name) for label in ("code", "delay"))


def _series_names(table: Table, key: int) -> list[str]:
    """Each row's series. Names that differ only in case are one, unless they share a date."""
    cells = table.body.cells[:, key].tolist()
    if "" in cells:
        where = table.body.where(cells.index(""))
        raise PencastError(f"{where}: the series has no name. Fill it in.")
    spelled = {cell: tidy(cell) for cell, _ in Counter(cells).most_common()}
    usual = {name.casefold(): name for name in reversed(spelled.values())}
    merged = [usual[spelled[cell].casefold()] for cell in cells]
    if len(set(zip(table.dates.days.tolist(), merged, strict=True))) == len(cells):
        return merged
    return [spelled[cell] for cell in cells]


def _pivot(
    table: Table, key: int, series: list[str], figures: Floats
) -> tuple[Dates, list[str], Floats]:
    position = {name: j for j, name in enumerate(dict.fromkeys(series))}
    columns = np.array([position[name] for name in series])
    days, rows = np.unique(table.dates.days, return_inverse=True)
    _check_unique(table, rows * len(position) + columns, key)
    check_size(table.name, len(days) * len(position))
    values = np.full((len(days), len(position)), np.nan)
    values[rows, columns] = figures
    return replace(table.dates, days=days), list(position), values


def _check_wide(table: Table, columns: list[int], text: list[int]) -> None:
    _check_unique(table, table.dates.days)
    figures = [j for j in columns if j not in text]
    for j in text:
        between = figures and table.date_column < figures[0] < j < figures[-1]
        if between and all(is_date(cell) for cell in table.body.cells[:, j] if cell):
            raise PencastError(
                f"{table.name} has a second column of dates, {quoted(table.names[j])}. Put all "
                "series on one column of dates, or use the columns date, series and value."
            )


def _check_unique(table: Table, places: np.ndarray, key: int | None = None) -> None:
    order = np.argsort(places, kind="stable")
    if (same := np.flatnonzero(places[order][1:] == places[order][:-1])).size:
        body, first, second = table.body, order[same[0]], order[same[0] + 1]
        series = "" if key is None else f" for {quoted(body.cells[second, key])}"
        raise PencastError(
            f"{body.where(second)}: {quoted(body.cells[second, table.date_column])} is a duplicate "
            f"date{series}; it is also in {body.unit} {body.lines[first]}. Keep one of the two."
        )


def _facts_in_rows(table: Table) -> _Facts:
    return {
        label: dict(zip(table.names, cells, strict=True))
        for row, cells in enumerate(table.above.cells)
        if row != table.header and (label := row_label(table.above, row, table.date_column))
    }


def _facts_in_columns(table: Table, key: int, series: list[str]) -> _Facts:
    cells = table.body.cells
    return {
        label: {name: cell for name, cell in zip(series, cells[:, j], strict=True) if cell}
        for j, heading in enumerate(table.names)
        for label, pattern in LABELS.items()
        # A column named just "code" usually holds a series' or a country's code.
        if pattern.fullmatch(heading) and j != key and not heading.lower().startswith("code")
    }


def _code(table: Table, name: str, cell: str) -> int:
    with suppress(ValueError):
        if (code := float(cell.replace(",", "."))) in CODES:
            return int(code)
    raise PencastError(
        f"{table.name}: {quoted(name)} has the transform code {quoted(cell)}. Give a code "
        "from 1 to 7, or leave the cell empty to have one chosen."
    )


def _delay(table: Table, name: str, cell: str) -> int:
    if re.fullmatch(r"[-+]?\d{1,4}([.,]0*)?", cell):
        return int(float(cell.replace(",", ".")))
    raise PencastError(
        f"{table.name}: {quoted(name)} has the delay {quoted(cell)}. Give the whole days from the "
        "end of a period to its publication, at most 9999, or leave the cell empty."
    )
