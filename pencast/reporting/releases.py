"""The sections on the predictors: the releases still to come, and how recent ones looked."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from pencast.core.results import Result
from pencast.data.transforms import RELATIVE_CHANGES, describe
from pencast.reporting import target
from pencast.reporting.blocks import Row, Section, Shades, Table
from pencast.reporting.wording import count, day_in_words, number, shortened

FIGURES_NOTE = "Figures are transformed as the model sees them; % marks a change in percent."

_IN_PERCENT = {describe(code) for code in RELATIVE_CHANGES}
_MOST_RELEASES = 12
_MOST_INDICATORS = 24


def series_label(result: Result, name: str) -> str:
    """A series' description, or failing that its name."""
    return _fact(result, name, "description") or name


def figure_cells(result: Result, row: Mapping[str, Any], columns: Sequence[str]) -> list[str]:
    """Changes in logs are shown in percent, and their weights per percentage point."""
    is_target = row["series"] == result.meta["target"]
    is_percent = _fact(result, row["series"], "transform") in _IN_PERCENT and not is_target
    scale = 100 if is_percent else 1
    cells = []
    for column in columns:
        if (value := row[column]) is None:
            cells.append("")
        elif column == "weight":
            cells.append(_digits(value / scale, 3))
        else:
            cells.append(_digits(value * scale, 2) + "%" * is_percent)
    return cells


def still_to_come(result: Result) -> Section:
    blocks: list[Table] = []
    parts = result.upcoming.sort("period", maintain_order=True).partition_by("model", "period")
    for due in parts:
        model, period = due["model"][0], due["period"][0]
        main = due.sort(-pl.col("typical_impact"), nulls_last=True, maintain_order=True)
        rows: list[Row] = [
            [
                day_in_words(row["due"], year=False),
                shortened(series_label(result, row["series"]), 48),
                row["reference"],
                *figure_cells(result, row, ["expected", "weight"]),
                number(row["typical_impact"], target.decimals(result)),
            ]
            for row in main.head(_MOST_RELEASES).sort("due", maintain_order=True).to_dicts()
        ]
        which = f"The {len(rows)} that matter most, of {count(len(due), 'release')}"
        which = which if len(due) > len(rows) else "Every release"
        table = Table(
            f"Expected before {result.meta['target']} for {period} is out: {model}",
            ["Due", "Series", "Period", "Expected", "Weight", "Typical impact"],
            {"": rows},
            text_columns=3,
            note=f"{which}. Due dates follow from each series' usual delay, not from an official "
            f"calendar. The typical impact is that of a surprise of ordinary size. {FIGURES_NOTE}",
            folded=bool(blocks),
        )
        blocks.append(table)
    return Section("Still to come", blocks)


def recent_indicators(result: Result) -> Section:
    table = result.indicators
    parts = result.contributions.filter(pl.col("period") == pl.min("period"))
    sizes = parts.group_by("series").agg(size=pl.col("contribution").abs().max())
    names = table.unique("series", maintain_order=True).join(sizes, "series", "left")
    main = names.sort(-pl.col("size"), "series", nulls_last=True).head(_MOST_INDICATORS)
    shown = main.sort("group", nulls_last=True, maintain_order=True)["series"].to_list()
    which = f"The {len(shown)} series of {len(names)} that add most to the forecast. "
    chart = Shades(
        "How unusual the latest figures are",
        [shortened(series_label(result, name), 48) for name in shown],
        target.distinct(table, "reference"),
        [table.filter(series=name)["score"].to_list() for name in shown],
        (f"points to lower {result.meta['target']}", "points to higher"),
        note=(which if len(names) > len(shown) else "") + "Shades count standard deviations from "
        "each series' median, up to three. A dot marks a figure that is not out.",
        narrow=True,
    )
    return Section("Recent indicators", [chart])


def _fact(result: Result, name: str, column: str) -> str | None:
    names = result.series["series"].to_list()
    return result.series[column][names.index(name)] if name in names else None


def _digits(value: float, decimals: int) -> str:
    """With more decimals for a small figure, and none for a large one."""
    size = math.floor(math.log10(abs(value))) if abs(value) > 1e-9 else 0
    return number(value, min(max(decimals, 1 - size), 6) if size < 3 else 0)
