"""Cuts the data to what was known at an origin. No other code sees both sides of the cut."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from pencast.core.errors import PencastError, suggest
from pencast.core.messages import listing
from pencast.core.options import as_list
from pencast.core.registry import resolve
from pencast.data.dataset import Dataset
from pencast.data.joined import Joined
from pencast.data.panel import Panel
from pencast.data.periods import MONTHLY, UNITS, Period
from pencast.data.series import USUAL_DELAYS, Series
from pencast.forecasting import coverage, preparation
from pencast.forecasting.copies import without_copies
from pencast.forecasting.imputer import Imputer, impute
from pencast.forecasting.information import InformationSet
from pencast.forecasting.inputs import Target, checked_delays, sources_of
from pencast.forecasting.origins import Moment
from pencast.forecasting.seasons import Seasons, Which
from pencast.forecasting.training import Training

_EXCLUDED = "excluded by the user"


@dataclass(frozen=True, eq=False)
class Origin:
    """An information set, and for the user how it came about."""

    info: InformationSet
    chosen: set[str]
    """The series whose transform code nobody gave."""
    left_out: Sequence[tuple[Series, str]]
    """Each with the reason."""
    notes: tuple[str, ...]
    named: Mapping[str, Sequence[str]]
    """The series to which each of these sentences applies."""
    held_back: Sequence[str]
    """The series that go back further than the training sample."""


class History:
    """A run's predictors and target, as a maker of information sets."""

    def __init__(
        self,
        predictors: Any,
        target: Any,
        *,
        imputer: Any,
        window: int | None,
        exclude: Sequence[str],
        transforms: Mapping[str, int] | int | None,
        target_transform: str,
        data_start: object,
        target_start: object,
        delays: Mapping[str, int] | int | None,
        seasonal: Which = "auto",
        year_to_date: Which = "auto",
        ragged: bool = True,
    ) -> None:
        self.imputer: Imputer = resolve("imputer", imputer)
        self._exclude = [str(name) for name in as_list(exclude)]
        self._codes = _checked_codes(transforms)
        self.seasons = Seasons.of(seasonal, year_to_date)
        stated = checked_delays(delays)
        self._delays = stated if isinstance(stated, Mapping) else {}

        def delay(series: Series) -> int | None:
            if not ragged:
                return 0
            return stated if isinstance(stated, int) else stated.get(series.name)

        sources = sources_of(predictors)
        self.predictors = Joined(sources, delay)
        self.sources = [{"origin": s.origin, "hash": s.digest()} for s in sources.values()]
        # A file's edge tells of the target's delay only beside undated predictors of the same day.
        undated = [part.last_day for part in self.predictors.parts if not part.vintages]
        edge = undated[0] if undated and ragged and not self.predictors.first_vintage else None
        self.target = Target(target, target_transform, self._delays, edge, self.seasons.target)
        self.latest = self.predictors.as_of(self.predictors.last_day)
        self.months = max(min(series.months for series in self.latest.series), MONTHLY)
        if self.months > self.target.months:
            raise PencastError(
                f"{self.predictors.origin} has a row for each {UNITS[self.months]} and the target "
                f"one for each {UNITS[self.target.months]}. Some predictors must be at least as "
                "frequent as the target; check that the two are not swapped."
            )
        self.notes = [*self.target.notes, *(self.predictors.notes if ragged else ())]
        self._training = Training(self.target, self.months, window, data_start, target_start)

    def check_names(self, first_day: date) -> None:
        """Refuse a setting that names a series which the data have neither then nor at the end."""
        known = {*self.latest.names, *self.predictors.as_of(first_day).names}
        known |= {name for part in self.predictors.parts for name in part.delayed.names}
        known |= {f"{self.target.name} (predictor)"} if self.target.name in known else set()
        settings: dict[str, Iterable[str]] = {
            "exclude": self._exclude,
            "transforms": self._codes if isinstance(self._codes, Mapping) else (),
            "delays": self._delays.keys() - {self.target.name},
            **{key: names - {self.target.name} for key, names in self.seasons.names().items()},
        }
        for key, names in settings.items():
            for name in names:
                if name not in known:
                    raise PencastError(
                        f"{key} names {name!r}, which is not in {self.predictors.origin}. "
                        + suggest(str(name), known)
                    )

    def caveats(self, first_day: date, calibration_day: date, by_day: bool) -> list[str]:
        """What was assumed about the days on which figures came out, from these days on."""
        target = self.target
        notes = [*self.predictors.caveats(first_day), *target.data.caveats(first_day)]
        parts = [*self.predictors.parts, *target.data.parts]
        if not notes and (early := [p.origin for p in parts if p.stands_in(calibration_day)]):
            notes.append(
                "The past forecasts behind the intervals go back before the first vintage of "
                f"{listing(list(dict.fromkeys(early)))}. There delays stand in, on revised figures."
            )
        if by_day and (guessed := [p.origin for p in self.predictors.parts if p.guessed]):
            notes.append(
                f"Publication delays were read off the edge of {listing(guessed)}. The table of "
                "series has them; set others with delays= or a row Delay in the file."
            )
        if target.guessed and (by_day or target.delay > USUAL_DELAYS["monthly"]):
            notes.append(
                f"{target.name} counts as published {target.delay} days after its "
                f"{UNITS[target.months]}. delays.{target.name}=DAYS sets this."
            )
        return notes

    def sample_start(self, day: date) -> Period:
        """About where training begins, as far as the data of that day tell."""
        levels = self.target.as_of(day) or self.target.levels
        return self._training.first_period(self.predictors.as_of(day), levels)

    def cutoff(self, known: Dataset, day: date) -> Period:
        """The newest month with a figure. One known in advance does not take it past the day."""
        ends = [one.month_indices.item(-1) for one in known.series if one.months <= self.months]
        if not ends:
            raise PencastError(
                f"Nothing in {self.predictors.origin} was published by {day}. Choose a later "
                "start or day, or a smaller calibration."
            )
        return min(Period(MONTHLY, max(ends)), Period.of(day, MONTHLY)).last(self.months)

    def origin(self, moment: Moment) -> Origin:
        """What was known at that moment."""
        known, target = self._cut(moment)
        cutoff = moment.cutoff or self.cutoff(known, moment.day)
        notes = list(known.notes)
        if moment.cutoff and (newest := self.cutoff(known, moment.day)) < cutoff:
            notes.append(f"No vintage reaches {cutoff}, so the one that ends in {newest} was used.")

        known, left_out = self._without_excluded(known)
        known, copies = without_copies(known, target)
        known, namesake = self._without_excluded(known)
        left_out += [(s, "is the target itself; model.target_lags adds its past") for s in copies]
        left_out += namesake
        self._require_series(known.series, cutoff)
        if (renamed := f"{target.name} (predictor)") in known.names:
            notes.append(
                f"A predictor has the target's name but other figures. It is used as {renamed!r}; "
                "exclude that if it is the target after all."
            )
        known, target, named, on_target = self.seasons.applied(known, target)
        notes += on_target
        codes = self._codes
        given = codes if isinstance(codes, Mapping) else dict.fromkeys(known.names, codes)
        levels, chosen = preparation.with_codes(known, self.months, given)
        ready = preparation.transformed(levels.series, self.months)

        observed = ready.panel.between(end=cutoff)
        start, growth = self._training.sample(observed, target)
        reasons = coverage.unusable(observed, start, self._training.balanced)
        for series in ready.own_frequency:
            if series.months and (reason := coverage.why_unusable(series, cutoff)):
                reasons[series.name] = reason
        left_out += [(levels[name], reason) for name, reason in reasons.items()]
        levels = levels.select([name for name in levels.names if name not in reasons])
        self._require_series(levels.series, cutoff)
        info = self._assemble(ready, levels, growth, target, start, cutoff, moment)
        held_back = self._training.held_back(start, levels.series, target)
        named |= {what: list(names) for what, names in ready.named.items()}
        return Origin(info, chosen, left_out, (*notes, *ready.notes), named, held_back)

    def restated(self, like: InformationSet, levels: Dataset, target: Series) -> InformationSet:
        """Other figures of the same series, in the shape of ``like`` and with its codes."""
        series = tuple(levels[s.name].having(code=s.code) for s in like.levels.series)
        ready = preparation.transformed(series, self.months)
        growth = self.target.transformed(target).between(like.target.start, like.target.end)
        moment = Moment(like.period, like.as_of)
        levels = replace(levels, series=series)
        start = like.observed.start
        return self._assemble(ready, levels, growth, target, start, like.cutoff, moment)

    def _cut(self, moment: Moment) -> tuple[Dataset, Series]:
        known = self.predictors.as_of(moment.day)
        target = self.target.as_of(moment.day)
        before = (moment.period - 1).last_day
        if moment.peek and not self.target.first_vintage:
            target = self.target.levels
        if moment.cutoff:
            # A horizon hides what lies beyond its cut-off, and what comes out with the answer.
            last = moment.cutoff.last_day
            slower = min(last, before) if self.target.months > self.months else last
            cut = (s.through(slower if s.months > self.months else last) for s in known.series)
            known = replace(known, series=tuple(filter(len, cut)))
        return known, target.through(before)

    def _without_excluded(self, known: Dataset) -> tuple[Dataset, list[tuple[Series, str]]]:
        if not (gone := [(s, _EXCLUDED) for s in known.series if s.name in self._exclude]):
            return known, []
        return known.select([name for name in known.names if name not in self._exclude]), gone

    def _require_series(self, series: Sequence[Series], cutoff: Period) -> None:
        if not any(one.months <= self.months for one in series):
            remedy = "a later data_start" if self._training.balanced else "other predictors"
            raise PencastError(
                f"No series of {self.predictors.origin} can be used at {cutoff}: each is excluded, "
                f"has ended, or is {self.target.name} itself. Exclude fewer, or choose {remedy}."
            )

    def _assemble(
        self,
        ready: preparation.Transformed,
        levels: Dataset,
        target: Panel,
        target_levels: Series,
        start: Period,
        cutoff: Period,
        moment: Moment,
    ) -> InformationSet:
        """Impute, and lock the arrays, which several models share."""
        used = set(levels.names)
        names = tuple(name for name in ready.panel.names if name in used)
        observed = ready.panel if names == ready.panel.names else ready.panel.select(names)
        # Notes were written about the whole file, the future included.
        observed = replace(observed.between(start, cutoff), notes=(), origin=levels.origin)
        own = tuple(series for series in ready.own_frequency if series.name in used)
        arrays = [
            observed.values,
            target.values,
            *(s.values for s in (target_levels, *own, *levels.series)),
        ]
        for values in arrays:
            values.setflags(write=False)
        return InformationSet(
            observed,
            impute(self.imputer, observed),
            replace(target, notes=()),
            moment.period,
            as_of=moment.day,
            own_frequency=own,
            levels=replace(levels, notes=()),
            target_levels=target_levels,
            target_transform=self.target.how,
        )


def _checked_codes(codes: Mapping[str, int] | int | None) -> Mapping[str, int] | int:
    given = {} if codes is None else codes
    for name, code in given.items() if isinstance(given, Mapping) else [("every series", given)]:
        if code not in range(1, 8):
            raise PencastError(f"transforms gives {name} the code {code!r}. Use 1 to 7.")
    return given
