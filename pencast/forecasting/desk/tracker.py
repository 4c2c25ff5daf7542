"""The path of each forecast over the days on which data came out, and what moved it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, partial
from itertools import pairwise
from typing import Any

import polars as pl

from pencast.core.errors import PencastError
from pencast.core.results import Tables
from pencast.core.threads import map_threads
from pencast.data.periods import Period
from pencast.forecasting.desk.estimates import Estimates
from pencast.forecasting.desk.updates import Impact, impacts
from pencast.forecasting.history import History
from pencast.forecasting.information import InformationSet
from pencast.forecasting.news import Stages
from pencast.forecasting.origins import Moment
from pencast.forecasting.outside import Outside
from pencast.forecasting.track import Latest, Step

_KEYS: dict[str, Any] = {"model": pl.String, "period": pl.String, "as_of": pl.Date}
TRACKER = {**_KEYS, "forecast": pl.Float64, "actual": pl.Float64}
UPDATES = {
    **_KEYS,
    **dict.fromkeys(["series", "group", "kind", "reference"], pl.String),
    **dict.fromkeys(["actual", "expected", "weight", "impact"], pl.Float64),
}


def tracker(
    history: History,
    models: Mapping[str, Estimates],
    latest: Latest,
    now: InformationSet,
    most: int,
    n_jobs: int,
) -> Tables:
    """The tables ``tracker`` and ``updates``, for the open periods and the last closed one."""
    closed, open_ = now.target.end, list(dict.fromkeys(period for _, period in latest))
    days = _update_days(history, (closed - 1).first_day, now.as_of)
    if not days:
        return {}
    if len(days) > most:
        history.notes.append(
            f"The tracker has the last {most} of {len(days)} updates. max_updates sets this."
        )
    # The last update left the data as they are now.
    *earlier, last = days[-most:]
    found = map_threads(partial(_known, history, open_[-1]), earlier, n_jobs, "updates")
    known = {day: info for day, info in zip(earlier, found, strict=True) if info} | {last: now}
    groups = {s.name: s.group for info in known.values() for s in info.levels.series}
    outcome = history.target.outcomes([closed], "first").get(closed)
    stages = cache(partial(Stages, history=history))

    def path_of(label: str, period: Period) -> list[tuple[date, Step, list[Impact]]]:
        estimates = models[label]
        tracked = [day for day, info in known.items() if _is_open(period, info)]

        def step(day: date) -> Step:
            if day == last:
                return latest[label, period]
            return estimates.step(replace(known[day], period=period))

        def explain(pair: tuple[date, date]) -> list[Impact]:
            before, after = (steps[day] for day in pair)
            # Where each fit has the shape of its day, all models and periods share the stages.
            ends = (before.info, after.info) if estimates.holds else map(known.get, pair)
            return impacts(before.forecast, stages(*ends), after.fit, after.info)

        fitted = map_threads(step, tracked, n_jobs, f"{label}, tracking {period}")
        steps = dict(zip(tracked, fitted, strict=True))
        moves = map_threads(explain, list(pairwise(tracked)), n_jobs, f"{label}, news of {period}")
        return list(zip(tracked, fitted, [[], *moves], strict=False))

    points, updates = [], []
    for label in models:
        for period in (closed, *open_):
            path = path_of(label, period)
            actual = outcome if period == closed else None
            points += [(label, str(period), day, one.forecast, actual) for day, one, _ in path]
            updates += [
                {"model": label, "period": str(period), "as_of": day, **row._asdict()}
                | {"group": groups.get(row.series)}
                for day, _, rows in path
                for row in rows
            ]
    return {
        "tracker": pl.DataFrame(points, schema=TRACKER, orient="row"),
        "updates": pl.DataFrame(updates, schema=UPDATES),
    }


def outside_paths(
    others: Mapping[str, Outside], now: InformationSet, last: Period, notes: list[str]
) -> pl.DataFrame:
    """What others had forecast by today for the same periods. An undated forecast has no day."""
    rows = [
        (label, str(period), day if other.dated else None, value)
        for label, other in others.items()
        for period, path in sorted(other.paths.items())
        if period.months == last.months and now.target.end <= period <= last
        for day, value in path
        if day <= now.as_of
    ]
    notes += [
        f"outside.{label} has no forecast of {now.target.end} to {last} by {now.as_of}."
        for label in others
        if all(row[0] != label for row in rows)
    ]
    return pl.DataFrame(rows, schema={**_KEYS, "forecast": pl.Float64}, orient="row")


def _update_days(history: History, since: date, until: date) -> list[date]:
    """The days of vintages. Figures of a source without any count on the next of these days."""
    parts = [*history.predictors.parts, *history.target.data.parts]
    if not any(part.vintages for part in history.predictors.parts):
        return []
    days: set[date] = set()
    newest = date.min
    for part in parts:
        own: Sequence[date] = part.record.release_days().tolist()
        own = [day for day in own if since <= day <= until]
        days.update(own if part.vintages else ())
        newest = max([newest, *own[-1:]])
    return sorted(days | {newest}) if days else []


def _known(history: History, period: Period, day: date) -> InformationSet | None:
    try:
        return history.origin(Moment(period, day)).info
    except PencastError as error:
        history.notes.append(f"The tracker has no point for {day}. {error}")
        return None


def _is_open(period: Period, info: InformationSet) -> bool:
    """Whether a nowcast from these data forecasts the period."""
    return info.target.end < period <= max(info.cutoff.last(period.months), info.target.end) + 1
