"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from dataclasses import replace

import numpy as np

from pencast.core.errors import PencastError
from pencast.reading.grid import Grid, check_size, from_cells
from pencast.reading.numbers import EMPTY, TEXT


def from_text(name: str, text: str) -> Grid:
    """The grid of the text. Its separator is the one declared, or else the one most lines have."""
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
    grid = from_cells(name, cells)
    numbered = np.array(lines, dtype=np.int64)
    return replace(grid, lines=numbered, widths=widths, separator=separator, unit="line")


def unwrapped(grid: Grid) -> Grid:
    """The table itself, if a spreadsheet has put each of its lines into one cell."""
    filled = grid.kinds != EMPTY
    if not filled.size or filled[:, 1:].any() or (grid.kinds[:, 0] != TEXT).mean() > 0.5:
        return grid
    inner = from_text(grid.name, "\n".join(" ".join(c.splitlines()) for c in grid.cells[:, 0]))
    if inner.separator == " ":
        return grid
    return replace(inner, lines=grid.lines[inner.lines - 1], unit=grid.unit, notes=grid.notes)


def _separator(text: str) -> str:
    lines = re.split(r"[\r\n]+", re.sub(r'"[^"\r\n]*"', "", text[:100_000]))[:200]
    # A mark inside the text of a comma-separated line comes after a comma that separates.
    counts = {
        mark: sum(mark in line and not re.search(r",\S", line.split(mark)[0]) for line in lines)
        for mark in "\t;|"
    }
    counts[","] = sum("," in line for line in lines)
    most = max(counts.values())
    for mark in "\t;|":  # Eurostat's first cell is a list of keys, with commas
        tight = re.compile(rf",\s*{re.escape(mark)}|{re.escape(mark)}\s*,")
        if all(mark in line and not tight.search(line) for line in lines if "," in line):
            counts[mark] = max(counts[mark], counts[","])
    if 4 * most < sum(" " in line.strip() for line in lines):
        return " "
    return next((mark for mark, count in counts.items() if count > 0.6 * most), ",")
