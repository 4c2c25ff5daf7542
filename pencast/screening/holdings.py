"""A fund's likely holdings, from its returns and those of the stocks it could hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from pencast.core.arrays import Floats, Ints
from pencast.core.errors import PencastError
from pencast.core.options import plain
from pencast.core.registry import Spec
from pencast.core.results import Result, Tables
from pencast.core.settings import number, whole_number
from pencast.core.threads import map_threads, single_threaded_blas
from pencast.reading.prices import as_prices
from pencast.screening.returns import Returns, Units, align, read_fund
from pencast.screening.screener import FundReturns, Screener
from pencast.screening.screeners import MIN_OBS, screeners

BLOCKS, BLOCKS_KEPT = 20, 15
"""A resample keeps so many blocks of consecutive periods. None is repeated: a period that stood
twice would pass for independent evidence."""
REFITS = 4
"""How often the replica is selected afresh during the held-out periods."""


def screen(
    fund: Any,
    prices: Any,
    *,
    models: Sequence[Spec] | Spec = ("adjusted",),
    fund_column: str | None = None,
    fund_units: Units = "auto",
    long_only: bool = False,
    resamples: int = 20,
    holdout: float = 0.25,
    tuner: Spec = "kfold",
    solver: Spec = None,
    seed: int = 0,
    n_jobs: int = 1,
) -> Result:
    """Name the stocks that a fund holds, with their weights as shares of its value.

    ``fund`` holds the fund's prices or returns, and ``prices`` the stocks' adjusted prices. Each
    is a polars or pandas frame with dates, or a path. ``models`` are ``"adjusted"`` or penalties,
    which ``tuner`` and ``solver`` serve. The last ``holdout`` share of the periods measures the
    tracking error of portfolios selected and weighted on earlier periods alone.

    The result has the tables ``holdings``, ``candidates``, ``tracking``, ``summary`` and
    ``left_out``.
    """
    chosen = screeners(models, solver, tuner)
    seed, resamples = whole_number(seed, "seed", 0), whole_number(resamples, "resamples", 0)
    if not isinstance(long_only, bool):
        raise PencastError(f"long_only must be true or false, not {long_only!r}.")
    series = read_fund(fund, fund_column)
    data = align(series, as_prices(prices), fund_units)
    tests = _held_out(len(data.fund), holdout)
    samples = _resamples(len(data.fund), resamples, seed)
    with single_threaded_blas():
        parts = {
            label: _screen(label, model, data, tests, samples, long_only, seed, n_jobs)
            for label, model in chosen.items()
        }
    tables = {
        name: pl.concat(
            part[name].insert_column(0, pl.Series("model", [label] * len(part[name]), pl.String))
            for label, part in parts.items()
        )
        for name in ("holdings", "candidates", "tracking", "summary")
    }
    meta = {
        "models": {label: plain(model) for label, model in chosen.items()},
        "fund": series.tickers[0],
        "fund_hash": series.digest(),
        "data": data.prices.origin,
        "data_hash": data.prices.digest(),
        "start": str(data.prices.dates[0]),
        "end": str(data.ends[-1]),
        "periods_per_year": data.per_year,
        "long_only": long_only,
        "resamples": resamples,
        "seed": seed,
    }
    notes = (*data.prices.notes, *_cautions(tables["summary"]))
    return Result("screen", tables | {"left_out": data.prices.left_out_frame()}, meta, notes)


def _held_out(n: int, holdout: float) -> list[Ints]:
    """The last periods, in runs that each get their own replica."""
    if holdout == 0:
        return []
    first = n - max(round(n * number(holdout, "holdout, unless 0,", above=0, below=1)), 2)
    if first < MIN_OBS:
        raise PencastError(
            f"holdout={holdout} leaves {first} of the {n} periods to fit on, and {MIN_OBS} are "
            "needed. Lower it, or set holdout=0."
        )
    return np.array_split(np.arange(first, n), min(REFITS, n - first))


def _resamples(n: int, count: int, seed: int) -> list[Ints]:
    rng, block = np.random.default_rng(seed), np.arange(n) * BLOCKS // n
    # Turning the blocks moves their edges, so that no two periods always go together.
    return [
        np.flatnonzero(np.roll(rng.permutation(BLOCKS)[block] < BLOCKS_KEPT, rng.integers(n)))
        for _ in range(count)
    ]


def _screen(
    label: str,
    screener: Screener,
    data: Returns,
    tests: list[Ints],
    samples: list[Ints],
    long_only: bool,
    seed: int,
    n_jobs: int,
) -> Tables:
    X, y = data.stocks, data.fund
    trainings = [np.arange(len(y)), *(np.arange(test[0]) for test in tests), *samples]

    def fit(job: int) -> tuple[Floats, Floats]:
        rows = trainings[job]
        if y[rows].std() < 1e-12:
            return np.zeros(X.shape[1]), np.empty(0)
        rng = np.random.default_rng([seed, job, 1])
        found = screener.fit(FundReturns(y[rows], X[rows], long_only), rng)
        errors = np.full(X.shape[1], np.nan) if found.std_errors is None else found.std_errors
        return found.weights, errors[found.weights != 0]

    (weights, errors), *fits = map_threads(fit, range(len(trainings)), n_jobs, progress=label)
    named = [resampled != 0 for resampled, _ in fits[len(tests) :]]
    stocks = pl.DataFrame(
        {
            "ticker": data.prices.tickers,
            "weight": weights,
            "frequency": np.mean(named, axis=0) if named else np.full(len(weights), np.nan),
        }
    )
    holdings = stocks.filter(weights != 0).insert_column(2, pl.Series("std_error", errors))
    others = stocks.fill_nan(None).filter(weights == 0, pl.col("frequency") > 0).drop("weight")
    rows = np.concatenate([np.arange(0), *tests])
    replicas = (X[test] @ earlier for test, (earlier, _) in zip(tests, fits, strict=False))
    tracking = pl.DataFrame(
        {"date": data.ends[rows], "fund": y[rows], "replica": np.concatenate([[], *replicas])}
    )
    return {
        "holdings": holdings.fill_nan(None).sort(-pl.col("weight").abs(), "ticker"),
        "candidates": others.sort(-pl.col("frequency"), "ticker"),
        "tracking": tracking,
        "summary": _summary(data, weights, tracking),
    }


def _summary(data: Returns, weights: Floats, tracking: pl.DataFrame) -> pl.DataFrame:
    fit = {
        "n_obs": len(data.fund),
        "n_stocks": len(weights),
        "n_holdings": np.count_nonzero(weights),
        "net_exposure": weights.sum(),
        "gross_exposure": np.abs(weights).sum(),
        "r_squared": 1 - np.var(data.fund - data.stocks @ weights) / np.var(data.fund),
        "n_holdout": len(tracking),
    }
    annual = np.sqrt(data.per_year)
    errors = tracking.select(
        tracking_error=(pl.col("fund") - pl.col("replica")).std() * annual,
        fund_volatility=pl.col("fund").std() * annual,
    )
    return pl.DataFrame([fit]).hstack(errors)


def _cautions(summary: pl.DataFrame) -> list[str]:
    return [
        f"The {count} stocks that {label} names explain {max(share, 0):.0%} of the fund's "
        "variance. Its other holdings are not among the prices, change over time, or are too small "
        "to be told apart in so few periods."
        for label, count, share in summary.select("model", "n_holdings", "r_squared").rows()
        if share < 0.7
    ]
