"""A table as text cells, before anything is known about its layout."""

import csv
import io
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pencast.core.arrays import Ints
from pencast.core.errors import PencastError

MAX_CELLS = 30_000_000
MAX_TYPED_CELLS = 160_000_000

Cells = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed text cells, ``""`` where empty. Empty rows are gone."""

    name: str
    cells: Cells
    lines: Ints
    """Each row's number in the file."""
    widths: Ints
    """How many cells each row had before padding."""
    separator: str | None = None
    """None where the source stores numbers as numbers."""
    unit: str = "row"
    notes: tuple[str, ...] = ()

    def rows(self, which: Any) -> "Grid":
        """The rows picked by a slice, mask or list of positions."""
        return replace(
            self, cells=self.cells[which], lines=self.lines[which], widths=self.widths[which]
        )

    def where(self, row: int) -> str:
        """A row's place, to begin a message with."""
        return f"{self.name}, {self.unit} {self.lines[row]}"

    def transposed(self) -> "Grid":
        """The grid with its columns as rows."""
        turned = from_cells(self.name, self.cells.T)
        return replace(turned, separator=self.separator, unit="column", notes=self.notes)


def check_size(name: str, cells: int, limit: int | None = None) -> None:
    """Refuse a table that would fill the memory."""
    if cells > (limit := limit or MAX_CELLS):
        raise PencastError(
            f"{name} spans {cells:,} cells, and the limit is {limit:,}. "
            "Keep only the rows and columns that you need."
        )


def from_cells(name: str, cells: Cells, first_line: int = 1) -> Grid:
    """The grid of a rectangle of trimmed text."""
    height, width = cells.shape
    grid = Grid(name, cells, np.arange(height) + first_line, np.full(height, width))
    return grid.rows((cells != "").any(axis=1))


def from_frame(name: str, frame: pl.DataFrame) -> Grid:
    """The grid of a frame, with the column names as row 0."""
    check_size(name, frame.height * frame.width)
    try:
        text = frame.cast({pl.Boolean: pl.Int8}).cast(pl.String)
    except pl.exceptions.PolarsError as error:
        raise PencastError(
            f"{name} has a column of lists or other objects. Keep only dates, numbers and text."
        ) from error
    cells = np.empty((frame.height + 1, frame.width), dtype=object)
    cells[0] = [column.strip() for column in frame.columns]
    if frame.width:
        flat = pl.concat(text.get_columns()).str.strip_chars().fill_null("")
        cells[1:] = flat.to_numpy().reshape(frame.width, frame.height).T
    return from_cells(name, cells, first_line=0)


def from_text(name: str, text: str) -> Grid:
    """The grid of text whose cells are separated by commas, semicolons, tabs, bars or spaces."""
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    check_size(name, text.count(separator) + text.count("\n"))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    flat: list[str] = []
    counts, lines, line = [], [], 1
    is_unbalanced = text.count('"') % 2
    try:
        for raw in reader:
            if is_unbalanced and reader.line_num > line:
                raise csv.Error
            if any(row := list(map(str.strip, raw))):
                flat += row
                counts.append(len(row))
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise PencastError(
            f"{name}, line {line}: a cell never ends. Look for a quotation mark that is not closed."
        ) from error
    widths, width = np.array(counts, dtype=np.int64), max(counts, default=0)
    check_size(name, len(lines) * width)
    cells = np.full((len(lines), width), "", dtype=object)
    cells[np.arange(width) < widths[:, None]] = np.fromiter(flat, object, len(flat))
    return Grid(name, cells, np.array(lines, dtype=np.int64), widths, separator, "line")


def _separator(text: str) -> str:
    lines = re.split(r"[\r\n]+", re.sub(r'"[^"\r\n]*"', "", text[:100_000]))[:200]
    # A mark inside the text of a comma-separated line comes after a comma that separates.
    counts = {
        mark: sum(mark in line and not re.search(r",\S", line.split(mark)[0]) for line in lines)
        for mark in "\t;|"
    }
    counts[","] = sum("," in line for line in lines)
    most = max(counts.values())
    if 4 * most < sum(" " in line.strip() for line in lines):
        return " "
    return next((mark for mark, count in counts.items() if count > 0.6 * most), ",")
