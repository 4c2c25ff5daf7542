"""The ``pencast-inspect`` command."""

import argparse
import dataclasses
from typing import Any

import yaml
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pencast.app.messages import command
from pencast.core.errors import PencastError
from pencast.core.registry import resolve
from pencast.data.dataset import Dataset
from pencast.data.delays import read_edge
from pencast.data.periods import MONTHLY, Period
from pencast.data.rectangle import rectangle
from pencast.data.series import Series
from pencast.data.transforms import choose_codes
from pencast.reading.choices import Choices
from pencast.reading.files import read_series

_SHOWN = 200
_TRANSFORMS = ("x", "Δx", "Δ²x", "log x", "Δlog x", "Δ²log x", "Δ growth")
_AS_TYPED = ("column", "sheet", "date_column", "value_column", "encoding")
"""Options that are names, whatever YAML would make of them."""


def main() -> None:
    """Show how pencast reads a file: its sheet, layout and series, and what was skipped."""
    names = ", ".join(field.name for field in dataclasses.fields(Choices))
    parser = argparse.ArgumentParser("pencast-inspect", description=main.__doc__)
    parser.add_argument("file")
    parser.add_argument("options", nargs="*", metavar="OPTION=VALUE", help=f"one of {names}")
    parser.add_argument("--all", action="store_true", help=f"list more than {_SHOWN} series")
    given = parser.parse_intermixed_args()
    with command():
        options = dict(map(_option, given.options))
        source = resolve("source", {**options, "name": "file", "path": given.file})
        reading = read_series(given.file, Choices(**source.choices()))
        dataset = reading.result
        console = Console(markup=False, highlight=False, emoji=False)
        if not console.is_terminal:
            console.width = 10_000  # a line for each series, for grep
        facts = {"File": given.file, "Sheet": reading.sheet, "Layout": reading.layout}
        facts["Series"] = f"{len(dataset.series):,}"
        if dataset.first_vintage:
            days = dataset.release_days()
            facts["Vintages"] = f"{len(days):,}, from {days[0]} to {days[-1]}"
        lines = [f"{label + ':':<10}{text}" for label, text in facts.items() if text]
        console.print(_printable("\n".join(lines), console), end="\n\n")
        shown = None if given.all else _SHOWN
        console.print(_table(dataset, shown, console))
        if shown and len(dataset.series) > shown:
            console.print(f"Only the first {shown} are shown. Add --all for the rest.")
        console.print("\n* Not stated in the file: a run would choose it from the figures.")
        for note in dataset.notes:
            console.print(_printable(f"Note: {note}", console))


def _option(argument: str) -> tuple[str, Any]:
    key, equals, value = argument.partition("=")
    key = key.removeprefix("data.").removeprefix("target.")
    if not equals:
        raise PencastError(f"{argument!r} is not an option. Write it like sheet=Data.")
    try:
        return key, value if key in _AS_TYPED else yaml.safe_load(value)
    except yaml.YAMLError:
        return key, value


def _table(dataset: Dataset, most: int | None, console: Console) -> Table:
    table = Table(box=None, padding=(0, 2, 0, 0), pad_edge=False)
    table.add_column("series", overflow="fold", min_width=12)
    for heading in ("frequency", "from", "to", "figures", "last", "transform", "delay"):
        is_number = heading in ("figures", "last", "delay")
        table.add_column(heading, justify="right" if is_number else "left", no_wrap=True)
    latest = dataset.latest()
    delays = _delays(dataset)
    for series in latest.series[:most]:
        first, last = (_period(series, row) for row in (0, -1))
        code = series.code or _chosen_code(series)
        cells = [series.name, series.frequency, first, last, f"{len(series):,}"]
        cells.append(f"{series.values[-1]:.12g}")
        cells.append(f"{code} {_TRANSFORMS[code - 1]}" + "*" * (series.code is None))
        table.add_row(*(_printable(cell, console) for cell in (*cells, delays[series.name])))
    return table


def _delays(dataset: Dataset) -> dict[str, str]:
    """The days from the end of a period to its publication, as a run would take them."""
    if dataset.first_vintage:
        return dict.fromkeys(dataset.names, "vintages")
    assumed = read_edge([dataset]).datasets[0]
    return {
        s.name: f"{s.delay} days" + "*" * (dataset[s.name].delay is None) for s in assumed.series
    }


def _chosen_code(series: Series) -> int:
    return choose_codes(rectangle([series], series.months or MONTHLY)).codes[series.name]


def _period(series: Series, row: int) -> str:
    day = series.days[row].item()
    return str(Period.of(day, series.months) if series.months else day)


def _printable(text: str, console: Console) -> Text:
    """Without control characters, and without letters that the terminal's code page lacks."""
    plain = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    if "utf" not in console.encoding:
        plain = plain.replace("Δ", "d").replace("²", "2")
    return Text(plain.encode(console.encoding, "replace").decode(console.encoding))
