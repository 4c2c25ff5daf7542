"""The user's own file."""

from dataclasses import dataclass
from typing import ClassVar

from pencast.api import (
    Dataset,
    Decimal,
    Panel,
    Prices,
    Source,
    only_series,
    read_dataset,
    read_prices,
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

    def dataset(self) -> Dataset:
        return read_dataset(
            self.path,
            _text(self.column),
            sheet=_text(self.sheet),
            encoding=self.encoding,
            decimal=self.decimal,
        )

    def predictors(self) -> Panel | Dataset:
        dataset = self.dataset()
        has_vintages = dataset.first_vintage and len(dataset.release_days()) > 1
        return dataset if has_vintages else dataset.to_panel()

    def target(self) -> Panel | Dataset:
        data = self.predictors()
        only_series(data, "target.column")
        return data

    def prices(self) -> Prices:
        return read_prices(self.path, _text(self.sheet), self.encoding, self.decimal)


def _text(name: str | int | None) -> str | None:
    """The command line turns a name such as 2024 into a number."""
    return None if name is None else str(name)
