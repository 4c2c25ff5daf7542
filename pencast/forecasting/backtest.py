"""Forecasts made at past origins from what was known then, and their scores."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import Any, Literal

import polars as pl

from pencast.core.checkpoints import NO_CHECKPOINTS, Checkpoints
from pencast.core.errors import PencastError
from pencast.core.options import as_list
from pencast.core.registry import Spec
from pencast.core.results import Result
from pencast.core.threads import map_threads
from pencast.data.periods import ANNUAL, Period
from pencast.evaluation.scores import parse_samples, score
from pencast.forecasting import provenance, track
from pencast.forecasting.calibration import check_calibration, earliest_origin
from pencast.forecasting.history import History, Origin
from pencast.forecasting.information import lead_of
from pencast.forecasting.model import label_of, resolve_model, resolve_models
from pencast.forecasting.outside import outside_forecasts

_TRAINING_SHARE = 0.6


def backtest(
    predictors: Any,
    target: Any,
    *,
    models: Spec | Sequence[Spec] = ("mcp",),
    horizons: Any = (0,),
    benchmark: Spec = "ar",
    imputer: Spec = "em",
    start: str | None = None,
    end: str | None = None,
    window: int | None = None,
    edge: Literal["ragged", "complete"] = "ragged",
    samples: Mapping[str, str] | None = None,
    exclude: Sequence[str] = (),
    transforms: Mapping[str, int] | int | None = None,
    target_transform: str = "auto",
    data_start: str | None = None,
    target_start: str | None = None,
    actuals: Literal["first", "latest"] = "first",
    outside: Mapping[str, Any] | None = None,
    calibration: int = 0,
    peek: bool = False,
    n_jobs: int = 1,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
) -> Result:
    """Forecast each period from ``start`` to ``end`` out of sample, and score the forecasts.

    Args:
        predictors: Monthly series before transformation: a polars or pandas frame with dates, a
            source or its name, or a ``Panel``. With vintages, each origin sees those of its day.
        target: The one series to forecast, a level or a rate, in the same forms.
        models: Names such as ``"mcp"``, ``"post_lasso"`` or ``"blend"``, or model objects.
        horizons: In periods of the target: at ``"1/3"`` a quarter's last month is still unknown.
        benchmark: The model that scores are relative to.
        imputer: Fills what is missing at each origin.
        start: The first period forecast. By default the first 60% of the sample is only trained on.
        end: The last period forecast; by default the last that can be scored.
        window: Train on this many latest periods, rather than on all.
        edge: ``"ragged"`` gives each series, at every origin, the delay that it has at the end of
            the data. ``"complete"`` pretends that there are no delays.
        samples: Subsamples to score, such as ``{"crisis": "2008Q1..2009Q4"}``.
        exclude: Series not to use.
        transforms: FRED-MD codes by series, or one code for all. They replace the data's own;
            series without one get a code chosen on the data of the first origin.
        target_transform: ``"growth"``, ``"difference"``, ``"none"``, or ``"auto"`` to tell a level
            from a rate.
        data_start: The first month used; series that begin later are left out. By default, when
            most series have begun.
        target_start: The first period of the target used.
        actuals: With vintages of the target, which release to score against.
        outside: Others' forecasts by label, each a frame of ``period`` and ``forecast``.
        calibration: Forecasts made before ``start`` so that the first ones have intervals too.
        peek: Let every model know the period before the one forecast, even beyond horizon 1 where
            it was not yet published. Only for reproducing Uematsu and Tanaka's tables.
        n_jobs: Threads, or -1 for all cores. Results do not depend on it.
        checkpoints: Where finished pairs of model and horizon are kept for a resumed run.

    Returns:
        The tables ``forecasts``, ``scores``, ``comparisons``, ``supports`` and ``series``.
    """
    _require_choice("edge", edge, ("ragged", "complete"))
    _require_choice("actuals", actuals, ("first", "latest"))
    check_calibration(calibration)
    samples = {str(name): str(span) for name, span in (samples or {}).items()}
    parse_samples(samples)
    benchmark = resolve_model(benchmark)
    chosen = resolve_models([*resolve_models(models).values(), benchmark])
    history = History(
        predictors,
        target,
        imputer=imputer,
        window=window,
        exclude=exclude,
        transforms=transforms,
        target_transform=target_transform,
        data_start=data_start,
        target_start=target_start,
        ragged=edge == "ragged",
    )
    leads = _leads(horizons, history)
    first, last = _evaluation_span(history, start, end, max(leads.values()))
    warm = min(first, max(first - calibration, earliest_origin(history)))
    periods = [warm + i for i in range(last - warm + 1)]
    history.begin(warm.last(history.predictors.months) - max(leads.values()))
    releases = history.target.outcomes(periods, "first")
    outcomes = releases if actuals == "first" else history.target.outcomes(periods, "latest")
    scored = {period: outcomes.get(period) for period in periods if period >= first}
    others = outside_forecasts(outside or {}, list(chosen), list(leads), scored)

    @cache
    def origins(horizon: str) -> list[Origin]:
        make = partial(_origin, history, leads[horizon], peek)
        return map_threads(make, periods, n_jobs, f"information sets, h = {horizon}")

    def pair(label: str, horizon: str) -> Result:
        steps = track.run(chosen[label], [origin.info for origin in origins(horizon)], n_jobs)
        return track.tabulate(label, steps, outcomes, releases, calibration, first)

    def series(horizon: str) -> Result:
        return provenance.series_used(origins(horizon)[first - warm :])

    pairs, used = [], []
    for horizon in leads:
        used.append(checkpoints.piece(f"series {horizon}", partial(series, horizon)))
        for label in chosen:
            key = f"model {label} {horizon}"
            pairs.append(checkpoints.piece(key, partial(pair, label, horizon)))
        origins.cache_clear()

    forecasts = pl.concat([track.stack(pairs, "forecasts"), others])
    tables = {
        "forecasts": forecasts,
        **score(forecasts, label_of(benchmark), samples),
        "supports": track.stack(pairs, "supports"),
        "series": track.stack(used, "series").unique("series", keep="first", maintain_order=True),
    }
    meta = provenance.describe_run(history, chosen)
    meta |= {"benchmark": label_of(benchmark), "samples": samples}
    history.notes += _caveats(history, actuals, peek and max(map(Fraction, leads)) > 1)
    history.notes += [
        f"The sample {name} ({span}) has no scores, since no forecast falls in it."
        for name, span in samples.items()
        if name not in tables["scores"]["sample"]
    ]
    if outside and len(leads) > 1:
        history.notes.append(
            f"The forecasts of {', '.join(outside)} are the same at every horizon. They compare "
            "fairly only at the one at which they were made."
        )
    return Result("backtest", tables, meta, provenance.collect_notes(history, used + pairs))


def _origin(history: History, lead: int, peek: bool, period: Period) -> Origin:
    cutoff = period.last(history.predictors.months) - lead
    last_ended = (cutoff.last() + 1).first(period.months) - 1
    return history.origin(period, cutoff, period - 1 if peek else min(period - 1, last_ended))


def _leads(horizons: Any, history: History) -> dict[str, int]:
    """Each horizon, as it is written in results, with its lead in months."""
    lengths = history.target.months, history.predictors.months
    leads = [lead_of(horizon, *lengths) for horizon in as_list(horizons)]
    if not leads:
        raise PencastError("horizon is empty. Give at least one, such as 0 or 1/3.")
    return {str(Fraction(lead * lengths[1], lengths[0])): lead for lead in leads}


def _evaluation_span(
    history: History, start: str | None, end: str | None, lead: int
) -> tuple[Period, Period]:
    predictors, months = history.predictors, history.target.months
    latest = min(history.target.final.end, (predictors.latest.end.last() + 1).first(months) - 1)
    last = latest if end is None else Period.parse(end, "end").last(months)
    if last > latest:
        raise PencastError(
            f"end={end} is beyond the data: {history.target.name} runs to "
            f"{history.target.final.end} and the predictors to {predictors.latest.end}. "
            f"Set end={latest} or earlier."
        )
    earliest = history.sample_start()
    if predictors.vintages:
        oldest_cutoff = (predictors.vintages.months[0] - 1).first(predictors.months)
        earliest = (oldest_cutoff + lead).last(months)
    if start is None:
        split = earliest + (0 if predictors.vintages else int(_TRAINING_SHARE * (last - earliest)))
        new_year = ((split - 1).last(ANNUAL) + 1).first(months)
        first = new_year if new_year <= last else split
    else:
        first = Period.parse(start, "start").first(months)
    if not earliest <= first <= last:
        raise PencastError(
            f"Nothing can be forecast from start={first} to end={last}: {predictors.origin} and "
            f"{history.target.origin} allow {earliest} to {latest} at most. Choose a span inside "
            "that, or data that overlap more."
        )
    return first, last


def _caveats(history: History, actuals: str, peeked: bool) -> list[str]:
    name, notes = history.target.name, []
    if history.target.vintages:
        notes.append(f"Forecasts are scored against the {actuals} release of {name}.")
    if bool(history.predictors.vintages) != bool(history.target.vintages):
        revised = name if history.predictors.vintages else "the predictors"
        notes.append(f"This is not true real time: there are no vintages of {revised}.")
    if peeked:
        notes.append(
            f"peek=true: beyond horizon 1 every model, the benchmark too, sees a figure of {name} "
            "that was not yet published, as in the paper."
        )
    return notes


def _require_choice(key: str, value: object, choices: tuple[str, str]) -> None:
    if value not in choices:
        raise PencastError(f"{key}={value} is unknown. Use {' or '.join(choices)}.")
