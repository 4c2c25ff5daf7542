"""Columns of numbers. The decimal mark is settled from whole columns."""

from dataclasses import dataclass

import numpy as np

from pencast.core.arrays import Bools, Floats
from pencast.core.errors import PencastError
from pencast.core.messages import quoted
from pencast.reading.choices import Decimal
from pencast.reading.grid import Grid
from pencast.reading.numbers import NUMBER, TEXT, Cells, as_text, readings, without_flags


@dataclass(frozen=True)
class Numbers:
    """A block of cells as numbers: NaN where a cell is missing or ``unreadable``."""

    values: Floats
    unreadable: Bools
    notes: tuple[str, ...] = ()


def parse_numbers(grid: Grid, columns: list[int], decimal: Decimal | None = None) -> Numbers:
    """Those columns of all the grid's rows."""
    plain, kinds = grid.plain[:, columns], grid.kinds[:, columns]
    is_number, is_text = kinds == NUMBER, kinds == TEXT
    all_plain = not (is_number & np.isnan(plain)).any()
    if all_plain and decimal != "comma" and (decimal or _points_are_decimal(grid, plain)):
        return Numbers(plain, is_text)

    cells = grid.cells[:, columns]
    written = as_text(cells[is_number])
    text = without_flags(written)
    point, comma = np.full((2, *cells.shape), np.nan)
    point[is_number], comma[is_number] = readings(text)
    notes: list[str] = []
    use_comma = np.full(len(columns), decimal == "comma")
    if decimal is None:
        use_comma, notes = _settle(grid, cells, point, comma)
    elif grid.separator is None:  # a column stored as numbers has points in any country
        is_stored = (np.isnan(plain) != is_number).all(axis=0)
        use_comma &= ~(is_stored & (np.isnan(comma) & is_number).any(axis=0))
    if len(flagged := written.filter(written != text)):
        notes.append(
            f"{grid.name}: the flags beside {len(flagged):,} figures, as in {quoted(flagged[0])}, "
            "were ignored."
        )
    if len(enclosed := text.filter(text.str.starts_with("("))):
        notes.append(
            f"{grid.name}: figures in brackets, as in {quoted(enclosed[0])}, were read as negative."
        )
    values = np.where(use_comma, comma, point)
    return Numbers(values, is_text | (is_number & np.isnan(values)), tuple(notes))


def _points_are_decimal(grid: Grid, plain: Floats) -> bool:
    """Whether the numbers are stored as such, or one of them cannot be a count of thousands."""
    if grid.separator is None:
        return True
    size = np.abs(plain[-50:])
    return bool(((size % 1 > 0) & ((size < 1) | (size > 1000))).any())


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
    columns = np.flatnonzero(doubtful.any(axis=0) & (for_point + for_comma == 0))
    thousands = grid.separator == "," and any(
        _counts_thousands(point[:, j], comma[:, j]) for j in columns
    )
    for j in columns:
        row = int(doubtful[:, j].argmax())
        cell = cells[row, j]
        question = (
            f"{grid.where(row)}: {quoted(cell)} is {point[row, j]:.12g} with a decimal point and "
            f"{comma[row, j]:.12g} with a decimal comma, and no other cell settles which."
        )
        mark = _customary(cell, grid.separator, (point[:, j] == comma[:, j]).any())
        if mark is None or is_mixed:
            raise PencastError(f"{question} Set decimal=point or decimal=comma.")
        use_comma[j] = thousands or mark == "comma"
        if ("," in cell or thousands) and not notes:
            mark = "comma" if use_comma[j] else "point"
            notes.append(f"{question} A decimal {mark} was assumed; set decimal= if that is wrong.")
    return use_comma, notes


def _counts_thousands(point: Floats, comma: Floats) -> bool:
    """Whether 1.002 carries on from 995: whole numbers stay below 1000, yet far above the rest."""
    whole, dotted = np.abs(point[point == comma]), np.abs(point[np.abs(comma) > np.abs(point)])
    if not (whole.size and dotted.size):
        return False
    return bool(30 * dotted.min() < whole.max() < 1000 and np.median(whole) > 3 * dotted.min())


def _customary(cell: str, separator: str | None, beside_whole_numbers: bool) -> Decimal | None:
    """What 1,234 or 1.234 means in a file with this separator, where custom is clear."""
    if separator == "," or (separator is None and "." in cell):
        return "point"
    if beside_whole_numbers:  # 987 followed by 1.012
        return None
    if separator == ";":
        return "comma" if "," in cell else None
    return "point" if "." in cell else None
