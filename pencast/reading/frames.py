"""Polars and pandas frames as panels, by the same rules as files."""

import sys
from typing import Any

import numpy as np
import polars as pl

from pencast.core.errors import PencastError
from pencast.data.dataset import Dataset
from pencast.data.panel import Panel
from pencast.reading.grid import Grid, check_size, from_cells, from_frame
from pencast.reading.series import to_dataset
from pencast.reading.tables import find_table
from pencast.reading.versions import has_versions, read_versions


def as_panel(data: Any, what: str) -> Panel:
    """A panel as it is, or a frame, wide or long, with a date column or index."""
    return data if isinstance(data, Panel) else as_dataset(data, what).to_panel()


def as_dataset(data: Any, what: str) -> Dataset:
    """A dataset as it is, or from a panel or a frame, wide or long. ``what`` names it."""
    if isinstance(data, Dataset):
        return data
    if isinstance(data, Panel):
        return Dataset.from_panel(data)
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if has_versions(getattr(data, "columns", ())):
        return read_versions(what, data if isinstance(data, pl.DataFrame) else pl.from_pandas(data))
    return to_dataset(find_table(as_grid(data, what)))


def as_grid(data: Any, what: str) -> Grid:
    """The cells of a polars or pandas frame, or of a pandas series. ``what`` names it."""
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return from_frame(what, data.lazy().collect())
    pandas = sys.modules.get("pandas")  # whoever holds a pandas frame has imported it
    if pandas and isinstance(data, pandas.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    if pandas and isinstance(data, pandas.DataFrame):
        return _from_pandas(data, what, has_index=not isinstance(data.index, pandas.RangeIndex))
    raise PencastError(
        f"{what} must be a Panel, or a polars or pandas frame with dates, not "
        f"{type(data).__name__}. To read a file, use pencast.source('file', path=...)."
    )


def _from_pandas(frame: Any, what: str, has_index: bool) -> Grid:
    check_size(what, frame.size)
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else n for n in frame.columns]
    columns = [
        column.astype(int) if column.dtype == bool else column for _, column in frame.items()
    ]
    if has_index or (len(frame) and frame.index[0] > 1600):  # a range of years
        for level, name in reversed(list(enumerate(frame.index.names))):
            if name not in names:
                names.insert(0, "" if name is None else name)
                columns.insert(0, frame.index.get_level_values(level))
    cells = np.empty((len(frame) + 1, len(names)), dtype=object)
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        cells[:, j] = [str(cell).strip() for cell in (name, *column.tolist())]
    return from_cells(what, cells, first_line=0)
