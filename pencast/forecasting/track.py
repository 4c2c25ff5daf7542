"""One model run over a sequence of origins: its forecasts, intervals and supports."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from pencast.core.results import Result
from pencast.core.threads import map_threads
from pencast.data.periods import Period
from pencast.evaluation.horizons import spelled
from pencast.forecasting import intervals
from pencast.forecasting.adjustments import AdjustedFit, estimate
from pencast.forecasting.information import InformationSet
from pencast.forecasting.model import Model, label_of
from pencast.forecasting.outliers import fences

KEYS: dict[str, Any] = dict.fromkeys(["model", "horizon", "period"], pl.String)
FORECASTS = {
    **KEYS,
    "forecast": pl.Float64,
    "actual": pl.Float64,
    "cutoff": pl.String,
    "n_train": pl.Int64,
    "n_selected": pl.Int64,
    "lambda": pl.Float64,
    **dict.fromkeys(intervals.COLUMNS, pl.Float64),
    "n_errors": pl.Int64,
    "as_of": pl.Date,
    "day": pl.Int64,
    "ahead": pl.Int64,
}
SUPPORTS = {**KEYS, "series": pl.String, "lag": pl.Int64, "coefficient": pl.Float64}

_WILD_IQRS = 5


@dataclass(frozen=True, eq=False)
class Step:
    """A fit at one origin, and its forecast."""

    info: InformationSet
    fit: AdjustedFit
    forecast: float


def run(model: Model, infos: Sequence[InformationSet], horizon: str, n_jobs: int) -> list[Step]:
    """Fit and forecast at each origin, oldest first."""
    previous: AdjustedFit | None = None

    def step(info: InformationSet) -> Step:
        nonlocal previous
        fit = estimate(model, info, previous)
        if model.sequential:
            previous = fit
        return Step(info, fit, fit.forecast(info))

    progress = f"{label_of(model)}, {spelled(horizon)}"
    return map_threads(step, infos, 1 if model.sequential else n_jobs, progress)


def keys(label: str, horizon: str, period: Period, day: date) -> dict[str, Any]:
    """The columns that say whose forecast a row holds, of what, and from when."""
    when = {"as_of": day, "day": (day - period.last_day).days}
    return {"model": label, "horizon": horizon, "period": str(period), **when}


def tabulate(
    label: str,
    horizon: str,
    steps: Sequence[Step],
    actuals: Mapping[Period, float],
    first_releases: Mapping[Period, float],
    calibration: int,
    since: Period,
) -> Result:
    """The forecasts and supports from ``since`` on. Earlier steps only calibrate the intervals."""
    memory = max(calibration, intervals.MEMORY)
    errors = [
        (step.info.period.index, first_releases[step.info.period] - step.forecast)
        for step in steps
        if step.info.period in first_releases
    ]
    shown = [step for step in steps if step.info.period >= since]
    rows, terms = [], []
    for step in shown:
        info, fit, period = step.info, step.fit, str(step.info.period)
        published = info.target.end.index
        known = [error for index, error in errors if index <= published][-memory:]
        rows.append(
            {
                **keys(label, horizon, info.period, info.as_of),
                "ahead": info.ahead,
                "forecast": step.forecast,
                "actual": actuals.get(info.period),
                "cutoff": str(info.cutoff),
                "n_train": fit.n_train,
                "n_selected": None if fit.support is None else len(fit.support),
                "lambda": fit.lambda_,
                **intervals.bounds(step.forecast, known),
                "n_errors": len(known),
            }
        )
        terms += [(label, horizon, period, *term) for term in fit.support or ()]
    remarks = Counter(remark for step in shown for remark in step.fit.remarks)
    notes = [f"{remark} in {count} of {len(shown)} fits." for remark, count in remarks.items()]
    notes += _wild_forecast(shown, actuals)
    return Result(
        "backtest",
        {
            "forecasts": pl.DataFrame(rows, schema=FORECASTS),
            "supports": pl.DataFrame(terms, schema=SUPPORTS, orient="row"),
        },
        notes=tuple(f"{label} at {spelled(horizon)}: {note}" for note in notes),
    )


def _wild_forecast(steps: Sequence[Step], actuals: Mapping[Period, float]) -> list[str]:
    """A note on the series behind the forecast furthest from all that the target had done."""
    wild = []
    for step in steps:
        past = step.info.target.values
        low, high = (fence.item() for fence in fences(past, _WILD_IQRS))
        low, high = min(low, np.nanmin(past)), max(high, np.nanmax(past))
        actual = actuals.get(step.info.period)
        excess = max(low - step.forecast, step.forecast - high)
        if excess > 0 and (actual is None or low <= actual <= high):
            wild.append((excess, 1 if step.forecast > high else -1, step))
    if not wild:
        return []
    _, sign, step = max(wild, key=lambda found: found[0])
    parts = step.fit.contributions(step.info)
    series = max(parts, key=lambda name: sign * parts[name], default=None)
    if series not in step.info.names:
        return []
    return [
        f"the forecast for {step.info.period}, {step.forecast:.3g}, is far outside the target's "
        f"past range, above all through {series} ({parts[series]:+.3g}). If that series misleads, "
        "exclude it or set model.clip=5."
    ]


def stack(pieces: Sequence[Result], table: str) -> pl.DataFrame:
    """One table of all the pieces."""
    return pl.concat([piece.tables[table] for piece in pieces])
