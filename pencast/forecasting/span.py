"""Which periods a backtest can forecast and score."""

from collections.abc import Sequence

from pencast.core.errors import PencastError
from pencast.core.messages import listing
from pencast.data.periods import ANNUAL, MONTHLY, Period
from pencast.forecasting.history import History
from pencast.forecasting.origins import Horizon, Moment, Timing

_TRAINING_SHARE = 0.6


def still_open(
    history: History, timing: Timing, periods: Sequence[Period], first: Period
) -> list[Moment]:
    """The origins, but for days on which the answer was already out."""
    moments = [timing.moment(period) for period in periods]
    if isinstance(timing, Horizon):
        return moments
    target = history.target
    known = {m.period: target.as_of(m.day) for m in moments}
    out = [p for p, levels in known.items() if len(levels) and levels.last_day >= p.last_day]
    scored = [period for period in out if period >= first]
    if len(scored) == periods[-1] - first + 1:
        delay = "" if target.first_vintage else f", or a longer delay with delays.{target.name}="
        raise PencastError(
            f"On {timing.label}, {target.name} is already published for every period. Give an "
            f"earlier day in days={delay}."
        )
    if scored:
        history.notes.append(
            f"On {timing.label}, {target.name} was already published for {listing(scored)}, so "
            "these have no forecast."
        )
    return [moment for moment in moments if moment.period not in out]


def evaluation_span(
    history: History, start: str | None, end: str | None, when: Sequence[Timing]
) -> tuple[Period, Period]:
    """The first and the last period that are forecast."""
    predictors, months = history.predictors, history.target.months
    newest = history.cutoff(history.latest, predictors.last_day)
    latest = min(history.target.final.end, (newest.last() + 1).first(months) - 1)
    if end is None:
        # One source that runs on for years does not stretch the sample of the main one.
        main = max(predictors.parts, key=lambda part: len(part.delayed.series))
        reach = max(series.last_day for series in main.as_of(main.last_day).series)
        last = min(latest, (Period.of(reach, MONTHLY) + 1).first(months) - 1)
    elif (last := Period.parse(end, "end").last(months)) > latest:
        raise PencastError(
            f"end={end} is beyond the data: {history.target.name} runs to "
            f"{history.target.final.end} and the predictors to {newest}. "
            f"Set end={latest} or earlier."
        )
    earliest = history.sample_start(predictors.last_day)
    if start is not None:
        first = Period.parse(start, "start").first(months)
    else:
        split = earliest + int(_TRAINING_SHARE * (last - earliest))
        if predictors.first_vintage:
            dated = Period.of(predictors.first_vintage, months) - 1
            while min(t.moment(dated).day for t in when) < predictors.first_vintage:
                dated += 1
            split = dated if dated <= last else split
        new_year = ((split - 1).last(ANNUAL) + 1).first(months)
        first = new_year if new_year <= last else split
    if not earliest <= first <= last:
        raise PencastError(
            f"Nothing can be forecast from start={first} to end={last}: {predictors.origin} and "
            f"{history.target.origin} allow {earliest} to {latest} at most. Choose a span inside "
            "that, or data that overlap more."
        )
    return first, last


def caveats(history: History, actuals: str, first: Period, when: Sequence[Timing]) -> list[str]:
    """What the scores are against, and in which ways the backtest is not in true real time."""
    target, notes = history.target, []
    if target.first_vintage:
        notes.append(f"Forecasts are scored against the {actuals} release of {target.name}.")
        oldest = Period.of(target.as_of(target.first_vintage).last_day, target.months)
        if actuals == "first" and first < oldest:
            notes.append(
                f"The first releases of {target.name} before {oldest} are not in {target.origin}. "
                f"Those periods are scored against the vintage of {target.first_vintage}."
            )
    revised = [part.origin for part in history.predictors.parts if not part.vintages]
    revised += [] if target.first_vintage else [target.name]
    if 0 < len(revised) <= len(history.predictors.parts):
        notes.append(f"This is not true real time: there are no vintages of {listing(revised)}.")
    steps = target.months // history.months
    if any(isinstance(t, Horizon) and t.peek and t.lead > steps for t in when):
        notes.append(
            f"peek=true: beyond horizon 1 every model, the benchmark too, sees a figure of "
            f"{target.name} that was not yet published, as in the paper."
        )
    return notes
