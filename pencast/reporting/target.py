"""What the sections on forecasts share: the target's scale, its time axis and the series' names."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
import polars as pl

from pencast.data.periods import UNITS, Period
from pencast.results import Result

_EXTREME_IQRS = 7


def distinct(table: pl.DataFrame, column: str) -> list[str]:
    return table[column].unique(maintain_order=True).to_list()


def horizons(table: pl.DataFrame) -> list[str]:
    return sorted(table["horizon"].unique(), key=Fraction)


def unit(result: Result) -> str:
    """``month``, ``quarter`` or ``year``."""
    return UNITS[Period.parse(result.forecasts["period"][0]).months]


def decimals(result: Result) -> int:
    """Enough for three digits of a typical forecast, whatever the target's units."""
    typical = float(np.median(np.abs(result.forecasts["forecast"].drop_nulls().to_numpy())))
    return min(max(2 - math.floor(math.log10(typical)), 0), 8) if typical > 0 else 2


def descriptions(result: Result) -> dict[str, str]:
    return dict(result.series.select("series", "description").drop_nulls().rows())


def positions(periods: Iterable[str]) -> list[int]:
    return [Period.parse(period).index for period in periods]


def time_ticks(first: Period, last: Period, most: int) -> dict[float, str]:
    """Round periods by their position; whole years are labelled by the year alone."""
    yearly = 12 // first.months
    steps = [months // first.months for months in (1, 3, 6) if months >= first.months]
    steps += [yearly * years for years in (1, 2, 5, 10, 20, 50, 100)]
    step = next((s for s in steps if (last - first) / s < most), steps[-1])
    chosen = [first + i for i in range(last - first + 1) if (first.index + i) % step == 0]
    return {p.index: str(p.first_day.year if step >= yearly else p) for p in chosen or [first]}


def period_ticks(periods: Iterable[str], most: int) -> dict[float, str]:
    parsed = [Period.parse(period) for period in set(periods)]
    return time_ticks(min(parsed), max(parsed), most)


def usual_range(outcomes: pl.Series, *others: pl.Series) -> tuple[float, float] | None:
    """The range of the values that are not extreme for this target; None if none are."""
    known = outcomes.drop_nulls().to_numpy()
    if len(known) < 8:
        return None
    low, middle, high = np.quantile(known, [0.25, 0.5, 0.75])
    values = np.concatenate([known, *(other.drop_nulls().to_numpy() for other in others)])
    usual = values[np.abs(values - middle) <= _EXTREME_IQRS * (high - low)]
    if len(usual) == len(values) or high == low:
        return None
    margin = 0.12 * np.ptp(usual)
    return float(usual.min() - margin), float(usual.max() + margin)


def span(periods: Sequence[str] | pl.Series) -> str:
    first, last = min(periods), max(periods)
    return first if first == last else f"{first} to {last}"
