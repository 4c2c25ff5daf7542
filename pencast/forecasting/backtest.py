"""Forecasts made at past origins from what was known then, and their scores."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import polars as pl

from pencast.core.checkpoints import NO_CHECKPOINTS, Checkpoints
from pencast.core.errors import PencastError
from pencast.core.registry import Spec
from pencast.core.results import Result
from pencast.data.periods import Period
from pencast.evaluation.scores import parse_samples, score
from pencast.forecasting import provenance, track
from pencast.forecasting.archiving import archived
from pencast.forecasting.calibration import check_calibration, earliest_origin
from pencast.forecasting.history import History
from pencast.forecasting.information import InformationSet
from pencast.forecasting.model import label_of, resolve_model, resolve_models
from pencast.forecasting.origins import Moment, timings
from pencast.forecasting.outside import Outside, competitors
from pencast.forecasting.seasons import Which
from pencast.forecasting.span import caveats, evaluation_span, still_open


def backtest(
    predictors: Any,
    target: Any,
    *,
    models: Spec | Sequence[Spec] = ("mcp",),
    horizons: Any = None,
    days: Any = None,
    benchmark: Spec = "ar",
    imputer: Spec = "em",
    start: str | None = None,
    end: str | None = None,
    window: int | None = None,
    edge: Literal["ragged", "complete"] = "ragged",
    samples: Mapping[str, str] | None = None,
    exclude: Sequence[str] = (),
    transforms: Mapping[str, int] | int | None = None,
    delays: Mapping[str, int] | int | None = None,
    seasonal: Which = "auto",
    year_to_date: Which = "auto",
    target_transform: str = "auto",
    data_start: str | None = None,
    target_start: str | None = None,
    actuals: Literal["first", "latest"] = "first",
    outside: Mapping[str, Any] | None = None,
    archive: str | Path | None = None,
    calibration: int = 0,
    peek: bool = False,
    n_jobs: int = 1,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
) -> Result:
    """Forecast each period from ``start`` to ``end`` out of sample, and score the forecasts.

    Args:
        predictors: Series before transformation, of any frequency: a polars or pandas frame with
            dates, a source or its name, a ``Panel`` or a ``Dataset``, or a list of these. With
            vintages, each origin sees those of its day.
        target: The one series to forecast, a level or a rate, in the same forms.
        models: Names such as ``"mcp"``, ``"post_lasso"`` or ``"blend"``, or model objects.
        horizons: In periods of the target: at ``"1/3"`` a quarter's last month is still unknown.
            Without ``days``, the default is 0.
        days: Origins as days from the last day of the period forecast: for the third quarter, -15
            is 15 September and 22 is 22 October.
        benchmark: The model that scores are relative to.
        imputer: Fills what is missing at each origin.
        start: The first period forecast. By default the first 60% of the sample is only trained on.
        end: The last period forecast; by default the last that can be scored.
        window: Train on this many latest periods, rather than on all.
        edge: ``"ragged"`` gives each series without vintages its publication delay.
            ``"complete"`` pretends that there are none.
        samples: Subsamples to score, such as ``{"crisis": "2008Q1..2009Q4"}``.
        exclude: Series not to use.
        transforms: FRED-MD codes by series, or one code for all. They replace the data's own;
            series without one get a code chosen at each origin, from its data alone.
        delays: Days from the end of a period to its publication, by series (the target too), or
            one number for all predictors. By default the data's own, or what their edge shows.
        seasonal: ``"auto"`` adjusts the predictors that are found to be seasonal, and ``"all"`` a
            seasonal target too. Or False, or the names of the series to adjust.
        year_to_date: The running totals to turn into flows: ``"auto"``, False, or their names.
        target_transform: ``"growth"``, ``"difference"``, ``"none"``, or ``"auto"`` to tell a level
            from a rate.
        data_start: The first month of a balanced sample: series that begin later are left out.
        target_start: The first period trained on, with every series kept. By default, when half
            the series have begun.
        actuals: With vintages of the target, which release to score against.
        outside: Others' forecasts by label, each a file or a frame of ``period`` and
            ``forecast``. With a column ``date``, each counts as it stood on the origin's day.
        archive: A folder that keeps today's data as a vintage, and supplies those of earlier runs.
        calibration: Forecasts made before ``start`` so that the first ones have intervals too.
        peek: Let every model know the period before the one forecast, even beyond horizon 1 where
            it was not yet published. Only for reproducing Uematsu and Tanaka's tables.
        n_jobs: Threads, or -1 for all cores. Results do not depend on it.
        checkpoints: Where finished pairs of model and horizon are kept for a resumed run.

    Returns:
        The tables ``forecasts``, ``scores``, ``comparisons``, ``quantiles``, ``supports`` and
        ``series``.
    """
    _require_choice("edge", edge, ("ragged", "complete"))
    _require_choice("actuals", actuals, ("first", "latest"))
    check_calibration(calibration)
    samples = {str(name): str(span) for name, span in (samples or {}).items()}
    parse_samples(samples)
    benchmark = resolve_model(benchmark)
    chosen = resolve_models([*resolve_models(models).values(), benchmark])
    stored: list[str] = []
    if archive is not None:
        predictors, target, stored = archived(archive, predictors, target, date.today())
    history = History(
        predictors,
        target,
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
        ragged=edge == "ragged",
    )
    history.notes += stored
    others = competitors(outside, list(chosen))
    when = timings(horizons, days, history.target.months, history.months, peek)
    first, last = evaluation_span(history, start, end, list(when.values()))
    first_day = min(timing.moment(first).day for timing in when.values())
    warm = min(first, max(first - calibration, earliest_origin(history, first_day)))
    periods = [warm + i for i in range(last - warm + 1)]
    history.check_names(first_day)
    releases = history.target.outcomes(periods, "first")
    outcomes = releases if actuals == "first" else history.target.outcomes(periods, "latest")
    moments = {h: still_open(history, timing, periods, first) for h, timing in when.items()}

    origin = cache(history.origin)

    def info(moment: Moment) -> InformationSet:
        return origin(moment).info

    def pair(label: str, horizon: str) -> Result:
        steps = track.run(chosen[label], moments[horizon], horizon, n_jobs, info)
        return track.tabulate(label, horizon, steps, outcomes, releases, calibration, first)

    def series(horizon: str) -> Result:
        return provenance.series_used([origin(moment) for moment in scored[horizon]])

    scored = {h: [m for m in some if m.period >= first] for h, some in moments.items()}
    rivals = [_outside_rows(label, other, scored, outcomes) for label, other in others.items()]
    pairs, used = [], []
    for horizon in when:
        for label in chosen:
            key = f"model {label} {horizon}"
            pairs.append(checkpoints.piece(key, partial(pair, label, horizon)))
        used.append(checkpoints.piece(f"series {horizon}", partial(series, horizon)))
        origin.cache_clear()

    forecasts = pl.concat([track.stack(pairs, "forecasts"), *rivals])
    tables = {
        "forecasts": forecasts,
        **score(forecasts, label_of(benchmark), samples),
        "quantiles": track.stack(pairs, "quantiles"),
        "supports": track.stack(pairs, "supports"),
        "series": track.stack(used, "series").unique("series", keep="first", maintain_order=True),
    }
    meta = provenance.describe_run(history, chosen)
    meta |= {"benchmark": label_of(benchmark), "samples": samples}
    warm_day = min(timing.moment(warm).day for timing in when.values())
    history.notes += history.caveats(first_day, warm_day, by_day=days is not None)
    history.notes += caveats(history, actuals, first, list(when.values()))
    history.notes += [
        f"The sample {name} ({span}) has no scores, since no forecast falls in it."
        for name, span in samples.items()
        if name not in tables["scores"]["sample"]
    ]
    if (undated := [label for label in others if not others[label].dated]) and len(when) > 1:
        history.notes.append(
            f"The forecasts of {', '.join(undated)} are the same at every horizon. They compare "
            "fairly only at the one at which they were made."
        )
    return Result("backtest", tables, meta, provenance.collect_notes(history, used + pairs))


def _outside_rows(
    label: str,
    other: Outside,
    moments: Mapping[str, Sequence[Moment]],
    outcomes: Mapping[Period, float],
) -> pl.DataFrame:
    rows = [
        track.keys(label, horizon, m.period, m.day)
        | {"forecast": value, "actual": outcomes.get(m.period)}
        for horizon, some in moments.items()
        for m in some
        if (value := other.on(m.period, m.day)) is not None
    ]
    if not rows:
        periods = [moment.period for some in moments.values() for moment in some]
        in_time = " that was made by the origin's day" if other.dated else ""
        raise PencastError(
            f"outside.{label} has no forecast from {min(periods)} to {max(periods)}{in_time}. "
            "Check its periods, or change start and end."
        )
    return pl.DataFrame(rows, schema=track.FORECASTS)


def _require_choice(key: str, value: object, choices: tuple[str, str]) -> None:
    if value not in choices:
        raise PencastError(f"{key}={value} is unknown. Use {' or '.join(choices)}.")
