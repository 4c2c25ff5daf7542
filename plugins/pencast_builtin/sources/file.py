"""The user's own file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pencast.data.documents import Document
from pencast.data.numbers import Decimal
from pencast.data.panel import Panel
from pencast.data.series import only_series, to_panel
from pencast.data.source import Source
from pencast.data.tables import read_table

if TYPE_CHECKING:
    from pencast.data.prices import Prices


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
        # The command line turns a name such as 2024 into a number.
        column, sheet = (None if name is None else str(name) for name in (self.column, self.sheet))
        table = read_table(Document.open(self.path), sheet, self.encoding)
        return to_panel(table, column, self.decimal)

    def target(self) -> Panel:
        return only_series(self.predictors(), "target.column")

    def prices(self) -> "Prices":
        from pencast.data.prices import read_prices

        return read_prices(self.path)
