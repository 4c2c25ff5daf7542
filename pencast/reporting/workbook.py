"""The tables of a result as one Excel workbook."""

import io

import polars as pl
import xlsxwriter

from pencast.core.results import Result

_FIRST = ("nowcast", "measures", "scenario", "tracker", "updates", "upcoming", "scores")
_MOST_ROWS = 20_000
_AS_TYPED = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}


def render(result: Result) -> bytes:
    """A sheet for each table, and one for the notes. Text is never taken for a formula."""
    names = sorted(result.tables, key=lambda name: (*_FIRST, name).index(name))
    # A backtest's percentiles and coefficients can run to millions, which nobody reads in Excel.
    large = [name for name in names if len(result.tables[name]) > _MOST_ROWS]
    large += [n for n in ("supports", "quantiles") if n in names and result.task == "backtest"]
    notes = [
        *result.notes,
        *(f"The table {n} is only in {n}.parquet." for n in dict.fromkeys(large)),
    ]
    sheets = {name: result.tables[name] for name in names if name not in large}
    sheets["notes"] = pl.DataFrame({"note": notes}, schema={"note": pl.String})
    out = io.BytesIO()
    options = {**_AS_TYPED, "in_memory": True, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(out, options) as book:
        bold, figure = book.add_format({"bold": True}), book.add_format({"num_format": "0.000"})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name[:31])
            sheet.freeze_panes(1, 0)
            for j, column in enumerate(table):
                is_plain = column.dtype.is_numeric() or column.dtype in (pl.Date, pl.Boolean)
                sheet.write_string(0, j, column.name, bold)
                write = sheet.write if is_plain else sheet.write_string
                cells = column.to_list() if is_plain else [c and str(c) for c in column.to_list()]
                for row, cell in enumerate(cells, 1):
                    if cell is not None:
                        write(row, j, cell)
                longest = 10 if is_plain else max((len(cell or "") for cell in cells), default=0)
                width = min(max(longest, len(column.name)) + 2, 120 if name == "notes" else 50)
                sheet.set_column(j, j, width, figure if column.dtype.is_float() else None)
    return out.getvalue()
