"""From an SDMX data message to its series."""

import io
import logging
import re
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from pencast.api import Dataset, Document, PencastError, Series, read_dataset

Key = tuple[tuple[str, str], ...]

_TIME = ("TIME_PERIOD", "TIME")
_TITLES = ("TITLE", "TITLE_EN", "TITLE_TS", "BBK_TITLE_ENG", "TITLE_COMPL")


def library() -> Any:
    """The package sdmx1, which is an extra."""
    try:
        import sdmx
    except ImportError:
        raise PencastError(
            "The source 'sdmx' needs the package sdmx1: pip install sdmx1. Or download the data "
            "as CSV and use data=file."
        ) from None
    # It warns of each message that comes without its structure, which is not needed here.
    logging.getLogger("sdmx.reader").setLevel(logging.ERROR)
    return sdmx


def read_message(document: Document, label: str | None = None, query: str = "") -> Dataset:
    """Each series that has figures, named by ``label`` or else by its key."""
    sdmx = library()
    try:
        message = sdmx.read_sdmx(io.BytesIO(document.content.removeprefix(b"\xef\xbb\xbf")))
        rows, titles = _observations(message)
    except Exception as error:  # its readers raise whatever the content leads them to
        raise PencastError(
            f"{document.name} is not an SDMX-ML or SDMX-JSON data message "
            f"({type(error).__name__}). For a table, use data=file."
        ) from None
    names = _names(list(rows), label, query)
    series = [_series(names[key], rows[key], titles.get(key)) for key in rows if rows[key]]
    if not series:
        footer = " ".join(map(str, getattr(message.footer, "text", [])))[:200]
        raise PencastError(
            f"{document.name} has no figures{f' ({footer})' if footer else ''}. A query that "
            "matches too much must be narrowed, and one that matches nothing corrected."
        )
    empty = ", ".join(names[key] for key in rows if not rows[key])
    notes = (f"{document.name} has no figures for {empty}.",) if empty else ()
    return Dataset(tuple(series), document.name, notes)


def _observations(message: Any) -> tuple[dict[Key, dict[str, str]], dict[Key, str]]:
    """The figures of each series by period, as text, and the titles."""
    rows: dict[Key, dict[str, str]] = {}
    titles: dict[Key, str] = {}
    for observation in (one for data in getattr(message, "data", ()) for one in data.obs):
        own = _values(observation.dimension)
        period = next(own.pop(name) for name in _TIME if name in own)
        # Without the structure, sdmx1 takes an observation's flags for dimensions too.
        dimensions = _values(observation.series_key) or {
            name: value for name, value in own.items() if not name.startswith("OBS_")
        }
        key = tuple(dimensions.items())
        if key not in rows:
            rows[key] = {}
            facts = dimensions | {name: str(a.value) for name, a in observation.attrib.items()}
            titles[key] = next((facts[name] for name in _TITLES if name in facts), "")
        figure = own.get("OBS_VALUE") if observation.value is None else observation.value
        if str(figure).lower() not in ("none", "nan", "", "na", "-"):
            rows[key][_period(period)] = str(figure)
    return rows, titles


def _values(key: Any) -> dict[str, str]:
    values = {} if key is None else key.values
    return {name: str(getattr(part.value, "id", part.value)) for name, part in values.items()}


def _period(text: str) -> str:
    """A week becomes its Sunday, so that it cannot count as known before it is over."""
    week = re.fullmatch(r"(\d{4})-?W(\d\d?)", text)
    return str(date.fromisocalendar(int(week[1]), int(week[2]), 7)) if week else text


def _names(keys: list[Key], label: str | None, query: str) -> dict[Key, str]:
    """A lone series takes the label or query. Several add the codes that tell them apart."""
    flow, _, asked = query.partition("/")
    if label is None:
        length = asked.count(".") + 1 if "." in asked else None
        names = {key: ".".join(code for _, code in key[:length]) for key in keys}
        if len(set(names.values())) == len(keys):
            return {key: f"{flow}/{name}" if flow else name for key, name in names.items()}
    codes: dict[Key, tuple[str, ...]] = dict.fromkeys(keys, ())
    for dimension in dict.fromkeys(name for key in keys for name, _ in key):
        longer = {key: (*codes[key], dict(key).get(dimension, "")) for key in keys}
        if len(set(longer.values())) > len(set(codes.values())):
            codes = longer
    return {key: ".".join([label or flow, *codes[key]]) for key in keys}


def _series(name: str, figures: dict[str, str], title: str | None) -> Series:
    frame = pl.DataFrame({"date": list(figures), "figure": list(figures.values())})
    try:
        frame = frame.with_columns(pl.col("figure").cast(pl.Float64))
    except pl.exceptions.PolarsError:
        raise PencastError(f"{name} holds text in place of figures. Leave it out.") from None
    table = Document(name, frame.write_csv().encode())
    return replace(
        read_dataset(table, decimal="point").series[0], name=name, description=title or None
    )
