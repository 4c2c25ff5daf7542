"""Several sources as one body of data, with a complete record of what was known when."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pencast.core.arrays import Days
from pencast.core.errors import PencastError
from pencast.core.messages import listing
from pencast.data.dataset import Dataset
from pencast.data.delays import delay_seen, read_edge, usual_delay
from pencast.data.series import Series
from pencast.data.vintages import Vintages

Published = Dataset | Vintages
Delay = Callable[[Series], int | None]
"""The delay that the user gives a series, if any."""

_STALE_DAYS = 100


@dataclass(frozen=True, eq=False)
class Part:
    """One source of several."""

    label: str
    vintages: Published | None
    delayed: Dataset
    """What is cut by delays: all the data, or before the first vintage that vintage itself."""
    last_day: date
    """The day on which everything in it was known."""
    guessed: bool = False
    """Whether it has no vintages, and some of its delays were read off its edge."""

    @property
    def record(self) -> Published:
        """What says when its figures came out: the vintages, or else the delays."""
        return self.vintages or self.delayed

    @property
    def origin(self) -> str:
        return self.record.origin

    @property
    def first_vintage(self) -> date | None:
        return self.vintages.first_vintage if self.vintages else None

    def stands_in(self, day: date) -> bool:
        """Whether that day lies before the source's first vintage."""
        return self.first_vintage is not None and day < self.first_vintage

    def as_of(self, day: date) -> Dataset:
        return (self.delayed if self.stands_in(day) else self.record).as_of(day)

    def timed(self, day: date) -> Dataset:
        """The same, with the delay that each series' next figure is likely to have."""
        known = self.as_of(day)
        if not self.vintages or self.stands_in(day):
            return known
        days = self.vintages.release_days()
        vintage = days[days <= np.datetime64(day)][-1].item()
        records = self.vintages.series if isinstance(self.vintages, Dataset) else ()
        usual = {series.name: usual_delay(series, day) for series in records if len(series)}
        timed = []
        for one in known.series:
            delay = usual.get(one.name)
            timed.append(one.having(delay=delay_seen(one, vintage) if delay is None else delay))
        return replace(known, series=tuple(timed))


class Joined:
    """Sources by label. Where two have a series of one name, the later one's gets its label."""

    def __init__(self, sources: Mapping[str, Published], stated: Delay) -> None:
        undated = {
            label: _with_delays(source, stated)
            for label, source in sources.items()
            if isinstance(source, Dataset) and not source.first_vintage
        }
        self.parts: list[Part] = []
        self.notes: list[str] = []
        guessed = {label: any(s.delay is None for s in d.series) for label, d in undated.items()}
        if undated:
            edge = read_edge(list(undated.values()))
            undated = dict(zip(undated, edge.datasets, strict=True))
            self.notes += edge.notes
        for label, source in sources.items():
            if label in undated:
                self.parts.append(Part(label, None, undated[label], edge.day, guessed[label]))
            else:
                self.parts.append(_dated(label, source, stated))
        self.origin = listing([part.origin for part in self.parts])
        self.last_day = max(part.last_day for part in self.parts)
        self.first_vintage = max(filter(None, (p.first_vintage for p in self.parts)), default=None)
        """The day from which all the sources that have vintages have one."""

    def as_of(self, day: date) -> Dataset:
        """What was known at the end of that day. This is the only cut that a run makes."""
        return self._merged([part.as_of(day) for part in self.parts], day)

    def delays(self, day: date) -> dict[str, int]:
        """The delay that the next figure of each series is likely to have, as of that day."""
        timed = self._merged([part.timed(day) for part in self.parts], day)
        return {series.name: series.delay or 0 for series in timed.series}

    def _merged(self, cuts: list[Dataset], day: date) -> Dataset:
        series: dict[str, Series] = {}
        notes: list[str] = []
        for part, known in zip(self.parts, cuts, strict=True):
            notes += known.notes
            if twice := [name for name in known.names if name in series]:
                notes.append(
                    f"Series of {part.origin} whose names an earlier source has too are called "
                    f"like {f'{twice[0]} ({part.label})'!r}."
                )
            for one in known.series:
                while one.name in series:
                    one = one.having(name=f"{one.name} ({part.label})")
                series[one.name] = one
            if part.vintages and (day - part.last_day).days > _STALE_DAYS:
                notes.append(f"The last vintage of {part.origin} is that of {part.last_day}.")
        return Dataset(tuple(series.values()), self.origin, tuple(notes))

    def release_days(self) -> Days:
        """The days on which anything was published, from the first vintage of a source with any."""
        days = [part.record.release_days() for part in self.parts]
        return np.unique(np.concatenate(days))

    def caveats(self, first_day: date) -> list[str]:
        """What a run whose origins begin on that day has to say about its sources' timing."""
        return [
            f"{part.origin} has no vintage before {part.first_vintage}. Earlier origins see that "
            "vintage, cut back by publication delays, so they know later revisions and are not in "
            "true real time."
            for part in self.parts
            if part.stands_in(first_day)
        ]


def _with_delays(dataset: Dataset, stated: Delay) -> Dataset:
    series = []
    for one in filter(len, dataset.series):
        delay = stated(one)
        series.append(one if delay is None else one.having(delay=delay))
    if not series:
        raise PencastError(f"There are no numbers in {dataset.origin}. Check its contents.")
    notes = dataset.notes
    if empty := [one.name for one in dataset.series if not len(one)]:
        notes += (f"{dataset.origin} has no figure at all for {listing(empty)}.",)
    return replace(dataset, series=tuple(series), notes=notes)


def _dated(label: str, source: Published, stated: Delay) -> Part:
    day = source.first_vintage
    assert day
    first = _with_delays(source.as_of(day), stated)
    series = (s.having(delay=delay_seen(s, day)) if s.delay is None else s for s in first.series)
    last_day = source.release_days()[-1].item()
    return Part(label, source, replace(first, series=tuple(series)), last_day)
