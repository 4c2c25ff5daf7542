"""Targets from FRED, and GDP as it stood in each month."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import ClassVar
from urllib.parse import quote, urlencode

from pencast.api import (
    HOUR,
    Document,
    Panel,
    PathLike,
    PencastError,
    Source,
    Vintages,
    fetch,
    from_columns,
    or_by_hand,
    read_table,
    to_panel,
    with_query,
)
from pencast_builtin.sources.catalogue import described

FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv"
ALFRED = "https://alfred.stlouisfed.org/graph/alfredgraph.csv"
PHILADELPHIA = (
    "https://www.philadelphiafed.org/-/media/frbp/assets/surveys-and-data/real-time-data"
    "/data-files/xlsx/routputmvqd.xlsx"
)


@dataclass(frozen=True)
class Fred(Source):
    """One series from FRED, real GDP by default: the latest, as of a past day, or a local copy."""

    name: ClassVar[str] = "fred"

    series: str = "GDPC1"
    vintage: str = "latest"
    """Or a day, such as 2016-08-26, for the series as ALFRED says it then stood."""
    path: str | None = None
    """A file from FRED, or FRED-QD. Nothing is downloaded, and ``vintage`` is not used."""
    url: str | None = None
    """In place of FRED's or ALFRED's address; the series and day are added as a query."""

    def target(self) -> Panel:
        return described(self._download() if self.path is None else self._read(self.path))

    def _read(self, path: PathLike) -> Panel:
        table = read_table(Document.open(path))
        if sum(map(bool, table.names)) > 2 or self.series != Fred.series:
            return to_panel(table, self.series)
        return to_panel(table)

    def _download(self) -> Panel:
        day = self._day()
        query, column = {"id": self.series}, self.series
        if day:
            # ALFRED answers a day that it does not have with its latest vintage, named as such.
            query["vintage_date"], column = str(day), f"{self.series}_{day:%Y%m%d}"
        url = with_query(self.url or (ALFRED if day else FRED), urlencode(query))

        def parse(path: Path) -> Panel:
            return to_panel(read_table(Document.open(path)), column)

        with or_by_hand(f"https://fred.stlouisfed.org/series/{quote(self.series)}"):
            panel = fetch(url, parse, None if day else HOUR)
        origin = f"FRED {self.series}, " + (f"as of {day}" if day else f"to {panel.end}")
        return replace(panel, names=(self.series,), origin=origin)

    def _day(self) -> date | None:
        try:
            return None if self.vintage == "latest" else date.fromisoformat(self.vintage)
        except ValueError:
            raise PencastError(
                f"target.vintage={self.vintage} is not a day. Write it as 2016-08-26, or latest."
            ) from None


@dataclass(frozen=True)
class GdpVintages(Source):
    """Real GDP as it stood in the middle of each month, from the Philadelphia Fed or ALFRED."""

    name: ClassVar[str] = "gdp_vintages"

    path: str | None = None
    """A file with a column for each vintage. By default the Philadelphia Fed's is downloaded."""
    url: str = PHILADELPHIA

    def target(self) -> Vintages:
        if self.path is not None:
            return _read_vintages(self.path)
        with or_by_hand("the Philadelphia Fed's Real-Time Data Set (ROUTPUT, monthly vintages)"):
            return fetch(self.url, _read_vintages, 24 * HOUR)


def _read_vintages(path: PathLike) -> Vintages:
    return from_columns(to_panel(read_table(Document.open(path))))
