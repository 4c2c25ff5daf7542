"""The section on the forecast's path: the chart, and each update as a table."""

from datetime import date, timedelta

import polars as pl

from pencast.core.results import Result
from pencast.forecasting.desk.updates import KNOCK_ON, REESTIMATION, RELEASE, REVISION
from pencast.reporting import target
from pencast.reporting.blocks import Cell, Chart, Path, Row, Section, Table
from pencast.reporting.releases import FIGURES_NOTE, figure_cells, series_label
from pencast.reporting.target import distinct
from pencast.reporting.wording import count, day_in_words, number, shortened

_MOST_LAYERS = 6
_MOST_RELEASES = 12
_IN_TERMINAL = 16
_OTHERS = "Other releases"
_APART = {REVISION: "Revisions", REESTIMATION: "Re-estimation"}


def tracker(result: Result) -> Section:
    """The first model's first open period is in view, and the other paths are folded."""
    first_open = result.nowcast["period"].min()
    paths = result.tracker.partition_by("model", "period", as_dict=True)
    paths = {key: path for key, path in paths.items() if len(path) > 1}
    if not paths:
        return Section("Tracker", [], "The tracker starts with the next update of the data.")
    order = distinct(result.tracker, "model")
    keys = sorted(paths, key=lambda key: (key[1] < first_open, order.index(key[0]), key[1]))
    blocks: list[Table | Chart] = []
    for place, (model, period) in enumerate(keys):
        moves = result.updates.filter(model=model, period=period)
        path = paths[model, period]
        if model == order[0] or period == first_open:
            blocks.append(_chart(result, path, moves, folded=place > 0))
        if place == 0:
            title = f"The update of {day_in_words(path['as_of'][-1])}: {period}, {model}"
            blocks.append(_updates(result, title, path.tail(2), moves, latest=True))
        blocks.append(_updates(result, f"Every update of {period}: {model}", path, moves))
    model, period = keys[0]
    finding = _finding(result, paths[keys[0]], result.updates.filter(model=model, period=period))
    return Section("Tracker", blocks, finding)


def _finding(result: Result, path: pl.DataFrame, moves: pl.DataFrame) -> str:
    """The last update, and if that did little, the last month."""
    decimals, days = target.decimals(result), path["as_of"]
    before, after = (number(value, decimals) for value in path["forecast"].tail(2))
    verb = "left it unchanged" if before == after else f"moved it from {before}"
    text = f"The update of {day_in_words(days[-1], year=False)} {verb}"
    if before != after:
        text += _main_cause(result, moves.filter(as_of=days[-1]))
    earlier = path.head(-2).filter(pl.col("as_of") <= days[-1] - timedelta(28)).tail(1)
    for day, value in earlier.select("as_of", "forecast").rows():
        if (then := number(value, decimals)) != after:
            text += f". Since {day_in_words(day, year=False)} it has moved from {then}"
            text += _main_cause(result, moves.filter(pl.col("as_of") > day))
    return f"{text}."


def _main_cause(result: Result, moves: pl.DataFrame) -> str:
    """What pushed hardest in the direction of the move."""
    key = _grouped_by(moves)
    causes = moves.filter(
        pl.col("series") != KNOCK_ON, pl.col(key).is_not_null() | (pl.col("kind") != RELEASE)
    )
    totals = causes.group_by(cause=_cause(key)).agg(pl.sum("impact"))
    if totals.is_empty():
        return ""
    name, impact = totals.sort("impact", "cause", descending=moves["impact"].sum() > 0).row(0)
    name = name.lower() if name in _APART.values() else series_label(result, name)
    return f", above all through {name} ({number(impact, target.decimals(result), signed=True)})"


def _grouped_by(moves: pl.DataFrame) -> str:
    return "group" if moves["group"].drop_nulls().n_unique() > 1 else "series"


def _cause(key: str) -> pl.Expr:
    released = pl.col(key).fill_null(_OTHERS)
    return pl.when(kind=RELEASE).then(released).otherwise(pl.col("kind").replace(_APART))


def _chart(result: Result, path: pl.DataFrame, moves: pl.DataFrame, folded: bool) -> Path:
    model, period, days = path["model"][0], path["period"][0], path["as_of"].to_list()
    key = _grouped_by(moves)
    moves = moves.with_columns(cause=_cause(key))
    released = moves.filter(pl.col("series") != KNOCK_ON, pl.col(key).is_not_null(), kind=RELEASE)
    sizes = released.group_by("cause", "as_of").agg(pl.sum("impact").abs())
    ranked = sizes.group_by("cause").agg(pl.sum("impact")).sort(-pl.col("impact"), "cause")
    main = ranked["cause"][:_MOST_LAYERS].to_list()
    named = pl.col("cause").is_in([*main, *_APART.values()])
    moves = moves.with_columns(cause=pl.when(named).then("cause").otherwise(pl.lit(_OTHERS)))

    def layers(names: list[str]) -> dict[str, list[float]]:
        found = {}
        for name in names:
            totals = dict(moves.filter(cause=name).group_by("as_of").agg(pl.sum("impact")).rows())
            label = series_label(result, name) if key == "series" else name
            label = name if label in found else label
            found[label] = [totals.get(day, 0.0) for day in days]
        return {label: impacts for label, impacts in found.items() if any(impacts)}

    others = {}
    if "outside" in result.tables:
        for (label,), rows in result.outside.filter(period=period).group_by(
            "model", maintain_order=True
        ):
            made = [max(day or days[0], days[0]) for day in rows["as_of"]]
            others[label] = dict(zip(made, rows["forecast"], strict=True))
    outcome = path["actual"][0]
    return Path(
        f"The forecast of {period} and what moved it: {model}",
        model,
        days,
        path["forecast"].to_list(),
        layers(main),
        layers([_OTHERS, *_APART.values()]),
        others,
        outcome,
        result.meta["units"],
        target.decimals(result),
        note="Each dot is the forecast as it stood on that day. The bars below it add up to its "
        "move since the dot before."
        + ("" if outcome is None else " The outcome is the first release."),
        folded=folded,
        narrow=not folded,
    )


def _updates(
    result: Result, title: str, path: pl.DataFrame, moves: pl.DataFrame, latest: bool = False
) -> Table:
    decimals = target.decimals(result)
    days: list[date] = path["as_of"].to_list()
    forecasts = [number(value, decimals) for value in path["forecast"]]
    panels = {}
    for i in reversed(range(1, len(days))):
        heading = f"{day_in_words(days[i])}: from {forecasts[i - 1]} to {forecasts[i]}"
        panels[heading] = _rows(result, moves.filter(as_of=days[i]))
    return Table(
        title,
        ["Series", "Period", "Actual", "Expected", "Weight", "Impact"],
        panels,
        text_columns=2,
        note=f"A release's impact is its weight times the gap between actual and expected. "
        f"{FIGURES_NOTE}",
        terminal=latest,
        terminal_rows=_IN_TERMINAL,
        latex="updates" if latest else None,
        folded=not latest,
    )


def _rows(result: Result, moves: pl.DataFrame) -> list[Row]:
    def impact(rows: pl.DataFrame) -> str:
        return number(float(rows["impact"].sum()), target.decimals(result) + 1, signed=True)

    figures = moves.filter(pl.col("series") != KNOCK_ON, kind=RELEASE)
    figures = figures.sort(-pl.col("impact").abs(), maintain_order=True)
    rows: list[Row] = [
        [
            shortened(series_label(result, row["series"]), 48),
            row["reference"],
            *figure_cells(result, row, ["actual", "expected", "weight"]),
            impact(figures[place]),
        ]
        for place, row in enumerate(figures.head(_MOST_RELEASES).iter_rows(named=True))
    ]
    rest = figures[_MOST_RELEASES:]
    sums = {
        count(len(rest), "other release"): rest,
        "Effect on figures not yet out": moves.filter(series=KNOCK_ON, kind=RELEASE),
        **{label: moves.filter(kind=kind) for kind, label in _APART.items()},
    }
    rows += [[label, *[""] * 4, impact(some)] for label, some in sums.items() if len(some)]
    return [*rows, [Cell(text, "strong") for text in ["Total", *[""] * 4, impact(moves)]]]
