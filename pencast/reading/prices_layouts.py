"""Finds the closing prices in a dated table, in the layouts that providers and libraries write."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pencast.core.arrays import Days, Floats
from pencast.core.errors import PencastError
from pencast.core.messages import listing, quoted
from pencast.reading.grid import check_size
from pencast.reading.numbers import Decimal, holds_number, parse_numbers
from pencast.reading.tables import Table

_ADJUSTED = r"adj(?:usted)?[._ ]*close|close[._ ]*adj(?:usted)?|adjusted"
_CLOSE = r"close(?:/last)?|px_last"
_FIELDS = (_ADJUSTED, _CLOSE, "price|value")
"""The names of a column of prices, the best first."""
_TICKER_WORDS = ("symbol", "ticker", "stock", "security", "permno", "variable", "name", "id")
_ROW_NUMBER = r"|#|index|unnamed: 0|__index_level_0__"

UNADJUSTED = (
    "Closing prices were read where there were no adjusted ones. Unless the provider has adjusted "
    "them, splits and dividends count as losses."
)


@dataclass(frozen=True, eq=False)
class Closes:
    """A row for each date, oldest first, and a column for each ticker."""

    days: Days
    values: Floats
    tickers: list[str]
    notes: tuple[str, ...]


def find_closes(table: Table, ticker: str, decimal: Decimal | None = None) -> Closes:
    """The table's prices. ``ticker`` names them if they are one stock's and it has no name."""
    key = _ticker_column(table)
    for field in _FIELDS:
        columns = _by_field(table, field, ticker) if key is None else {}
        column = _column(table, field)
        notes = (UNADJUSTED,) if field == _CLOSE else ()
        if key is not None and column is not None:
            return _long(table, key, table.numbers([column], decimal)[:, 0], notes)
        # yfinance gives a ticker that failed an empty "Adj Close", which the others do not have.
        if any(holds_number(table.body.cells[:, j]).any() for j in columns):
            return _wide(table, columns, decimal, notes)
    if key is not None:
        raise PencastError(
            f"{table.name} has a row for each date and {quoted(table.names[key])}, but no column "
            "of prices. Name that column 'adjusted', 'close' or 'price'."
        )
    return _wide(table, _all_columns(table), decimal, ())


def _column(table: Table, pattern: str) -> int | None:
    """The first column whose name fits the pattern."""
    for j, name in enumerate(table.names):
        if j != table.date_column and re.fullmatch(pattern, name.strip("<>"), re.IGNORECASE):
            return j
    return None


def _ticker_column(table: Table) -> int | None:
    """The column that names each row's ticker, as against a ticker called, say, NAME."""
    columns = (_column(table, word) for word in _TICKER_WORDS)
    key = next((j for j in columns if j is not None), None)
    if key is None:
        return None
    repeats = len(np.unique(table.dates.days)) < len(table.dates.days)
    return key if repeats or parse_numbers(table.body, [key]).unreadable.all() else None


def _by_field(table: Table, field: str, ticker: str) -> dict[int, str]:
    """The ticker of each column of that field, in a table with several fields for a stock."""
    above = table.above.cells
    labels = [cell.lower() for cell in above[:, table.date_column]]
    if "ticker" in labels and "price" in labels:  # yfinance's two rows of names
        fields, tickers = above[labels.index("price")], above[labels.index("ticker")]
        return {
            j: tickers[j]
            for j, name in enumerate(fields)
            if j != table.date_column and re.fullmatch(field, name, re.IGNORECASE)
        }
    if (column := _column(table, field)) is not None:
        alone = field != _FIELDS[-1] or len(table.names) == 2 or _column(table, "open|high")
        return {column: ticker} if alone else {}
    if field == _FIELDS[-1]:
        return {}
    # Two levels in one name: "Close AAPL", "AAPL.Close" or "('Close', 'AAPL')".
    joined = re.compile(rf"(?:{field})[._ ](.+)|(.+?)[._ ](?:{field})", re.IGNORECASE)
    matches = (joined.fullmatch(re.sub(r"^\('|',|'(?=\w)|'\)$", "", n)) for n in table.names)
    return {j: match[1] or match[2] for j, match in enumerate(matches) if match}


def _all_columns(table: Table) -> dict[int, str]:
    columns = {}
    for j, name in enumerate(table.names):
        cells = table.body.cells[:, j]
        is_index = j < table.date_column or name.startswith("__index_level_")
        numbering = is_index and re.fullmatch(_ROW_NUMBER, name, re.IGNORECASE)
        if j == table.date_column or numbering or not (name or any(cells)):
            continue
        if not name:
            raise PencastError(
                f"{table.name}: column {j + 1} has no name. The names may be shifted against the "
                "data: correct the header."
            )
        columns[j] = name
    if not columns:
        raise PencastError(f"{table.name} has dates but no prices. Add a column for each ticker.")
    if (table.body.widths <= max(columns)).all():
        raise PencastError(
            f"{table.name} has more names than columns of figures. The names may be shifted "
            "against the data: correct the header."
        )
    return columns


def _wide(
    table: Table, columns: dict[int, str], decimal: Decimal | None, notes: tuple[str, ...]
) -> Closes:
    if twice := [name for name, count in Counter(columns.values()).items() if count > 1]:
        raise PencastError(f"{table.name} has two columns for {listing(twice)}. Keep one of each.")
    days = _days(table)
    _check_unique(table, days)
    order = np.argsort(days)
    values = table.numbers(list(columns), decimal)[order]
    return Closes(days[order], values, list(columns.values()), (*table.notes, *notes))


def _long(table: Table, key: int, figures: Floats, notes: tuple[str, ...]) -> Closes:
    cells = table.body.cells[:, key].tolist()
    if "" in cells:
        raise PencastError(f"{table.body.where(cells.index(''))}: the ticker is empty. Fill it in.")
    position = {name: j for j, name in enumerate(dict.fromkeys(cells))}
    columns = np.array([position[name] for name in cells])
    days, rows = np.unique(_days(table), return_inverse=True)
    _check_unique(table, rows * len(position) + columns)
    check_size(table.name, len(days) * len(position))
    values = np.full((len(days), len(position)), np.nan)
    values[rows, columns] = figures
    return Closes(days, values, list(position), (*table.notes, *notes))


def _days(table: Table) -> Days:
    """A closing price for a month, quarter or year is that of its last day."""
    days, months = table.dates.days, table.dates.months
    if not months:
        return days
    following = days.astype("datetime64[M]") + np.timedelta64(months, "M")
    return following.astype("datetime64[D]") - np.timedelta64(1, "D")


def _check_unique(table: Table, places: np.ndarray) -> None:
    _, first = np.unique(places, return_index=True)
    if len(first) < len(places):
        row = int(np.setdiff1d(np.arange(len(places)), first)[0])
        raise PencastError(
            f"{table.body.where(row)}: {quoted(table.body.cells[row, table.date_column])} is a "
            "duplicate date. Keep one price for each date and ticker."
        )
