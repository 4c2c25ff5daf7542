"""The record of what a run used: its series, data and models."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from pencast.core.options import plain
from pencast.core.results import Result
from pencast.data.transforms import describe
from pencast.forecasting.history import History, Origin
from pencast.forecasting.model import Model

SERIES = dict.fromkeys(["series", "description", "group", "transform", "left_out"], pl.String)


def series_used(origins: Sequence[Origin]) -> Result:
    """Every series met at these origins, and the notes on reading and transforming them."""
    facts: dict[str, tuple[str | None, str | None, str]] = {}
    reasons: dict[str, str] = {}
    used: Counter[str] = Counter()
    for origin in reversed(origins):
        panel = origin.info.observed
        used.update(panel.names)
        reasons = {**origin.left_out, **reasons}
        for name in (*panel.names, *origin.left_out):
            if name not in facts and name in origin.codes:
                code = describe(origin.codes[name])
                facts[name] = (panel.descriptions.get(name), panel.groups.get(name), code)
    for name in reasons.keys() & used.keys():
        reasons[name] += f"; used at {used[name]} of {len(origins)} origins"
    rows = [(name, *known, reasons.get(name)) for name, known in facts.items()]
    notes = dict.fromkeys(note for origin in origins for note in origin.notes)
    table = pl.DataFrame(rows, schema=SERIES, orient="row")
    return Result("backtest", {"series": table}, notes=tuple(notes))


def describe_run(history: History, models: Mapping[str, Model]) -> dict[str, Any]:
    """The facts that backtests and nowcasts alike keep in ``Result.meta``."""
    return {
        "target": history.target.name,
        "units": history.target.units,
        "data": history.predictors.origin,
        "data_hash": history.predictors.digest,
        "target_data": history.target.origin,
        "target_hash": history.target.digest,
        "imputer": plain(history.imputer),
        "models": {label: plain(model) for label, model in models.items()},
    }


def collect_notes(history: History, pieces: Sequence[Result]) -> tuple[str, ...]:
    """Every note of the run, once."""
    return tuple(dict.fromkeys([*history.notes, *(n for piece in pieces for n in piece.notes)]))
