"""The record of what a run used: its series, data and models."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any

import polars as pl

from pencast.core.messages import listing
from pencast.core.options import plain
from pencast.core.results import Result
from pencast.data.periods import Period
from pencast.data.series import Series
from pencast.data.transforms import describe
from pencast.forecasting.history import History, Origin
from pencast.forecasting.model import Model

SERIES: dict[str, Any] = {
    **dict.fromkeys(["series", "description", "group", "transform", "left_out"], pl.String),
    **dict.fromkeys(["frequency", "start"], pl.String),
    "delay": pl.Int64,
}


def series_used(origins: Sequence[Origin]) -> Result:
    """Every series met at these origins, as the last of them had it, and the notes on them."""
    newest: dict[str, Series] = {}
    reasons: dict[str, str] = {}
    used: Counter[str] = Counter()
    for origin in reversed(origins):
        used.update(origin.info.levels.names)
        reasons = {series.name: why for series, why in origin.left_out} | reasons
        for series in (*origin.info.levels.series, *(series for series, _ in origin.left_out)):
            newest.setdefault(series.name, series)
    for name in reasons.keys() & used.keys():
        reasons[name] += f"; used at {used[name]} of {len(origins)} origins"
    rows = [_row(series, reasons.get(name)) for name, series in newest.items()]
    notes = [note for origin in origins for note in origin.notes]
    named: dict[str, dict[str, None]] = defaultdict(dict)
    for origin in origins:
        for what, names in origin.named.items():
            named[what] |= dict.fromkeys(names)
    notes += [f"{what}: {listing(sorted(names), 100)}." for what, names in named.items() if names]
    notes += _sample_note(origins[-1])
    table = pl.DataFrame(rows, schema=SERIES, orient="row")
    return Result(
        "backtest", {"series": table}, {"codes": _codes(origins)}, (*dict.fromkeys(notes),)
    )


def describe_run(history: History, models: Mapping[str, Model]) -> dict[str, Any]:
    """The facts that backtests and nowcasts alike keep in ``Result.meta``."""
    hashes = [source["hash"] for source in history.sources]
    return {
        "target": history.target.name,
        "units": history.target.units,
        "target_transform": history.target.how,
        "data": history.predictors.origin,
        "data_hash": hashes[0] if len(hashes) == 1 else sha256(repr(hashes).encode()).hexdigest(),
        "sources": history.sources,
        "target_data": history.target.origin,
        "target_hash": history.target.digest,
        "imputer": plain(history.imputer),
        "models": {label: plain(model) for label, model in models.items()},
    }


def collect_notes(history: History, pieces: Sequence[Result]) -> tuple[str, ...]:
    """Every note of the run, once."""
    chosen = _chosen_note([piece.meta["codes"] for piece in pieces if "codes" in piece.meta])
    notes = [*history.notes, *chosen, *(note for piece in pieces for note in piece.notes)]
    return tuple(dict.fromkeys(notes))


def _row(series: Series, left_out: str | None) -> tuple[Any, ...]:
    first = series.days[0].item()
    start = Period.of(first, series.months) if series.months else first
    transform = describe(series.code) if series.code else None
    facts = series.description, series.group, transform, left_out, series.frequency
    return series.name, *facts, str(start), series.delay


def _codes(origins: Sequence[Origin]) -> dict[str, list[int]]:
    """The codes chosen for each series that had none, the latest first."""
    codes: dict[str, dict[int, None]] = defaultdict(dict)
    for origin in reversed(origins):
        for series in origin.info.levels.series:
            if series.name in origin.chosen and series.code:
                codes[series.name][series.code] = None
    return {name: list(found) for name, found in codes.items()}


def _chosen_note(runs: Sequence[Mapping[str, list[int]]]) -> list[str]:
    codes: dict[str, list[int]] = defaultdict(list)
    for run in runs:
        for name, found in run.items():
            codes[name] += found
    if not codes:
        return []
    parts = [
        f"{describe(code)} for {listing([name for name in codes if codes[name][0] == code])}"
        for code in sorted({found[0] for found in codes.values()})
    ]
    changed = [name for name, found in codes.items() if len(set(found)) > 1]
    notes = [
        f"Transforms were chosen from the data known at the time: {'; '.join(parts)}. "
        "Set others with transforms= or a row of codes in the file."
    ]
    if changed:
        notes.append(f"At earlier origins another transform was chosen for {listing(changed)}.")
    return notes


def _sample_note(origin: Origin) -> list[str]:
    if not origin.held_back:
        return []
    return [
        f"Training begins in {origin.info.target.start}, once half the series have begun. "
        f"{listing(origin.held_back)} and the target go back further; target_start trains on more."
    ]
