"""Numbers as people write them. The decimal mark is settled from whole columns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from pencast.core.arrays import Bools, Floats
from pencast.core.errors import PencastError
from pencast.core.messages import quoted
from pencast.reading.grid import Cells, Grid

Decimal = Literal["point", "comma"]

MISSING = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "–", "—", ":", "na", "n/a", "n.a.", "n.a", "nan", "nat"}
    | {"<na>", "nd", "null", "none", "\\n", "#n/a", "#n/a n/a", "#na", "#nv", "#n/d", "#div/0!"}
    | {"#value!", "#num!", "#ref!", "#null!", "(na)", "missing"}
)

# Groups of two digits before the last three are the Indian way.
_NUMBER = r"^[+-]?(\d*|[1-9]\d?\d?(G\d\d\d?)*G\d\d\d)(D\d*)?(e[+-]?\d+)?$"
_WITH_POINT = _NUMBER.replace("G", ",").replace("D", r"\.")
_WITH_COMMA = _NUMBER.replace("G", r"\.").replace("D", ",")


@dataclass(frozen=True)
class Numbers:
    """A block of cells as numbers: NaN where a cell is missing or ``unreadable``."""

    values: Floats
    unreadable: Bools
    notes: tuple[str, ...] = ()


def parse_numbers(grid: Grid, columns: list[int], decimal: Decimal | None = None) -> Numbers:
    """Those columns of all the grid's rows."""
    cells = grid.cells[:, columns]
    text = pl.Series(cells.ravel().tolist(), dtype=pl.String)
    values = _floats(text, cells)
    unreadable = np.isnan(values)
    unreadable[unreadable] = [cell.lower() not in MISSING for cell in cells[unreadable]]
    if not unreadable.any() and decimal != "comma" and grid.separator in (",", None):
        return Numbers(values, unreadable)

    present = unreadable | ~np.isnan(values)
    text = _bare(text)
    point, comma = _readings(text, cells)
    notes: list[str] = []
    use_comma = np.full(len(columns), decimal == "comma")
    if decimal is None:
        use_comma, notes = _settle(grid, cells, point, comma)
    elif grid.separator is None:  # a column stored as numbers has points in any country
        use_comma &= unreadable.any(axis=0) | ~(np.isnan(comma) & present).any(axis=0)
    values = np.where(use_comma, comma, point)
    return Numbers(values, present & np.isnan(values), tuple(notes))


def holds_number(cells: Cells) -> Bools:
    """Which cells are numbers under either decimal mark."""
    point, comma = _readings(_bare(pl.Series(cells.ravel().tolist(), dtype=pl.String)), cells)
    return ~(np.isnan(point) & np.isnan(comma))


def _floats(text: pl.Series, cells: Cells) -> Floats:
    values = text.cast(pl.Float64, strict=False).to_numpy().reshape(cells.shape)
    return np.where(np.isfinite(values), values, np.nan)


def _bare(text: pl.Series) -> pl.Series:
    """Without currency and percent signs or spaces between thousands, and with a plain minus."""
    return (
        text.str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all("[−–]", "-")
        .str.replace_all(r"^'|\s*[$€£¥%]\s*", "")
        .str.replace_all(r"[\s'’](\d{3})", "${1}")
        .str.replace(r"^\((.+)\)$|^([\d.,]+)-$", "-${1}${2}")
    )


def _readings(text: pl.Series, cells: Cells) -> tuple[Floats, Floats]:
    """The values if the decimal mark is a point, and if it is a comma."""
    point = text.str.replace_all(",", "", literal=True)
    comma = text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    return (
        _floats(point.set(~text.str.contains(_WITH_POINT), None), cells),
        _floats(comma.set(~text.str.contains(_WITH_COMMA), None), cells),
    )


def _settle(grid: Grid, cells: Cells, point: Floats, comma: Floats) -> tuple[Bools, list[str]]:
    """Which columns have a decimal comma: by their own cells, else the file's, else by custom."""
    for_point = (~np.isnan(point) & np.isnan(comma)).sum(axis=0)
    for_comma = (np.isnan(point) & ~np.isnan(comma)).sum(axis=0)
    if for_point.any() != for_comma.any():
        return np.full(len(for_comma), for_comma.any()), []
    use_comma = for_comma > for_point
    is_mixed = use_comma.any()
    notes: list[str] = []
    doubtful = np.abs(point - comma) > 0
    for j in np.flatnonzero(doubtful.any(axis=0) & (for_point + for_comma == 0)):
        row = int(doubtful[:, j].argmax())
        cell = cells[row, j]
        question = (
            f"{grid.where(row)}: {quoted(cell)} is {point[row, j]:.12g} with a decimal point and "
            f"{comma[row, j]:.12g} with a decimal comma, and no other cell settles which."
        )
        mark = _customary(cell, grid.separator, (point[:, j] == comma[:, j]).any())
        if mark is None or is_mixed:
            raise PencastError(f"{question} Set decimal=point or decimal=comma.")
        use_comma[j] = mark == "comma"
        if "," in cell and not notes:
            notes.append(f"{question} A decimal {mark} was assumed; set decimal= if that is wrong.")
    return use_comma, notes


def _customary(cell: str, separator: str | None, beside_whole_numbers: bool) -> Decimal | None:
    """What 1,234 or 1.234 means in a file with this separator, where custom is clear."""
    if separator == "," or (separator is None and "." in cell):
        return "point"
    if beside_whole_numbers:  # 987 followed by 1.012
        return None
    if separator == ";":
        return "comma" if "," in cell else None
    return "point" if "." in cell else None
