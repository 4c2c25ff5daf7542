"""The user's own file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pencast.api import (
    Between,
    Dataset,
    Decimal,
    Frequency,
    Layout,
    Panel,
    Prices,
    Source,
    as_list,
    only_series,
    read_dataset,
    read_prices,
)
from pencast_builtin.sources.catalogue import catalogue, described


@dataclass(frozen=True)
class File(Source):
    """Your own CSV, TSV, Excel, Parquet or Stata file. pencast-inspect shows how it is read."""

    name: ClassVar[str] = "file"

    path: str
    column: str | int | None = None
    """The one series to read; a target needs it if the file has several."""
    sheet: str | int | None = None
    """The sheet's name. By default, the first that holds dated figures."""
    decimal: Decimal | None = None
    encoding: str | None = None
    layout: Layout | None = None
    header: Annotated[int | None, Between(1, 1_000_000)] = None
    """The line that names the series, or the column if dates run across."""
    date_column: str | int | None = None
    """The heading or number of the column of dates, or of the row if they run across."""
    day_first: bool | None = None
    keys: str | Sequence[str] = ()
    """The columns that tell the series of a long table apart."""
    value_column: str | None = None
    frequency: Frequency | None = None
    """Which to read of a file that has several, or else that of its series."""
    missing: str | float | Sequence[str | float] = ()
    """Further marks for a missing figure, such as -999."""

    def choices(self) -> dict[str, Any]:
        """The options as reading takes them. The command line makes a number of the name 2024."""
        options = {key: value for key, value in vars(self).items() if key != "path"}
        for key in ("column", "sheet", "date_column"):
            options[key] = None if options[key] is None else str(options[key])
        return options | {key: list(map(str, as_list(options[key]))) for key in ("keys", "missing")}

    def dataset(self) -> Dataset:
        dataset = read_dataset(self.path, **self.choices())
        known = sum(name.lower() in catalogue() for name in dataset.names)
        # One name may be anybody's, but so many are FRED's.
        return described(dataset) if known >= max(5, 0.8 * len(dataset.names)) else dataset

    def predictors(self) -> Panel | Dataset:
        dataset = self.dataset()
        has_vintages = dataset.first_vintage and len(dataset.release_days()) > 1
        return dataset if has_vintages else dataset.to_panel()

    def target(self) -> Panel | Dataset:
        return only_series(self.predictors(), "target.column")

    def prices(self) -> Prices:
        return read_prices(self.path, self.choices()["sheet"], self.encoding, self.decimal)
