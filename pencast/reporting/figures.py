"""Charts drawn with matplotlib, as SVG whose text stays text."""

import io
import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from pencast.arrays import Floats
from pencast.reporting.blocks import Bars, Chart, Document, HeatMap, Line, Lines, Numbers
from pencast.reporting.wording import number, percent, printable, shortened

_WIDTH = 9.5
_INK, _SOFT, _RULE = "#1c2430", "#5b6673", "#e4e8ed"
# After Okabe and Ito's palette, for readers who are colour-blind.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31"]
_DASHES = ["-", "--", "-."]
_MOST_SHADES = 4
_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "pencast",
    "font.size": 9,
    "text.color": _INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": _SOFT,
    "axes.edgecolor": _SOFT,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "grid.color": _RULE,
    "xtick.color": _SOFT,
    "ytick.color": _SOFT,
    "ytick.left": False,
    "legend.frameon": False,
}


def svg(chart: Chart, document: Document) -> str:
    """The chart as an ``<svg>`` element, in the same style whatever the user's matplotlibrc."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if isinstance(chart, Lines):
            figure = _lines(chart, document)
        else:
            figure = _bars(chart) if isinstance(chart, Bars) else _heat_map(chart)
        out = io.StringIO()
        metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(out, format="svg", metadata=metadata)
    return _compact(out.getvalue())


def _compact(text: str) -> str:
    """Without the XML prolog, the ids that figures would share, and invisible digits."""
    text = re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])
    return re.sub(
        r'<path d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+|\n", r"\1", path.group()), text
    )


def _label(text: str, most: int = 60) -> str:
    return shortened(printable(text), most)


def _array(values: Numbers) -> Floats:
    return np.array(values, dtype=float)


def _set_ticks(axes: Axes, ticks: Mapping[float, str]) -> None:
    axes.set_xticks(list(ticks), list(ticks.values()))


def _lines(chart: Lines, document: Document) -> Figure:
    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    height = 3.2 if rows == 1 else 0.6 + 1.8 * rows
    figure = Figure((_WIDTH, height), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    handles = {}
    for place, (title, lines) in enumerate(chart.panels.items()):
        axes = grid[place]
        axes.set_title(_label(title, 90 // columns))
        axes.grid(axis="y")
        axes.tick_params(labelbottom=place + columns >= len(chart.panels))
        for position in chart.shaded:
            axes.axvspan(position - 1, position, color=_RULE, linewidth=0)
        for line in lines:
            handles[line.label] = _draw(axes, line, _look(line, document))
            if line.kind == "outcome" and chart.limits:
                _mark_extremes(axes, line, chart.limits)
    for unused in grid[len(chart.panels) :]:
        unused.remove()
    _set_scales(grid[0], chart)
    figure.supylabel(_label(chart.y_label), color=_SOFT, size=9)
    if chart.x_label:
        figure.supxlabel(chart.x_label, color=_SOFT, size=9)
    _legend(figure, {label: handle for label, handle in handles.items() if label})
    return figure


def _set_scales(axes: Axes, chart: Lines) -> None:
    if chart.log:
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(NullLocator())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if chart.ticks:
        _set_ticks(axes, chart.ticks)
    if chart.limits:
        axes.set_ylim(*chart.limits)


def _look(line: Line, document: Document) -> dict[str, Any]:
    if line.kind == "outcome":
        return {"color": _INK, "linewidth": 1.0}
    if line.kind == "guide":
        return {"color": _SOFT, "linewidth": 0.8, "linestyle": ":"}
    if line.label == document.benchmark:
        return {"color": "#8a94a0"}
    rivals = [model for model in document.models if model != document.benchmark]
    round_, place = divmod(rivals.index(line.label), len(_COLOURS))
    return {"color": _COLOURS[place], "linestyle": _DASHES[round_ % len(_DASHES)]}


def _draw(axes: Axes, line: Line, look: dict[str, Any]) -> Any:
    for place, (low, high) in enumerate(line.bands):
        bounds = (line.x, _array(low), _array(high))
        if line.kind == "points":
            axes.vlines(*bounds, color=look["color"], linewidth=1.2 + 3.6 * place)
        else:
            axes.fill_between(*bounds, color=look["color"], alpha=0.15, linewidth=0)
    if line.kind == "points":
        look |= {"linestyle": "", "marker": "o", "markerfacecolor": "white", "markeredgewidth": 2}
        look["markersize"] = 7
    elif line.kind != "guide" and len(line.x) <= 16:
        look |= {"marker": "o", "markersize": 3.5}
    return axes.plot(line.x, _array(line.y), **look)[0]


def _mark_extremes(axes: Axes, line: Line, limits: tuple[float, float]) -> None:
    y = _array(line.y)
    for i, edge, side in ((y.argmin(), limits[0], "bottom"), (y.argmax(), limits[1], "top")):
        if (y[i] < edge) if side == "bottom" else (y[i] > edge):
            text = number(y[i], 1 if abs(y[i]) >= 1 else 4).replace("-", "−")
            place = (line.x[i], edge)
            axes.annotate(text, place, (-7, 0), textcoords="offset points", ha="right", va=side)


def _legend(figure: Figure, handles: dict[str, Any]) -> None:
    labels = [_label(label, 40) for label in handles]
    columns = max(1, 120 // (max(map(len, labels)) + 8))
    # matplotlib drops labels that start with an underscore, so they are filled in afterwards.
    legend = figure.legend(
        handles.values(), ["-"] * len(labels), loc="outside upper right", ncols=columns
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _name_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels, color=_INK)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _bars(chart: Bars) -> Figure:
    figure = Figure((_WIDTH, 0.9 + 0.24 * len(chart.labels)), layout="constrained")
    grid = figure.subplots(1, len(chart.panels), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, values) in zip(grid, chart.panels.items(), strict=True):
        colours = [_COLOURS[int(value < 0)] for value in values]
        errors = None if chart.errors is None else _array(chart.errors)
        bars = axes.barh(range(len(values)), values, 0.66, color=colours, xerr=errors, ecolor=_INK)
        texts = [number(v, chart.decimals, signed=True).replace("-", "−") for v in values]
        axes.bar_label(bars, texts, padding=3, size=8, color=_SOFT)
        axes.axvline(0, color=_SOFT, linewidth=0.6)
        axes.use_sticky_edges = False
        axes.margins(x=0.08 + 0.07 * len(grid))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.set_title(_label(title, 60 // len(grid)))
        axes.set_xlabel(chart.x_label)
    _name_rows(grid[0], [_label(label) for label in chart.labels])
    return figure


def _heat_map(chart: HeatMap) -> Figure:
    counts = np.array(chart.counts)
    rows, periods = counts.shape
    figure = Figure((_WIDTH, 1.0 + 0.19 * rows), layout="constrained")
    axes = figure.subplots()
    shades = int(np.clip(counts.max(), 1, _MOST_SHADES))
    blues = colormaps["Blues"](np.linspace(1, 0.45, shades)[::-1])
    image = axes.imshow(
        counts,
        ListedColormap(["#f4f6f9", *blues]),
        BoundaryNorm(np.arange(shades + 2) - 0.5, shades + 1, clip=True),
        aspect="auto",
        interpolation="none",
        extent=(chart.first - 0.5, chart.first + periods - 0.5, rows - 0.5, -0.5),
    )
    axes.hlines(np.arange(1, rows) - 0.5, *axes.get_xlim(), color="white", linewidth=1.5)
    beside = axes.get_yaxis_transform()
    for row, share in enumerate((counts > 0).mean(axis=1)):
        axes.text(1.08, row, percent(share), transform=beside, ha="right", va="center", color=_SOFT)
    _name_rows(axes, [_label(label) for label in chart.labels])
    _set_ticks(axes, chart.ticks)
    key = figure.colorbar(image, location="top", shrink=0.3, aspect=18, anchor=(1, 0), pad=0.015)
    most = f"{shades}+" if counts.max() > shades else str(shades)
    key.set_ticks(range(shades + 1), labels=[*map(str, range(shades)), most])
    key.ax.tick_params(length=0)
    key.ax.set_frame_on(False)
    key.ax.text(-0.04, 0.5, chart.unit, transform=key.ax.transAxes, ha="right", va="center")
    return figure
