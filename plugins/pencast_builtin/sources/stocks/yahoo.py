"""Weekly prices of NYSE shares from Yahoo Finance."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import quote

import numpy as np
import polars as pl

from pencast.api import (
    HOUR,
    TIMEOUT,
    Closes,
    NotServedError,
    PencastError,
    Prices,
    Source,
    UnreachableError,
    atomic,
    cache_folder,
    fetch,
    join,
    locate,
    map_threads,
    read_prices,
)
from pencast_builtin.sources.stocks.symbols import nyse_symbols, read_symbols

PAPER_START, PAPER_END = date(2009, 1, 5), date(2016, 4, 29)
_CONTROL = "IBM"
"""A share with prices since 1962. If Yahoo sends none for it, an empty reply means nothing."""
_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.=&-]{0,19}")


@dataclass(frozen=True)
class YahooNyse(Source):
    """Adjusted Friday closes of NYSE shares from Yahoo Finance, or from a local copy."""

    name: ClassVar[str] = "yahoo_nyse"

    path: str | None = None
    """A local panel, or a folder with a file for each ticker, in place of the download."""
    symbols: str | Sequence[str] | None = None
    """A list in Yahoo's spelling, or a file of them. By default, today's NYSE shares."""
    start: str | date | None = None
    end: str | date | None = None
    """By default a download runs from 2009-01-05 to 2016-04-29, and a local copy is read whole."""
    url: str = "https://www.nasdaqtrader.com/dynamic/symdir/otherlisted.txt"

    def prices(self) -> Prices:
        start, end = _day(self.start, "start"), _day(self.end, "end")
        if self.path is None:
            end = end or (PAPER_END if start is None or start < PAPER_END else date.today())
            daily = self._download(start or PAPER_START, end)
        else:
            daily = self._local()
            days = daily.dates.astype(object)
            daily = daily.rows((days >= (start or date.min)) & (days <= (end or date.max)))
            if not len(daily):
                raise PencastError(f"{daily.origin} has no date from start to end. Widen them.")
        return daily.weekly()

    def _local(self) -> Prices:
        prices = read_prices(str(self.path))
        if self.symbols is None:
            return prices
        wanted = set(self._symbols())
        others = [ticker for ticker in prices.tickers if ticker.upper() not in wanted]
        absent = wanted - {ticker.upper() for ticker in prices.tickers}
        chosen = prices.without(dict.fromkeys(others, ""))
        return replace(chosen, left_out=dict.fromkeys(absent, f"not in {prices.origin}"))

    def _symbols(self) -> list[str]:
        if self.symbols is None:
            try:
                return fetch(self.url, nyse_symbols, max_age=30 * 24 * HOUR)
            except (NotServedError, UnreachableError) as error:
                raise PencastError(
                    f"{error} Give your own list as data.symbols=, local prices as data.path=, or "
                    "try data=simulated_market."
                ) from None
        is_file = isinstance(self.symbols, str | Path)
        given = read_symbols(locate(str(self.symbols))) if is_file else self.symbols
        symbols = [s.strip().upper() if isinstance(s, str) else s for s in given if s != ""]
        for symbol in symbols or [""]:
            if not (isinstance(symbol, str) and _SYMBOL.fullmatch(symbol)):
                raise PencastError(
                    f"{symbol!r} in symbols is not a ticker. Write each as Yahoo does, such as "
                    "BRK-B, and put ON, NO, TRUE and numbers in quotes."
                )
        return list(dict.fromkeys(symbols))

    def _download(self, start: date, end: date) -> Prices:
        end = min(end, date.today() - timedelta(1))
        end -= timedelta((end.weekday() - 4) % 7)  # so that the last week is whole
        if start >= end:
            raise PencastError(f"start={start} is not before the last Friday, {end}. Move it back.")
        folder = cache_folder() / "yahoo" / f"{start}_{end}"
        with _yfinance() as yfinance:
            symbols = self._symbols()
            yahoo = _Yahoo(yfinance, symbols, start, end, folder)
            frames = map_threads(yahoo.closes, symbols, progress="Downloading prices")
        parts = [
            Closes(frame["date"].to_numpy(), frame["close"].to_numpy()[:, None], [symbol], ())
            for symbol, frame in zip(symbols, frames, strict=True)
            if len(frame)
        ]
        if not parts:
            raise PencastError(
                f"Yahoo has no prices from {start} to {end} for any of the symbols. Check their "
                "spelling and the dates."
            )
        prices = join(parts, f"Yahoo Finance, {start} to {end}")
        unknown = set(symbols) - set(prices.tickers)
        survivors = "The symbols are those listed today, so delisted stocks are missing."
        return replace(
            prices,
            notes=(survivors,) if self.symbols is None else (),
            left_out=dict.fromkeys(unknown, "Yahoo has no prices for it in this period"),
        )


@dataclass(frozen=True)
class _Yahoo:
    """Daily closes, a ticker at a time: yfinance's bulk download hides a rate limit."""

    yfinance: Any
    symbols: list[str]
    start: date
    end: date
    folder: Path

    def closes(self, symbol: str) -> pl.DataFrame:
        """From the cache if they are there. No rows where Yahoo answers that it has none."""
        path = self._path(symbol)
        try:
            return pl.read_parquet(io.BytesIO(path.read_bytes()))
        except (OSError, pl.exceptions.PolarsError):
            frame = self._ask(symbol, self.start)
        if frame.is_empty() and self._ask(_CONTROL, self.end - timedelta(14)).is_empty():
            raise self._stopped(symbol, f"Yahoo sends empty replies, even for {_CONTROL}")
        with atomic(path) as temporary:
            frame.write_parquet(temporary)
        return frame

    def _path(self, symbol: str) -> Path:
        return self.folder / f"_{quote(symbol, safe='')}.parquet"  # Windows reserves PRN and CON

    def _ask(self, symbol: str, start: date) -> pl.DataFrame:
        errors = self.yfinance.exceptions
        try:
            bars = self.yfinance.Ticker(symbol).history(
                start=str(start),
                end=str(self.end + timedelta(1)),
                auto_adjust=True,
                actions=False,
                timeout=TIMEOUT,
            )
        except errors.YFRateLimitError:
            raise self._stopped(symbol, "Yahoo limits the rate of requests") from None
        except errors.YFTickerMissingError:
            bars = []
        except Exception as error:  # yfinance passes on whatever its HTTP client raises
            if getattr(getattr(error, "response", None), "status_code", None) != 404:
                raise self._stopped(
                    symbol, f"the request failed ({type(error).__name__})"
                ) from None
            bars = []
        if not len(bars):
            return pl.DataFrame(schema={"date": pl.Date, "close": pl.Float64})
        days = np.array(bars.index.date, dtype="datetime64[D]")
        frame = pl.DataFrame({"date": days, "close": bars["Close"].to_numpy(dtype=float)})
        return frame.drop_nans().unique("date", keep="last").sort("date")

    def _stopped(self, symbol: str, cause: str) -> PencastError:
        done = sum(self._path(other).is_file() for other in self.symbols)
        return PencastError(
            f"The download stopped at {symbol}: {cause}. {done} of {len(self.symbols)} tickers "
            f"are kept in {self.folder}. Run it again later with end={self.end} to go on from "
            "there, or give local prices as data.path=."
        )


@contextmanager
def _yfinance() -> Iterator[Any]:
    """The library, set to raise errors that it would otherwise turn into empty replies."""
    try:
        import yfinance
    except ImportError:
        raise PencastError(
            "Downloading prices needs yfinance: pip install yfinance. Or give local prices as "
            "data.path=, or try data=simulated_market."
        ) from None
    debug = yfinance.config.debug
    hidden, debug.hide_exceptions = debug.hide_exceptions, False
    try:
        yield yfinance
    finally:
        debug.hide_exceptions = hidden


def _day(value: str | date | None, key: str) -> date | None:
    try:
        return None if value is None else date.fromisoformat(str(value)[:10])
    except ValueError:
        raise PencastError(f"{key}={value} is not a date. Write it as 2016-04-29.") from None
