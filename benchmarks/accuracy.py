"""The blend's accuracy, beside its strongest peers. docs/blend.md explains each table.

    python benchmarks/accuracy.py [days] [panels] [hopp] [months] [targets]

All read the folder that PENCAST_SHARED names, by default ../shared. A part takes about a minute.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import polars as pl
import yaml

import pencast

SHARED = Path(os.environ.get("PENCAST_SHARED", Path(__file__).parents[2] / "shared"))
DATA = SHARED / "data"
SAMPLES = {"calm": "not 2020Q1..2021Q2", "pandemic": "2020Q1..2021Q2"}
IN_RELEASE = {"model": "blend in 0.1.0", "1/3": 1.278, "2/3": 1.326, "1": 1.542}  # as it measured
DIRECT = {
    "name": "combination",
    "label": "direct",
    "clip": 5,
    "members": [
        {
            "name": "penalized",
            "penalty": "lasso",
            "basis": "triangular",
            "drift": 20,
            "lambda_min_ratio": 0.02,
        },
        {"name": "ridge", "basis": "triangular", "discount": 0.98},
        {"name": "factor_midas", "drift": 20},
    ],
}


def file(path, **options):
    return pencast.source("file", path=str(DATA / path), **options)


def show(title, table):
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3):
        pl.Config.set_tbl_hide_dataframe_shape().set_tbl_hide_column_data_types()
        print(f"\n{title}\n{table}")


def rmse(error):
    return (error**2).mean().sqrt()


def days():
    """experiment=us_gdp_realtime, and the blend with no options on the same data."""
    preset = yaml.safe_load((Path(__file__).parents[1] / "conf/us_gdp.yaml").read_text())
    preset["models"] += [{"name": "blend", "label": "blend, no accounting"}, "mean"]
    sources = {
        "weekly": file("us-weekly-vintages.parquet"),
        "fred_md": pencast.source(
            "fred_md_vintages", path=str(DATA / "fred-md-vintages-2017-01-to-2022-01.zip")
        ),
        "accounts": file("us-components-vintages.parquet"),
    }
    feds = {n: {"path": str(DATA / f"{n}.csv"), "compounded": True} for n in ("gdpnow", "nyfed")}
    forecasts = pencast.backtest(
        list(sources.values()),
        file("us-weekly-vintages.parquet", column="GDPC1"),
        days=[-40, -15, 22],
        start="2017Q1",
        end="2021Q4",
        outside=feds,
        **preset,
    ).forecasts
    advance = pl.read_csv(DATA / "gdp-advance.csv")
    error = pl.col("forecast") - 100 * (pl.col("advance") / 100).log1p()
    scores = (
        forecasts.join(advance, on="period")
        .with_columns(pandemic=pl.col("period").is_between(pl.lit("2020Q1"), pl.lit("2021Q2")))
        .group_by("pandemic", "model", "day", maintain_order=True)
        .agg(rmse=rmse(error))
    )
    for pandemic, name in enumerate(["the 14 calm quarters", "2020Q1 to 2021Q2"]):
        table = scores.filter(pandemic=bool(pandemic)).pivot("day", index="model", values="rmse")
        show(f"RMSE against the advance release by day, {name}", table)


def panels():
    baseline = pl.read_csv(SHARED / "reference/panel-baseline.csv", infer_schema_length=None)
    found = []
    for panel, start in baseline.select("panel", "start").unique(maintain_order=True).rows():
        scores = pencast.backtest(
            file(f"panels/{panel}-monthly.csv"),
            file(f"panels/{panel}-gdp.csv"),
            models="blend",
            benchmark="mean",
            horizons=["0", "2/3"],
            start=start,
            samples=SAMPLES,
        ).scores.filter(pl.col("sample") != "overall", model="blend")
        found.append(scores.select(pl.lit(panel).alias("panel"), "sample", "horizon", "rmse"))
    # The mean's errors are those of the reference, so that a shorter sample cannot flatter us.
    ratios = (
        pl.concat(found)
        .join(baseline, on=["panel", "sample", "horizon"], maintain_order="left")
        .select(
            "panel",
            cell=pl.format("{}, h = {}", "sample", "horizon"),
            blend=pl.col("rmse") / pl.col("mean"),
            released=pl.col("released_blend") / pl.col("mean"),
        )
    )
    show("RMSE over the historical mean's", ratios.pivot("cell", index="panel", values="blend"))
    means = pl.col("blend", "released").log().mean().exp()
    show("Geometric means", ratios.group_by("cell", maintain_order=True).agg(means))


def hopp(end="2022Q3"):
    """Vintage k stands in the middle of the kth month after the quarter's last."""
    lags = dict(pl.read_csv(DATA / "hopp/meta_data.csv").select("series", "months_lag").rows())
    predictors, target = file("hopp/data_raw.csv"), file("hopp/data_raw.csv", column="gdpc1")
    found = []
    for k in range(-2, 3):
        # Nothing beyond the quarter's last month is known, however quick the series.
        delays = {name: 5 + 30 * max(lag, k - 1) for name, lag in lags.items()}
        span = {"start": "2002Q1", "end": end, "days": 30 * k - 15, "delays": delays}
        result = pencast.backtest(predictors, target, models="blend", **span)
        found.append(result.forecasts.filter(model="blend"))
    quarterly = [100 * ((pl.col(name) / 400).exp() - 1) for name in ("forecast", "actual")]
    errors = pl.concat(found).select("day", "period", error=quarterly[0] - quarterly[1])
    early = pl.read_csv(SHARED / "reference/hopp-2005Q1-2010Q1.csv")["mean"].min() * 100
    whole = pl.read_csv(SHARED / "reference/hopp-2002Q1-2022Q3.csv")["rmse_pct_qoq"].min()
    rows = []
    for first, last, best in [("2005Q1", "2010Q1", early), ("2002Q1", end, whole)]:
        inside = errors.filter(pl.col("period").is_between(pl.lit(first), pl.lit(last)))
        score = inside.group_by("day").agg(rmse(pl.col("error")))["error"].mean()
        rows.append({"quarters": f"{first} to {last}", "blend": score, "best of Hopp's": best})
    show("Mean RMSE over five vintages, quarterly growth in percent", pl.DataFrame(rows))


def months():
    scores = pencast.backtest(
        pencast.source(
            "fred_md_vintages", path=str(DATA / "fred-md-vintages-1999-08-to-2016-12.zip")
        ),
        pencast.source("gdp_vintages", path=str(DATA / "gdp-philadelphia-vintages.xlsx")),
        models=["blend", DIRECT, "mean"],
        horizons=["1/3", "2/3", "1"],
        start="2000Q1",
        end="2016Q2",
    ).scores
    table = scores.pivot("horizon", index="model", values="rmse")
    table = pl.concat([table, pl.DataFrame([IN_RELEASE]).select(table.columns)])
    show("RMSE by horizon on FRED-MD alone, in real time, 2000Q1 to 2016Q2", table)


def targets():
    case = SHARED / "cases/files/year-on-year-target.csv"
    now = pencast.nowcast(file(case), file(case, column="YoY"), calibration=0).nowcast
    show("Year-on-year inflation, which is 6.5 in 2021-01", now.select("period", "forecast"))
    bundled = pencast.source("bundled").predictors()
    for name in ("CPIAUCSL", "PAYEMS"):
        scores = pencast.backtest(
            bundled,
            replace(bundled.select([name]), codes={}),
            models=["blend", "mean"],
            horizons=[0, 1],
            start="2000-01",
            end="2021-12",
            target_transform="growth",
            samples={"to 2019": "..2019-12"},
        ).scores.with_columns(cell=pl.format("{}, h = {}", "sample", "horizon"))
        table = scores.pivot("cell", index="model", values="rmse")
        show(f"RMSE for the monthly growth of {name}, annualised, 2000 to 2021", table)


PARTS = {part.__name__: part for part in (days, panels, hopp, months, targets)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[*PARTS, []], help="by default, all")
    for part in parser.parse_args().parts or PARTS:
        PARTS[part]()
