"""Forecasts of the periods that are not yet published, from all that is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from pencast.core.errors import PencastError
from pencast.core.registry import Spec
from pencast.core.results import Result, Tables
from pencast.core.threads import map_threads, single_threaded_blas
from pencast.data.days import months_later, parse_day
from pencast.data.periods import UNITS, Period
from pencast.forecasting import intervals, provenance, track
from pencast.forecasting.adjustments import estimate
from pencast.forecasting.calibration import check_calibration, earliest_origin
from pencast.forecasting.history import History, Origin
from pencast.forecasting.model import Model, resolve_models
from pencast.forecasting.news import BASELINE, Stages, breakdown
from pencast.forecasting.origins import Moment

_MOST_OVERDUE_MONTHS = 24

Latest = dict[tuple[str, Period], track.Step]
"""Today's fit of each model for each period."""


def nowcast(
    predictors: Any,
    target: Any,
    *,
    models: Spec | Sequence[Spec] = ("blend",),
    imputer: Spec = "em",
    as_of: date | str | None = None,
    earlier: Any = None,
    earlier_target: Any = None,
    calibration: int = intervals.MEMORY,
    window: int | None = None,
    exclude: Sequence[str] = (),
    transforms: Mapping[str, int] | int | None = None,
    delays: Mapping[str, int] | int | None = None,
    target_transform: str = "auto",
    data_start: str | None = None,
    target_start: str | None = None,
    n_jobs: int = 1,
) -> Result:
    """Forecast each unpublished period, up to the one after that of the newest month.

    The horizons follow from the data. Arguments not listed here are those of ``backtest``.

    Args:
        as_of: The day of the forecast; nothing published later is used. By default, all the data.
        earlier: An earlier vintage of the predictors. The change in each forecast since then is
            split into new releases, revisions and re-estimation.
        earlier_target: The target as it stood then. By default today's figures, for the periods
            that had ended before the earlier vintage's newest month.
        calibration: How many past forecasts, each made at the same point of the calendar as
            today's, give the errors from which the intervals come.

    Returns:
        The tables ``nowcast``, ``contributions``, ``supports``, ``series`` and ``forecasts`` (past
        and present), and with an earlier vintage ``news`` and ``changes``.
    """
    check_calibration(calibration)
    if earlier is None and earlier_target is not None:
        raise PencastError("earlier_target needs earlier, the predictors of the same day.")
    chosen = resolve_models(models)
    history_of = partial(
        History,
        imputer=imputer,
        window=window,
        exclude=exclude,
        transforms=transforms,
        target_transform=target_transform,
        delays=delays,
        data_start=data_start,
        target_start=target_start,
    )
    history = history_of(predictors, target)
    moment, periods = _unpublished(history, as_of)
    origins = _origins(
        history, moment, calibration + len(periods) - 1 if calibration else 0, n_jobs
    )
    now = origins[-1]

    pieces, latest = [], {}
    known = [origin.info.period for origin in origins]
    outcomes = history.target.outcomes(known, "first")
    for label, model in chosen.items():
        for ahead, period in enumerate(periods):
            # Each period looks back on the same number of published outcomes.
            recent = origins[-(calibration + ahead + 1 if calibration else 1) :]
            infos = [replace(origin.info, period=origin.info.period + ahead) for origin in recent]
            horizon = str(infos[-1].horizon)
            steps = track.run(model, infos, horizon, n_jobs)
            steps = [step for step in steps[:-1] if step.info.period in outcomes] + steps[-1:]
            since = steps[0].info.period
            piece = track.tabulate(label, horizon, steps, outcomes, outcomes, calibration, since)
            pieces.append(piece)
            latest[label, period] = steps[-1]

    forecasts = track.stack(pieces, "forecasts")
    current = forecasts.filter(as_of=moment.day)
    used = provenance.series_used([now])
    with single_threaded_blas():
        tables = {
            "nowcast": current.select(
                *track.KEYS, "forecast", *intervals.COLUMNS, "cutoff", "n_errors", "as_of", "day"
            ),
            "contributions": _contributions(latest),
            "forecasts": forecasts,
            "supports": track.stack(pieces, "supports"),
            "series": used.series,
        }
        tables |= _models_own(latest, tables)
        if earlier is not None:
            then = history_of(earlier, target if earlier_target is None else earlier_target)
            tables |= _news(then, earlier_target is not None, history, now, chosen, latest)
    if calibration and current["lower_90"].has_nulls():
        history.notes.append(
            f"Intervals need {intervals.MIN_ERRORS} past errors. Give a longer sample or a larger "
            "calibration."
        )
    history.notes += history.caveats(moment.day, by_day=as_of is not None)
    meta = provenance.describe_run(history, chosen) | {"target_through": str(periods[0] - 1)}
    return Result("nowcast", tables, meta, provenance.collect_notes(history, [used, *pieces]))


def _unpublished(history: History, as_of: date | str | None) -> tuple[Moment, list[Period]]:
    """The day of the forecast, and the periods that are open on it."""
    target, day = history.target, history.predictors.last_day
    if target.first_vintage:
        day = max(day, target.data.last_day)
    if as_of is not None:
        asked = parse_day(as_of, "as_of")
        # Delays read off a fresh file can end after today, yet all that is in hand is out.
        as_of = None if date.today() <= asked < day <= months_later(date.today(), 2) else asked
        day = as_of or day
    known = target.as_of(day) if as_of else target.levels
    cutoff = history.cutoff(history.predictors.as_of(day), day)
    if not len(known):
        raise PencastError(f"{target.origin} has no figure as of {day}. Choose a later as_of.")
    published = target.transformed(known).end
    if abs(cutoff.last() - published.last()) > _MOST_OVERDUE_MONTHS:
        raise PencastError(
            f"{target.origin} ends in {published} and {history.predictors.origin} in {cutoff}, "
            "too far apart for a current forecast. Update the older of the two, or set as_of."
        )
    last = max(cutoff.last(published.months), published) + 1
    periods = [published + i for i in range(1, last - published + 1)]
    return Moment(periods[0], day, peek=as_of is None), periods


def _origins(history: History, now: Moment, wanted: int, n_jobs: int) -> list[Origin]:
    """Today's origin and, before it, the same day of the calendar in earlier periods."""
    count = max(min(wanted, now.period - earliest_origin(history, now.day)), 0)
    history.check_names(now.day)
    moments = [
        replace(now, period=now.period - back, day=months_later(now.day, -back * now.period.months))
        for back in range(count, -1, -1)
    ]
    return map_threads(history.origin, moments, n_jobs, "information sets")


def _contributions(latest: Latest) -> pl.DataFrame:
    rows = []
    for (label, period), step in latest.items():
        groups = {s.name: s.group for s in step.info.levels.series} | {BASELINE: BASELINE}
        for series, value in breakdown(step.fit, step.info).items():
            rows.append((label, str(period), series, groups.get(series) or "Other", value))
    schema = dict.fromkeys(["model", "period", "series", "group"], pl.String)
    return pl.DataFrame(rows, schema={**schema, "contribution": pl.Float64}, orient="row")


def _models_own(latest: Latest, taken: Tables) -> Tables:
    """The tables that the fits offer, stacked by name."""
    found: dict[str, list[pl.DataFrame]] = {}
    for (label, period), step in latest.items():
        for name, table in step.fit.tables(step.info).items():
            if name in taken or not name.isidentifier():
                raise PencastError(f"The model {label!r} cannot name a table {name!r}. Rename it.")
            keys = pl.lit(label).alias("model"), pl.lit(str(period)).alias("period")
            found.setdefault(name, []).append(table.select(*keys, pl.exclude("model", "period")))
    return {name: pl.concat(some, how="diagonal_relaxed") for name, some in found.items()}


def _news(
    earlier: History,
    own_target: bool,
    today: History,
    now: Origin,
    models: Mapping[str, Model],
    latest: Latest,
) -> Tables:
    then = _earlier_origin(earlier, own_target, today, now)
    stages = Stages.between(then.info, now.info, today)
    news, changes = [], []
    for (label, period), step in latest.items():
        info = replace(then.info, period=period)
        fit = estimate(models[label], info)
        parts = stages.split(breakdown(fit, info), step.fit, step.info)
        news += [(label, str(period), *part) for part in parts]
        changes.append((label, str(period), fit.forecast(info), step.forecast))
    return {
        "news": pl.DataFrame(
            news, ["model", "period", "component", "series", "change"], orient="row"
        ),
        "changes": pl.DataFrame(changes, ["model", "period", "before", "after"], orient="row"),
    }


def _earlier_origin(earlier: History, own_target: bool, today: History, now: Origin) -> Origin:
    if (earlier.months, earlier.target.months) != (today.months, today.target.months):
        raise PencastError(
            "The earlier vintage has another frequency than today's. Give the same data as they "
            "stood before."
        )
    day = earlier.predictors.last_day
    cutoff = earlier.cutoff(earlier.latest, day)
    through = earlier.target.final.end if own_target else now.info.target.end
    if cutoff > now.info.cutoff or through > now.info.target.end:
        raise PencastError(
            f"The earlier vintage runs to {cutoff} and {through}, beyond today's "
            f"{now.info.cutoff} and {now.info.target.end}. Swap the two."
        )
    if not own_target and cutoff < now.info.cutoff:
        through = min(through, cutoff.last(through.months) - 1)
    if not own_target:
        today.notes.append(
            f"The earlier forecasts use today's {today.target.name} up to the "
            f"{UNITS[through.months]} {through}. earlier_target gives the figures of that day."
        )
    return earlier.origin(Moment(through + 1, day, peek=True))
