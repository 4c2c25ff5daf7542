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
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import blended_transform_factory

from pencast.arrays import Floats
from pencast.reporting.blocks import Bars, Chart, Document, HeatMap, Line, Lines, Numbers
from pencast.reporting.wording import count, number, percent, printable, shortened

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


def _figure(height: float, *, left: float, top: float, bottom: float, right: float = 0.2) -> Figure:
    """Margins are given in inches around the plots' height: automatic layout doubles the time."""
    total = top + height + bottom
    figure = Figure((_WIDTH, total))
    figure.subplots_adjust(left / _WIDTH, bottom / total, 1 - right / _WIDTH, 1 - top / total)
    return figure


def _room(labels: list[str]) -> float:
    """Inches for these labels in the widest common font, DejaVu Sans."""
    ems = (
        sum(1.0 if ord(c) > 0x2E7F else 0.72 if c.isupper() else 0.58 for c in label)
        for label in labels
    )
    return min(0.2 + max(ems) * _STYLE["font.size"] / 72, 0.6 * _WIDTH)


def _lines(chart: Lines, document: Document) -> Figure:
    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    labels = dict.fromkeys(line.label for lines in chart.panels.values() for line in lines)
    # A line alone in the panel that bears its name needs no entry.
    keys = [label for label in labels if label and label not in chart.panels]
    per_row = max(1, 115 // (max((len(_label(key, 40)) for key in keys), default=0) + 8))
    top = 0.1 + 0.2 * math.ceil(len(keys) / per_row) + (0.2 if any(chart.panels) else 0)
    height = 2.5 if rows == 1 else 1.85 * rows - 0.35
    figure = _figure(height, left=0.7, top=top, bottom=0.55 if chart.x_label else 0.3)
    spacing = {"hspace": 0.24, "wspace": 0.035 * columns}
    grid = figure.subplots(
        rows, columns, sharex=True, sharey=True, squeeze=False, gridspec_kw=spacing
    ).ravel()
    handles = {}
    for place, (title, lines) in enumerate(chart.panels.items()):
        axes = grid[place]
        axes.set_title(_label(title, 90 // columns))
        axes.grid(axis="y")
        axes.tick_params(labelbottom=place + columns >= len(chart.panels))
        for position in chart.shaded:
            axes.axvspan(position - 1, position, color=_RULE, linewidth=0.8, zorder=0)
        for line in lines:
            handles[line.label] = _draw(axes, line, _look(line, document))
            if line.kind == "outcome" and chart.limits:
                _mark_extremes(axes, line, chart.limits)
    for unused in grid[len(chart.panels) :]:
        unused.remove()
    _set_scales(grid[0], chart)
    figure.supylabel(_label(chart.y_label), x=0.003, color=_SOFT, size=9)
    figure.supxlabel(chart.x_label, x=0.54, color=_SOFT, size=9)
    _legend(figure, {key: handles[key] for key in keys}, per_row)
    return figure


def _set_scales(axes: Axes, chart: Lines) -> None:
    if chart.log:
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(NullLocator())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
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
            place = (line.x[int(i)], edge)
            offset = (-7, 2 if side == "bottom" else -2)
            label = axes.annotate(
                text, place, offset, textcoords="offset points", ha="right", va=side
            )
            label.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 1})


def _legend(figure: Figure, handles: dict[str, Any], per_row: int) -> None:
    if not handles:
        return
    # matplotlib drops labels that start with an underscore, so they are filled in afterwards.
    blank = ["-"] * len(handles)
    legend = figure.legend(handles.values(), blank, loc="upper right", ncols=per_row, borderpad=0)
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set_text(_label(label, 40))


def _name_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels, color=_INK)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _bars(chart: Bars) -> Figure:
    labels = [_label(label) for label in chart.labels]
    top = 0.3 if any(chart.panels) else 0.05
    figure = _figure(0.24 * len(labels), left=_room(labels), top=top, bottom=0.5)
    figure.subplots_adjust(wspace=0.08)
    grid = figure.subplots(1, len(chart.panels), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, values) in zip(grid, chart.panels.items(), strict=True):
        colours = ["#9aa7b5" if value < 0 else "#3d6a99" for value in values]
        errors = None if chart.errors is None else _array(chart.errors)
        bars = axes.barh(range(len(values)), values, 0.66, color=colours, xerr=errors, ecolor=_INK)
        texts = [number(v or None, chart.decimals, signed=True).replace("-", "−") for v in values]
        axes.bar_label(bars, texts, padding=3, size=8, color=_SOFT)
        axes.axvline(0, color=_SOFT, linewidth=0.6)
        axes.use_sticky_edges = False
        axes.margins(x=0.08 + 0.07 * len(grid))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.set_title(_label(title, 60 // len(grid)))
        axes.set_xlabel(chart.x_label)
    _name_rows(grid[0], labels)
    return figure


def _heat_map(chart: HeatMap) -> Figure:
    counts = np.array(chart.counts)
    rows, periods = counts.shape
    labels = [_label(label) for label in chart.labels]
    figure = _figure(0.19 * rows, left=_room(labels), top=0.35, bottom=0.3, right=0.5)
    axes = figure.subplots()
    shades = int(np.clip(counts.max(), 1, _MOST_SHADES))
    blues = colormaps["Blues"](np.linspace(0.5, 1, shades))
    axes.imshow(
        counts,
        ListedColormap(["#f4f6f9", *blues]),
        BoundaryNorm(np.arange(shades + 2) - 0.5, shades + 1, clip=True),
        aspect="auto",
        interpolation="none",
        extent=(chart.first - 0.5, chart.first + periods - 0.5, rows - 0.5, -0.5),
    )
    axes.hlines(np.arange(1, rows) - 0.5, *axes.get_xlim(), color="white", linewidth=1.5)
    beside = blended_transform_factory(figure.transFigure, axes.transData)
    for row, share in enumerate((counts > 0).mean(axis=1)):
        axes.text(1, row, percent(share), transform=beside, ha="right", va="center", color=_SOFT)
    _name_rows(axes, labels)
    _set_ticks(axes, chart.ticks)
    keys = [count(n, "lag") for n in range(1, shades + 1)]
    keys[-1] += " or more" if counts.max() > shades else ""
    _legend(figure, {key: Patch(color=blue) for key, blue in zip(keys, blues, strict=True)}, shades)
    return figure
