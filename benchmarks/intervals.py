"""The blend's predictive distributions in true real time, against the rule of release 0.1.0.

    python benchmarks/intervals.py

That rule is the forecast plus and minus the order statistics of the last 40 absolute errors. Both
stand around the same point forecasts. The data are in the folder that PENCAST_SHARED names.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import pencast
from pencast.evaluation.densities import PROBABILITIES, summary

DATA = Path(os.environ.get("PENCAST_SHARED", Path(__file__).parents[2] / "shared")) / "data"
MEMORY = 40


def released_crps(rows: pl.DataFrame) -> list[float | None]:
    errors = (rows["actual"] - rows["forecast"]).abs().to_numpy()
    scores: list[float | None] = []
    for i, (forecast, actual, ahead) in enumerate(rows["forecast", "actual", "ahead"].rows()):
        sizes = np.sort(errors[: max(i - ahead + 1, 0)][-MEMORY:])
        ranks = np.ceil((len(sizes) + 1) * np.abs(2 * PROBABILITIES - 1) - 1e-9).astype(int)
        half_widths = np.append(0, sizes)[ranks.clip(max=len(sizes))]
        quantiles = forecast + np.sign(PROBABILITIES - 0.5) * half_widths
        scores.append(summary(quantiles, actual)["crps"])
    return scores


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for archive in DATA.glob("fred-md-vintages-*.zip"):
            Path(folder, archive.name).symlink_to(archive.resolve())
        # The ten years before the first vintage only supply errors.
        forecasts = pencast.backtest(
            pencast.source("fred_md_vintages", path=folder),
            pencast.source("gdp_vintages", path=DATA / "gdp-philadelphia-vintages.xlsx"),
            models="blend",
            horizons=[0, "1/3", "2/3", 1],
            start="1989Q4",
            end="2021Q4",
            n_jobs=-1,
        ).forecasts.filter(model="blend")
    parts = forecasts.partition_by("horizon")
    rows = pl.concat(part.with_columns(released=pl.Series(released_crps(part))) for part in parts)
    rows = rows.filter(pl.col("period") >= "2000Q1")
    table = (
        pl.concat([rows, rows.with_columns(horizon=pl.lit("all"))])
        .group_by("horizon", maintain_order=True)
        .agg(
            *(
                pl.col("actual").is_between(f"lower_{n}", f"upper_{n}").mean().alias(f"in_{n}")
                for n in (68, 90)
            ),
            width_90=(pl.col("upper_90") - pl.col("lower_90")).median(),
            crps=pl.mean("crps"),
            released=pl.mean("released"),
            ratio=pl.mean("crps") / pl.mean("released"),
        )
    )
    print(table.with_columns(pl.col(pl.Float64).round(3)))
    today = pencast.nowcast("bundled", "bundled", n_jobs=-1).nowcast.row(0, named=True)
    width = today["upper_90"] - today["lower_90"]
    print(f"On the bundled data, the 90% interval for {today['period']} is {width:.2f} wide.")


if __name__ == "__main__":
    main()
