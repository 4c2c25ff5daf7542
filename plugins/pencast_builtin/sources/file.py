"""The user's own file."""

from dataclasses import dataclass
from typing import ClassVar

from pencast.api import (
    Decimal,
    Document,
    Panel,
    Prices,
    Source,
    only_series,
    read_prices,
    read_table,
    to_panel,
)


@dataclass(frozen=True)
class File(Source):
    """Your own CSV, TSV, Parquet or Excel file, wide or long."""

    name: ClassVar[str] = "file"

    path: str
    column: str | int | None = None
    """The one series to read; a target needs it if the file has several."""
    sheet: str | int | None = None
    """The sheet's name. By default, the first that holds dated figures."""
    decimal: Decimal | None = None
    encoding: str | None = None

    def predictors(self) -> Panel:
        table = read_table(Document.open(self.path), _text(self.sheet), self.encoding)
        return to_panel(table, _text(self.column), self.decimal)

    def target(self) -> Panel:
        return only_series(self.predictors(), "target.column")

    def prices(self) -> Prices:
        return read_prices(self.path, _text(self.sheet), self.encoding, self.decimal)


def _text(name: str | int | None) -> str | None:
    """The command line turns a name such as 2024 into a number."""
    return None if name is None else str(name)
