"""Forecasts made by others, to be scored beside the models."""

import numpy as np
import polars as pl

from pencast.reading.documents import Document, PathLike
from pencast.reading.series import only_series, to_panel
from pencast.reading.tables import read_table

SURVEY_SHEET, SURVEY_NOWCAST = "RGDP", "drgdp2"


def read_forecasts(
    path: PathLike, column: str | None = None, sheet: str | None = None
) -> pl.DataFrame:
    """The columns ``period`` and ``forecast``, from a file of forecasts in the target's units.

    The Survey of Professional Forecasters' growth file is known by its column ``drgdp2``, the
    current quarter's real GDP growth, and converted from a compounded annual rate to 400·Δlog.
    """
    document = Document.open(path)
    if sheet is None and SURVEY_SHEET in document.sheets():
        sheet = SURVEY_SHEET
    table = read_table(document, sheet)
    names = [name.lower() for name in table.names]
    column = column or next((name for name in (SURVEY_NOWCAST, "forecast") if name in names), None)
    panel = only_series(to_panel(table, column, sparse=True))
    values = panel.values[:, 0]
    if panel.names[0].lower() == SURVEY_NOWCAST:
        values = 100 * np.log1p(values / 100)
    periods = [str(panel.start + i) for i in range(len(panel))]
    return pl.DataFrame({"period": periods, "forecast": values}).drop_nans()
