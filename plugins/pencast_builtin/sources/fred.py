"""Series from FRED, and GDP as it stood in each month."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import ClassVar
from urllib.parse import urlencode

from pencast.api import (
    HOUR,
    Dataset,
    Panel,
    PathLike,
    PencastError,
    Period,
    Source,
    Vintages,
    as_list,
    dated_columns,
    fetch,
    from_columns,
    locate,
    or_by_hand,
    read_dataset,
    with_query,
)
from pencast_builtin.sources.alfred import Alfred
from pencast_builtin.sources.catalogue import described

FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv"
ALFRED = "https://alfred.stlouisfed.org/graph/alfredgraph.csv"
PHILADELPHIA = (
    "https://www.philadelphiafed.org/-/media/frbp/assets/surveys-and-data/real-time-data"
    "/data-files/xlsx/routputmvqd.xlsx"
)
MOST_SERIES = 1000


@dataclass(frozen=True)
class Fred(Source):
    """Series from FRED, real GDP by default: the latest, as of a past day, or all vintages."""

    name: ClassVar[str] = "fred"

    series: str | Sequence[str] = "GDPC1"
    """One of FRED's ids, or a list of up to 1,000. A target is one."""
    vintage: str | date = "latest"
    """Or a day, such as 2016-08-26; or ``all``, which needs a key in FRED_API_KEY."""
    path: str | None = None
    """A file with the series, such as FRED-QD, or a folder with ID.csv for each. Nothing is
    downloaded, and ``vintage`` is not used."""
    url: str | None = None
    """In place of the address of FRED's or ALFRED's CSV files or, for all vintages, of the API."""

    def dataset(self) -> Dataset:
        ids = self._ids()
        if self.path is None:
            parts = [self._download(one) for one in ids]
        else:
            parts = _local(locate(self.path), ids)
        series = tuple(one for part in parts for one in part.series)
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        return described(Dataset(series, self._origin(parts), notes))

    def predictors(self) -> Panel | Dataset:
        dataset = self.dataset()
        return dataset if dataset.first_vintage else dataset.to_panel()

    def target(self) -> Panel | Dataset:
        if len(ids := self._ids()) > 1:
            raise PencastError(f"A target is one series, but series lists {len(ids)}. Keep one.")
        return self.predictors()

    def _ids(self) -> list[str]:
        ids = as_list(self.series, "series")
        if len(ids) > MOST_SERIES:
            raise PencastError(
                f"series lists {len(ids):,} ids, and the limit is {MOST_SERIES:,}. List fewer."
            )
        for one in ids:
            if not isinstance(one, str) or not (self.path or re.fullmatch(r"\w{1,80}", one)):
                raise PencastError(
                    f"{one!r:.90} in series is not one of FRED's ids. Write one as INDPRO, and "
                    "several as [INDPRO,PAYEMS]."
                )
        return list(dict.fromkeys(ids))

    def _download(self, series: str) -> Dataset:
        with or_by_hand(f"https://fred.stlouisfed.org/series/{series}", f"FRED {series}: "):
            if self.vintage == "all":
                return Alfred.at(self.url).history(series)
            day = self._day()
            query, column = {"id": series}, series
            if day:
                # ALFRED answers a day that it does not have with its latest vintage, named as such.
                query["vintage_date"], column = str(day), f"{series}_{day:%Y%m%d}"
            url = with_query(self.url or (ALFRED if day else FRED), urlencode(query))
            found = fetch(url, lambda path: read_dataset(path, column), None if day else HOUR)
        return replace(found, series=(replace(found.series[0], name=series),))

    def _day(self) -> date | None:
        try:
            return None if self.vintage == "latest" else date.fromisoformat(str(self.vintage))
        except ValueError:
            raise PencastError(
                f"vintage={self.vintage} is not a day. Write it as 2016-08-26, latest or all."
            ) from None

    def _origin(self, parts: list[Dataset]) -> str:
        if self.path is not None:
            return parts[0].origin if len(parts) == 1 else locate(self.path).name
        if self.vintage != "latest":
            when = "all vintages" if self.vintage == "all" else f"as of {self._day()}"
        elif len(parts) == 1 and (one := parts[0].series[0]).months:
            when = f"to {Period.of(one.last_day, one.months)}"
        else:
            when = f"to {max(part.series[0].last_day for part in parts)}"
        return f"FRED {parts[0].names[0]}, {when}" if len(parts) == 1 else f"FRED, {when}"


def _local(path: Path, ids: list[str]) -> list[Dataset]:
    if path.is_dir():
        return [read_dataset(path / f"{one}.csv", one) for one in ids]
    if len(ids) > 1:
        return [read_dataset(path).select(ids)]
    try:
        return [read_dataset(path, ids[0])]
    except PencastError:
        # A file of one series is taken whatever that is called, unless another was asked for.
        if ids == [Fred.series] and len((whole := read_dataset(path)).series) == 1:
            return [whole]
        raise


@dataclass(frozen=True)
class GdpVintages(Source):
    """Real GDP as it stood in each vintage, from the Philadelphia Fed or ALFRED."""

    name: ClassVar[str] = "gdp_vintages"

    path: str | None = None
    """A file with a column for each vintage. By default the Philadelphia Fed's is downloaded."""
    url: str = PHILADELPHIA

    def target(self) -> Vintages:
        return from_columns(self._columns())

    def dataset(self) -> Dataset:
        return dated_columns(self._columns())

    def _columns(self) -> Panel:
        if self.path is not None:
            return _read_vintages(self.path)
        with or_by_hand("the Philadelphia Fed's Real-Time Data Set (ROUTPUT, monthly vintages)"):
            return fetch(self.url, _read_vintages, 24 * HOUR)


def _read_vintages(path: PathLike) -> Panel:
    columns = read_dataset(path).to_panel()
    from_columns(columns)  # so that a file that is not of vintages never enters the cache
    return columns
