"""The one table reader: finds the dates, the header and the data in a grid of cells."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pencast.core.arrays import Bools, Floats
from pencast.core.errors import PencastError
from pencast.core.messages import listing, quoted
from pencast.reading.dates import Dates, is_date, not_a_date, parse_dates
from pencast.reading.documents import Document
from pencast.reading.grid import Grid
from pencast.reading.numbers import MISSING, Decimal, Numbers, holds_number, parse_numbers

_DATE_WORD = re.compile(
    r"(sas|obs|observation|ref)?[_ ]?(dates?|time|period)([_ ]?(period|time|stamp))?|month|quarter"
    r"|year|week|day|ds|datum|monat|quartal|jahr|zeit|fecha|periodo|période|mois|mes|data",
    re.IGNORECASE,
)
_ABOUT = re.compile(
    r"(units?|unit multiplier|decimals|source|frequency|last update|release|einheit)\b", re.I
)
LABELS = {
    "code": re.compile(r"(transform\w*( codes?)?|t[-_ ]?codes?|codes?):?", re.I),
    "description": re.compile(r"descriptions?:?", re.I),
    "group": re.compile(r"groups?:?", re.I),
    "delay": re.compile(r"delays?( \(days\)|( in |_| )days)?:?", re.I),
    "factor": re.compile(r"factors?:?", re.I),
}
"""How the rows (or, in a long table, columns) that tell about each series are labelled."""


class NoDatesError(PencastError):
    """A file or sheet holds nothing that looks like a dated table."""


@dataclass(frozen=True, eq=False)
class Table:
    """The dated rows of a grid, in the file's order, and the rows above them."""

    body: Grid
    above: Grid
    header: int
    """The row of ``above`` that names the columns."""
    date_column: int
    dates: Dates
    notes: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.body.name

    @property
    def names(self) -> list[str]:
        """Each column's name, ``""`` where it has none."""
        return [tidy(name) for name in self.above.cells[self.header]]

    def numbers(self, columns: Sequence[int], decimal: Decimal | None = None) -> Floats:
        """Those columns, NaN where missing. A cell that is no number is refused."""
        numbers = parse_numbers(self.body, list(columns), decimal)
        self.check_readable(numbers, columns)
        return numbers.values

    def check_readable(self, numbers: Numbers, columns: Sequence[int]) -> None:
        """Refuse the first cell that is no number."""
        if numbers.unreadable.any():
            row, j = np.argwhere(numbers.unreadable)[0]
            raise PencastError(
                f"{self.body.where(row)}: {quoted(self.body.cells[row, columns[j]])} under "
                f"{quoted(self.names[columns[j]])} is not a number, or not written like the "
                "others. Correct it, or leave the cell empty if the value is missing."
            )


def read_table(document: Document, sheet: str | None = None, encoding: str | None = None) -> Table:
    """The table in a file. In a workbook, the first sheet that has one, unless one is named."""
    sheets = document.sheets()
    if sheet is not None or len(sheets) < 2:
        return find_table(document.grid(sheet, encoding))
    for name in sheets:
        try:
            table = find_table(document.grid(name))
        except NoDatesError:
            continue
        others = listing([other for other in sheets if other != name])
        note = f"{table.name} was read. Set sheet= for another: {others}."
        return replace(table, notes=(*table.notes, note))
    raise _no_dates(document.name)


def find_table(grid: Grid) -> Table:
    """The table in a grid whose dates run down a column, or else along a row."""
    grid = _join_year_and_period(grid)
    found = _find_dates(grid)
    if found is None:
        grid = grid.transposed()
        found = _find_dates(grid)
    if found is None:
        raise _no_dates(grid.name)
    column, dated = found
    first = int(dated.argmax())
    if first == 0:
        raise PencastError(f"{grid.name} has no header. Add a first row that names the columns.")
    above, body = grid.rows(slice(first)), grid.rows(dated)
    header = _find_header(above, column)
    skipped = _skipped(grid, column, dated, header)
    dates = parse_dates(body, column)
    return Table(body, above, header, column, dates, (*grid.notes, *skipped, *dates.notes))


def tidy(name: str) -> str:
    """A name on one line, with its accents spelled one way."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def is_date_word(name: str) -> bool:
    """Whether a column's name says that it holds dates."""
    return _DATE_WORD.fullmatch(name.strip("<>")) is not None


def row_label(grid: Grid, row: int, date_column: int) -> str | None:
    """The key of ``LABELS`` that a row above the data carries."""
    cells = grid.cells[row]
    for key, pattern in LABELS.items():
        if pattern.fullmatch(cells[date_column] or cells[0]):
            return key
    codes = set(cells[date_column + 1 :]) - {""}
    return "code" if row and not cells[date_column] and codes and codes <= set("1234567") else None


def _no_dates(name: str) -> NoDatesError:
    return NoDatesError(
        f"{name} has no column of dates with figures beside it. It needs a header, and rows "
        "dated like 2000-01-31, 1/31/2000, 2000M01, Jan-00 or 2000Q1."
    )


def _join_year_and_period(grid: Grid) -> Grid:
    """Turn columns named year, and quarter or month (and day), into one column of dates."""
    for row, cells in enumerate(grid.cells[:30]):
        names = [cell.lower() for cell in cells[:10]]
        parts = [names.index(name) for name in ("year", "month", "day") if name in names]
        if "month" not in names and "quarter" in names:
            parts = [*parts[:1], names.index("quarter")]
        if "year" not in names or "date" in names or len(parts) < 2:
            continue
        joined = grid.cells.copy()
        for i in range(row + 1, len(joined)):
            year, *rest = (cell.removesuffix(".0") for cell in joined[i, parts])
            mark = "Q" if "month" not in names and rest[0].isdigit() else "-"
            joined[i, parts[0]] = year + mark + "-".join(rest) if any(rest) else year
        if any(is_date(cell) and len(cell) > 4 for cell in joined[row + 1 :, parts[0]]):
            joined[row, parts[0]] = "date"
            joined[row:, parts[1:]] = ""
            return replace(grid, cells=joined)
    return grid


def _find_dates(grid: Grid) -> tuple[int, Bools] | None:
    """The column of dates and its dated rows. A telling name counts most, then a plain date."""
    if min(grid.cells.shape) < 2:
        return None
    words = {cell for cell in set(grid.cells[:30].ravel()) if is_date_word(cell)}
    named = [j for j, top in enumerate(grid.cells[:30].T) if words.intersection(top)]
    width = grid.cells.shape[1]
    unnamed = [j for j in sorted({*range(min(width, 10)), width - 1}) if j not in named]
    fallback = None
    for j in named + unnamed:
        dated = _dated_rows(grid, j)
        if dated is None:
            continue
        cells = grid.cells[dated, j]
        if not all(cell.replace(".", "", 1).isdigit() for cell in cells):
            return j, dated
        if fallback is None and (j in named or (j < 2 and _is_regular(cells.astype(float)))):
            fallback = j, dated
    return fallback


def _dated_rows(grid: Grid, column: int) -> Bools | None:
    cells = grid.cells[:, column].tolist()
    dates = set(filter(is_date, set(cells)))
    dated = np.array([cell in dates for cell in cells])
    for row in np.flatnonzero(dated)[:30]:  # a title may be a date, but has no figures beside it
        if dated[row : row + 2].all() or holds_number(np.delete(grid.cells[row], column)).any():
            return dated if dated[row:].mean() >= 0.5 else None
        dated[row] = False
    return None


def _is_regular(numbers: Floats) -> bool:
    """Whether bare numbers step as years, 200001s or Excel days do, and figures do not."""
    steps = np.diff(np.unique(numbers))
    if len(steps) < 2 or (numbers % 1).any():
        return False
    typical = np.median(steps)
    calendar = typical in (1, 7, 100, 300, 10_000) or round(typical / 30.4) in (1, 3, 12)
    return bool(calendar and (np.abs(steps - typical) <= 0.1 * typical).mean() > 0.7)


def _find_header(above: Grid, date_column: int) -> int:
    """The fullest row of names, the lowest among equals."""

    def merit(row: int) -> tuple[int, ...]:
        cells = above.cells[row]
        names = set(cells) - {""}
        return (
            row_label(above, row, date_column) is None and not _ABOUT.match(cells[date_column]),
            len(names) > 1 and any(is_date_word(cell) for cell in cells[: date_column + 1]),
            sum(not re.fullmatch(r"[-+\d.,]+", name) for name in names),
            row,
        )

    return max(range(len(above.cells)), key=merit)


def _skipped(grid: Grid, column: int, dated: Bools, header: int) -> list[str]:
    """A note on the undated rows. One that has figures is a mistake, unless it sums them up."""
    first, last = np.flatnonzero(dated)[[0, -1]]
    skipped = []
    for row in np.flatnonzero(~dated).tolist():
        if row == header or (row < first and row_label(grid, row, column)):
            continue
        cells = grid.cells[row]
        if set(map(str.lower, cells)) <= MISSING:
            continue
        if row < first and _is_yfinance_header(cells.tolist(), column):
            continue
        worded = cells[column] and not re.search(r"\d", cells[column])
        in_data = first < row < last or (row > header and not worded)
        figures = cells[column + 1 :] if column + 1 < len(cells) else cells[:column]
        if in_data and holds_number(figures).any():
            raise not_a_date(grid, row, column)
        skipped.append(grid.lines[row])
    if not skipped:
        return []
    return [f"{grid.name}: text without a date was skipped ({grid.unit} {listing(skipped)})."]


def _is_yfinance_header(cells: list[str], date_column: int) -> bool:
    """Its three rows are the fields, the tickers, and the word Date alone."""
    label = cells[date_column]
    return label in ("Price", "Ticker") or "".join(cells) == label == "Date"
