"""The reports on a fund's holdings, and on the recovery of known portfolios."""

from dataclasses import replace

import polars as pl

from pencast.core.results import Result
from pencast.data.periods import MONTHLY, Period
from pencast.reporting.blocks import Bars, Chart, Document, Headline, Line, Lines, Section, Table
from pencast.reporting.curves import curve, with_error
from pencast.reporting.target import distinct, time_ticks
from pencast.reporting.wording import count, number, percent

_MOST_HOLDINGS = 50
_MOST_CANDIDATES = 20
_RATES = {
    "sc_a": "SC-A: held stocks found, with the right sign",
    "sc_b": "SC-B: other stocks set to zero",
}


def holdings(result: Result) -> Document:
    meta, first = result.meta, result.summary.row(0, named=True)
    names = f"The model {first['model']} names"
    finding = f"{names} no stock: none explains the fund's returns clearly enough."
    headlines = []
    if first["n_holdings"]:
        finding = (
            f"{names} {first['n_holdings']} of {count(first['n_stocks'], 'stock')}. They explain "
            f"{percent(first['r_squared'])} of the variance of the fund's returns."
        )
        net, gross = percent(first["net_exposure"]), percent(first["gross_exposure"])
        headlines = [
            Headline("Holdings", str(first["n_holdings"]), f"from {first['n_obs']} returns"),
            Headline("Net exposure", net, f"gross {gross}"),
        ]
        if first["tracking_error"] is not None:
            detail = f"a year, out of sample; volatility {percent(first['fund_volatility'], 1)}"
            error = percent(first["tracking_error"], 1)
            headlines.append(Headline("Tracking error", error, detail))
    named = [
        block for model in distinct(result.summary, "model") for block in _named(result, model)
    ]
    return Document(
        f"Likely holdings of {meta['fund']}",
        f"{meta['start']} to {meta['end']}. Prices: {meta['data']}.",
        [
            Section("Holdings", named, finding, headlines),
            Section("Fit and tracking", [_fit(result), *_tracking(result)]),
        ],
    )


def _named(result: Result, model: str) -> list[Table | Chart]:
    blocks: list[Table | Chart] = []
    held, near = result.holdings.filter(model=model), result.candidates.filter(model=model)
    if not held.is_empty():
        largest = held.head(_MOST_HOLDINGS)
        some = f"The {len(largest)} largest of {len(held)}. " if len(held) > len(largest) else ""
        rows = held.select("ticker", "weight", "std_error", "frequency").rows()
        blocks += [
            Bars(
                f"Weights: {model}",
                list(largest["ticker"]),
                {"": list(100 * largest["weight"])},
                "% of the fund's value",
                1,
                list(196 * largest["std_error"]),
                note=f"{some}Lines are 95% intervals, if the right stocks are named.",
            ),
            Table(
                f"Holdings: {model}",
                ["Stock", "Weight", "Std. error", "Resamples naming it"],
                {"": [[t, percent(w, 2), percent(e, 2), percent(f)] for t, w, e, f in rows]},
                note="Weights are shares of the fund's value, negative for short positions. "
                "Standard errors assume that the right stocks are named.",
                terminal=True,
                terminal_rows=_MOST_HOLDINGS,
                latex="holdings",
                folded=len(held) > _MOST_HOLDINGS,
            ),
        ]
    if not near.is_empty():
        rows = near.select("ticker", "frequency").head(_MOST_CANDIDATES).rows()
        title = f"Stocks named only in resamples, the most frequent: {model}"
        panels = {"": [[ticker, percent(share)] for ticker, share in rows]}
        blocks.append(Table(title, ["Stock", "Resamples naming it"], panels, folded=True))
    is_first = model == result.summary["model"][0]
    return blocks if is_first else [replace(block, folded=True) for block in blocks]


def _fit(result: Result) -> Table:
    rows = [
        [row["model"], str(row["n_holdings"])]
        + [percent(row[column]) for column in ("net_exposure", "gross_exposure")]
        + [number(row["r_squared"])]
        + [percent(row[column], 1) for column in ("tracking_error", "fund_volatility")]
        for row in result.summary.iter_rows(named=True)
    ]
    note = "Net and gross are exposures, and R² is in sample."
    if held_out := result.summary["n_holdout"][0]:
        note += (
            f" Tracking error and the fund's volatility are annualised, on the last {held_out} "
            "returns; the replica is selected afresh as they go by, on earlier returns only."
        )
    header = ["Model", "Holdings", "Net", "Gross", "R²", "Tracking error", "Volatility"]
    return Table("Fit", header, {"": rows}, note=note, terminal=True, latex="summary")


def _tracking(result: Result) -> list[Lines]:
    if result.tracking.is_empty():
        return []
    lines: list[Line] = []
    for (model,), part in result.tracking.group_by("model", maintain_order=True):
        rows = part.sort("date")
        x = [Period.of(day, MONTHLY).index + (day.day - 1) / 31 for day in rows["date"]]
        if not lines:
            lines.append(Line("fund", x, list(100 * rows["fund"].cum_sum()), kind="outcome"))
        lines.append(Line(model, x, list(100 * rows["replica"].cum_sum())))
    first, last = (Period.of(end(result.tracking["date"]), MONTHLY) for end in (min, max))
    ticks = time_ticks(min(first + 1, last), last, 9)
    title = "The fund and its replica, out of sample"
    return [Lines(title, {"": lines}, "sum of returns, %", ticks)]


def recovery(result: Result) -> Document:
    meta, curves = result.meta, result.curves
    sizes = sorted(curves["size"].unique())
    last = curves.filter(size=sizes[0]).filter(pl.col("n_obs") == pl.max("n_obs"))
    best = last.sort(pl.col("false_positives") + (1 - pl.col("sc_a")) * sizes[0]).rows(named=True)
    finding = (
        f"With {best[0]['n_obs']} returns of a fund of {count(sizes[0], 'stock')}, "
        f"{best[0]['model']} makes the fewest mistakes: on average it finds "
        f"{percent(best[0]['sc_a'])} of the holdings, with "
        f"{number(best[0]['false_positives'], 1)} false names."
    )
    headlines = [
        Headline(
            row["model"],
            percent(row["sc_a"]),
            f"found, with {number(row['false_positives'], 1)} false names",
        )
        for row in best[:3]
    ]
    charts = [
        Lines(
            title,
            {f"{size} stocks held": curve(curves.filter(size=size), rate) for size in sizes},
            "share",
            x_label="returns in the window, T",
            columns=2,
            note="Shading is one Monte Carlo standard error." if meta["replications"] > 1 else "",
        )
        for rate, title in _RATES.items()
    ]
    return Document(
        "Recovery of known portfolios",
        f"{count(meta['n_stocks'], 'stock')}, {meta['start']} to {meta['end']}, "
        f"{count(meta['replications'], 'replication')}. Prices: {meta['data']}.",
        [Section("Recovery", [*charts, _windows(curves)], finding, headlines)],
    )


def _windows(curves: pl.DataFrame) -> Table:
    """The first, middle and last window."""
    panels = {}
    for size in sorted(curves["size"].unique()):
        windows = sorted(curves.filter(size=size)["n_obs"].unique())
        for n_obs in dict.fromkeys([windows[0], windows[len(windows) // 2], windows[-1]]):
            panels[f"{size} stocks held, T = {n_obs}"] = [
                [row["model"]]
                + [with_error(row, rate, 3) for rate in _RATES]
                + [with_error(row, "false_positives", 1), percent(row["all_signs"])]
                for row in curves.filter(size=size, n_obs=n_obs).iter_rows(named=True)
            ]
    return Table(
        "Recovery rates",
        ["Model", "SC-A", "SC-B", "False names", "All signs right"],
        panels,
        note="SC-A is the share of held stocks found with the right sign, SC-B the share of the "
        "others set to zero. Means over replications; any brackets hold their standard errors.",
        terminal=True,
        latex="curves",
    )
