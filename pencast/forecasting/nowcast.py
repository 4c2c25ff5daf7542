"""Forecasts of the periods that are not yet published, from all that is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args

from pencast.core.errors import PencastError
from pencast.core.limits import Between
from pencast.core.options import within_limits
from pencast.core.registry import Spec
from pencast.core.results import Result
from pencast.core.threads import map_threads, single_threaded_blas
from pencast.data.days import months_later, parse_day
from pencast.data.periods import Period
from pencast.evaluation.densities import BOUNDS
from pencast.forecasting import distribution, provenance, track
from pencast.forecasting.archiving import archived
from pencast.forecasting.calibration import check_calibration, earliest_origin
from pencast.forecasting.desk import breakdowns
from pencast.forecasting.desk.earlier import since_earlier
from pencast.forecasting.desk.estimates import Estimates, Schedule, with_room_for_all
from pencast.forecasting.desk.indicators import indicators
from pencast.forecasting.desk.measures import measures
from pencast.forecasting.desk.scenario import effects, read_scenario, supposed
from pencast.forecasting.desk.tracker import outside_paths, tracker
from pencast.forecasting.desk.upcoming import upcoming
from pencast.forecasting.history import History, Origin
from pencast.forecasting.model import resolve_models
from pencast.forecasting.origins import Moment
from pencast.forecasting.outside import competitors
from pencast.forecasting.seasons import Which

_MOST_OVERDUE_MONTHS = 24
_CURRENT = [*track.KEYS, "forecast", *BOUNDS, "cutoff", "n_errors", "as_of", "day", "p_negative"]


@within_limits
def nowcast(
    predictors: Any,
    target: Any,
    *,
    models: Spec | Sequence[Spec] = ("blend",),
    imputer: Spec = "em",
    as_of: date | str | None = None,
    archive: str | Path | None = None,
    scenario: Any = None,
    outside: Mapping[str, Any] | None = None,
    reestimate: Schedule = "update",
    max_updates: Annotated[int, Between(0, 10_000)] = 260,
    earlier: Any = None,
    earlier_target: Any = None,
    calibration: int = distribution.MEMORY,
    window: int | None = None,
    exclude: Sequence[str] = (),
    transforms: Mapping[str, int] | int | None = None,
    delays: Mapping[str, int] | int | None = None,
    seasonal: Which = "auto",
    year_to_date: Which = "auto",
    target_transform: str = "auto",
    data_start: str | None = None,
    target_start: str | None = None,
    n_jobs: int = 1,
) -> Result:
    """Forecast each unpublished period, up to the one after that of the newest month.

    The horizons follow from the data. Arguments not listed here are those of ``backtest``.

    Args:
        as_of: The day of the forecast; nothing published later is used. By default, all the data.
        archive: A folder that keeps today's data as a vintage, and supplies those of earlier runs.
        scenario: Future values of some predictors, as they would be published: a file or a frame.
        outside: Others' forecasts by label, to be shown beside the tracker.
        reestimate: ``"month"`` or ``"quarter"`` holds the parameters from the eve of each.
        max_updates: The most days in the tracker, which needs vintages. 0 turns it off.
        earlier: An earlier vintage of the predictors. The change in each forecast since then is
            split into new releases, revisions and re-estimation.
        earlier_target: The target as it stood then. By default today's figures, for the periods
            that had ended before the earlier vintage's newest month.
        calibration: How many past forecasts, each made at the same point of the calendar as
            today's, give the errors from which the intervals come.

    Returns:
        The tables ``nowcast``, ``contributions``, ``supports``, ``series``, ``forecasts`` (past
        and present), ``quantiles``, ``measures``, ``upcoming`` and ``indicators``. Vintages add
        ``tracker`` and ``updates``, an earlier file ``news`` and ``changes``, and the arguments
        ``scenario`` and ``outside`` a table each.
    """
    check_calibration(calibration)
    if earlier is None and earlier_target is not None:
        raise PencastError("earlier_target needs earlier, the predictors of the same day.")
    if reestimate not in get_args(Schedule):
        raise PencastError(f"reestimate={reestimate} is unknown. Use update, month or quarter.")
    chosen = resolve_models(models)
    others = competitors(outside, list(chosen))
    scenario = None if scenario is None else read_scenario(scenario)
    today = predictors, target
    stored: list[str] = []
    if archive is not None:
        as_of = date.today() if as_of is None else parse_day(as_of, "as_of")
        *sources, stored = archived(archive, predictors, target, as_of)
        today = (sources[0], sources[1])
    history_of = partial(
        History,
        imputer=imputer,
        window=window,
        exclude=exclude,
        transforms=transforms,
        target_transform=target_transform,
        delays=delays,
        seasonal=seasonal,
        year_to_date=year_to_date,
        data_start=data_start,
        target_start=target_start,
    )
    history = history_of(*today)
    history.notes += stored
    moment, periods = _unpublished(history, as_of)
    looking_back = calibration + len(periods) - 1 if calibration else 0
    origins = _origins(history, moment, looking_back, n_jobs)
    now = origins[-1].info
    figures = supposed(scenario, now, periods[-1], history) if scenario else None

    estimates = {label: Estimates(history, model, reestimate) for label, model in chosen.items()}
    pieces, latest = _forecasts(history, origins, periods, estimates, calibration, n_jobs)
    forecasts = track.stack(pieces, "forecasts")
    used = provenance.series_used(origins[-1:])
    tables = {
        "nowcast": forecasts.filter(as_of=moment.day).select(_CURRENT),
        "contributions": breakdowns.contributions(latest),
        "forecasts": forecasts,
        "supports": track.stack(pieces, "supports"),
        "series": used.series,
        "quantiles": track.stack(pieces, "quantiles").filter(as_of=moment.day),
        "indicators": indicators(now),
    }
    if now.target_transform != "none":
        paths = {label: [(p, latest[label, p].forecast) for p in periods] for label in chosen}
        tables["measures"] = measures(now, paths)
    with single_threaded_blas():
        roomy = with_room_for_all(history, chosen, now, periods, n_jobs)
        tables["upcoming"] = upcoming(history, now, roomy)
        if figures:
            tables["scenario"] = effects(history, figures, latest, roomy)
        if max_updates:
            tables |= tracker(history, estimates, latest, now, max_updates, n_jobs)
        if others:
            tables["outside"] = outside_paths(others, now, periods[-1], history.notes)
        if earlier is not None:
            then = history_of(earlier, target if earlier_target is None else earlier_target)
            own_target = earlier_target is not None
            tables |= since_earlier(then, own_target, history, now, estimates, latest)
        tables |= breakdowns.models_own(latest, tables)
    if calibration and tables["nowcast"]["lower_90"].has_nulls():
        history.notes.append(
            f"Intervals need {distribution.MIN_ERRORS} past errors. Give a longer sample or a "
            "larger calibration."
        )
    history.notes += history.caveats(moment.day, origins[0].info.as_of, by_day=as_of is not None)
    meta = provenance.describe_run(history, chosen) | {
        "target_through": str(periods[0] - 1),
        "reestimate": reestimate,
        "by_day": as_of is not None or history.predictors.first_vintage is not None,
    }
    return Result("nowcast", tables, meta, provenance.collect_notes(history, [used, *pieces]))


def _forecasts(
    history: History,
    origins: Sequence[Origin],
    periods: Sequence[Period],
    estimates: Mapping[str, Estimates],
    calibration: int,
    n_jobs: int,
) -> tuple[list[Result], track.Latest]:
    """Today's forecasts, each after the past ones whose errors give it a distribution."""
    pieces, latest = [], {}
    outcomes = history.target.outcomes([o.info.period for o in origins[:-1]], "first")
    for label, own in estimates.items():
        for ahead, period in enumerate(periods):
            # Each period looks back on the same number of published outcomes.
            recent = origins[-(calibration + ahead + 1 if calibration else 1) :]
            infos = [replace(origin.info, period=origin.info.period + ahead) for origin in recent]
            infos = [info for info in infos[:-1] if info.period < periods[0]] + infos[-1:]
            horizon = str(infos[-1].horizon)
            if own.holds:
                steps = track.run(own.model, infos[:-1], horizon, n_jobs)
                held = latest[label, period] = own.step(infos[-1])
                # Held parameters come with data of another shape, but the record is of today's.
                last = replace(held, info=infos[-1], seen=held.info)
            else:
                *steps, last = track.run(own.model, infos, horizon, n_jobs)
                latest[label, period] = last
            steps = [step for step in steps if step.info.period in outcomes] + [last]
            since = steps[0].info.period
            pieces.append(
                track.tabulate(label, horizon, steps, outcomes, outcomes, calibration, since)
            )
    return pieces, latest


def _unpublished(history: History, as_of: date | str | None) -> tuple[Moment, list[Period]]:
    """The day of the forecast, and the periods that are open on it."""
    target, day = history.target, history.predictors.last_day
    if target.first_vintage:
        day = max(day, target.data.last_day)
    vintages = [p.last_day for p in (*history.predictors.parts, *target.data.parts) if p.vintages]
    if as_of is None and target.first_vintage and day > months_later(max(vintages), 12):
        as_of = max(vintages)
        history.notes.append(
            f"The forecast is as of {as_of}, the day of the last vintage, although other data run "
            "on for over a year. as_of sets the day."
        )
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
