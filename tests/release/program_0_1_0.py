"""A program that uses the public surface of release 0.1.0 (commit 2078571). Never adapt it.

Run it in an empty folder, with the names of the parts to run, or none for all.
"""

import os
import shlex
import sys
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import polars as pl

import pencast
from pencast import testing


def install_plugins():
    info = Path("site/island-1.0.dist-info")
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: island\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[pencast]\nisland = plugins_0_1_0\n")
    sys.path += [str(info.parent.absolute()), str(Path(__file__).parent)]
    os.environ["PENCAST_CACHE"] = str(Path("cache").absolute())


def command(line, status=0):
    """A console script, called in this process to spare its start-up."""
    sys.argv = shlex.split(line)
    try:
        code = next(iter(entry_points(group="console_scripts", name=sys.argv[0]))).load()()
    except SystemExit as stop:
        code = stop.code
    assert (code or 0) == status, line


def regression():
    rng = np.random.default_rng(0)
    X = pl.DataFrame(rng.normal(size=(80, 8)), schema=[f"x{j}" for j in range(8)])
    y = 2 * X["x0"] - X["x1"] + pl.Series(rng.normal(scale=0.3, size=80))
    fit = pencast.PenalizedRegression(
        penalty=pencast.penalty("firm", a=5, weights={"x0": 0}, sign={"x1": -1}, ridge=0.1),
        solver=pencast.solver("plain", tol=1e-8, max_iter=500),
        tuner=pencast.tuner("halves", rule="one_se", a=[4, 6]),
        n_lambdas=12,
        lambda_min_ratio=0.01,
        n_jobs=2,
    ).fit(X, y, sample_weight=np.linspace(1, 2, 80), penalty_weights=np.ones(8))
    assert np.allclose(fit.coef_[:2], [2, -1], atol=0.25) and abs(fit.intercept_) < 0.2
    assert fit.converged_ and fit.at_edge_ in (True, False) and fit.penalty_.a in (4, 6)
    assert fit.lambda_ == fit.path_.lambdas[fit.path_.chosen] and len(fit.splits_) == 2
    for name in ("coef", "intercept", "standardized", "n_selected", "loss", "loss_error"):
        assert len(getattr(fit.path_, name)) == 12
    assert all(fit.path_.converged) and np.all(fit.path_.folds_converged)
    assert np.corrcoef(fit.predict(X), y)[0, 1] > 0.95 and fit.score(X, y) > 0.9
    summary = fit.summary(hac_lags=2)
    assert len(summary.terms) >= 2 and summary.certificate and summary.irrepresentable >= 0
    assert all(isinstance(note, str) for note in summary.notes)
    assert len(fit.plot("curve", "path", "penalty").axes) >= 3

    cv = [(np.arange(40), np.arange(40, 80)), (np.arange(40, 80), np.arange(40))]
    grouped = pencast.PenalizedRegression("sparse_group_lasso", lambdas=[0.02, 0.5], cv=cv)
    assert grouped.fit(X.to_pandas(), y.to_pandas(), groups=list("aabbccdd")).lambda_ == 0.02
    testing.check_penalty("firm")
    testing.check_solver({"name": "plain", "tol": 1e-5})
    testing.check_tuner(pencast.tuner("charged"))


def forecasting():
    island = pencast.source("island", series=6)
    monthly, target = island.predictors(), island.target()
    shared = {
        "imputer": pencast.imputer("average"),
        "window": 50,
        "exclude": ["x2"],
        "transforms": {"x0": 1, "x1": 1},
        "target_transform": "none",
        "data_start": "2001-01",
        "target_start": "2002Q1",
        "calibration": 12,
        "n_jobs": 2,
    }
    general = {"clip": 9, "discount": 0.99, "drift": 30, "leave_out": ["2010Q1..2010Q2"]}
    result = pencast.backtest(
        predictors=monthly,
        target=target.to_pandas(),
        models=[
            pencast.model("old_bridge", label="mine", **general),
            {"name": "penalized", "penalty": "firm", "tuner": "charged", "lags": 2},
            pencast.model("ridge", add_factors=1),
        ],
        horizons=[0, "1/3"],
        benchmark="mean",
        start="2017Q1",
        end="2019Q2",
        edge="complete",
        samples={"late": "2018Q1.."},
        actuals="latest",
        outside={"survey": pl.DataFrame({"period": ["2018Q1", "2018Q2"], "forecast": [0.0, 1.0]})},
        peek=True,
        **shared,
    )
    assert isinstance(result, pencast.Result) and result.task == "backtest"
    scores = result.scores.filter(sample="overall", horizon="0")
    assert set(scores["model"]) == {"mine", "firm", "ridge", "survey", "mean"}
    assert scores.filter(model="mine")["relative_msfe"].item() < 0.2
    assert {"x0", "x1"} <= set(result.supports.filter(model="firm")["series"])
    result.save("saved")
    assert pencast.load("saved").forecasts.equals(result.tables["forecasts"])
    assert pencast.report(result, "saved")[0] == Path("saved/report.html")

    now = pencast.nowcast(
        island,
        island,
        models="old_bridge",
        earlier=monthly.head(-1),
        earlier_target=target,
        **shared,
    )
    first = now.nowcast.row(0, named=True)
    assert first["period"] == "2019Q4" and first["lower_90"] < first["forecast"] < first["upper_68"]
    parts = now.contributions.filter(period="2019Q4")
    assert np.isclose(parts["contribution"].sum(), first["forecast"])
    change = now.changes.filter(period="2019Q4").select(pl.col("after") - pl.col("before")).item()
    assert np.isclose(now.news.filter(period="2019Q4")["change"].sum(), change)

    panel = pencast.source("bundled").predictors()
    assert isinstance(panel, pencast.Panel) and panel.codes["PAYEMS"] == 5 and panel.origin
    few = panel.select(["PAYEMS", "INDPRO"]).between(panel.start + 12, panel.end)
    few = pencast.Panel(few.start, few.values, few.names, few.codes, few.descriptions, few.groups)
    assert few.to_frame().columns == ["date", "PAYEMS", "INDPRO"] and few.digest()
    few = replace(few, origin="two series", notes=("Cut short.",))
    real = pencast.backtest(few, "bundled", models="old_bridge", start="2019Q1", end="2019Q4")
    assert real.forecasts.filter(model="old_bridge").height == 4 and "Cut short." in real.notes

    testing.check_source(island)
    testing.check_imputer("average")
    testing.check_model("old_bridge")
    assert issubclass(pencast.PencastError, ValueError) and pencast.__version__
    assert issubclass(pencast.PencastWarning, UserWarning)


def screening():
    market = pencast.source("simulated_market", n_stocks=30, n_weeks=120, size=3)
    fund = market.fund()
    result = pencast.screen(
        fund=fund,
        prices=market.prices().to_frame(),
        models=["adjusted", "firm"],
        fund_column=fund.columns[1],
        fund_units="auto",
        long_only=False,
        resamples=2,
        holdout=0.2,
        tuner="charged",
        solver="lla",
        seed=1,
        n_jobs=1,
    )
    assert set(result.holdings.filter(model="adjusted")["ticker"]) & set(market.holdings())
    assert {"candidates", "tracking", "summary", "left_out"} <= result.tables.keys()


def commands():
    island = pencast.source("island")
    island.predictors().write_csv("monthly.csv")
    island.predictors().head(-1).write_csv("earlier.csv")
    island.target().write_csv("gdp.csv")
    Path("survey.csv").write_text("period,forecast\n2019Q1,0.5\n2019Q2,1.5\n")
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/house.yaml").write_text(
        "# @package _global_\ndefaults: [backtest, _self_]\n"
        "models: [{name: ridge, discount: 0.98}]\nstart: 2019Q1\nnowcast: false\n"
    )
    files = "data=file data.path=monthly.csv target=file target.path=gdp.csv target.column=growth"
    runs = {
        "backtest": "data=island data.series=6 data.api_key=hunter22 target=island "
        "'models=[firm,{name:mcp,lags:3,label:short}]' penalty.a=6 model.clip=5 solver=lla "
        "tuner=charged tuner.charge=0.1 benchmark=old_bridge benchmark.months=2 imputer=average "
        "'horizon=[0,1/3]' start=2019Q1 end=2019Q2 window=60 'exclude=[x2]' transforms.x0=1 "
        "target_transform=none data_start=2001-01 target_start=2002Q1 calibration=2 edge=ragged "
        "samples.late=2019Q2.. samples.pandemic=null outside.survey.path=survey.csv "
        "actuals=first peek=false nowcast=true seed=0 n_jobs=1",
        "nowcast": f"experiment=nowcast {files} model=post_ols penalty=scad calibration=0 "
        "earlier.path=earlier.csv earlier_target.path=gdp.csv",
        "screen": "experiment=screen data=island models=[lasso] fund_units=auto long_only=true "
        "resamples=0 holdout=0",
        "portfolio": "experiment=paper_portfolio data=island sizes=[3] replications=1 "
        "first_window=70 step=5 exposure=2 snr=10 weights=unequal penalty=mcp",
        "simulate": "experiment=simulate penalty=lasso designs=[proxy] n_obs=[60] sizes=[2] "
        "n_predictors=[30] replications=2 serial=0.3 error_serial=0.1 cross=0.2 noise=0.5",
        "collinearity": "experiment=paper_collinearity n_obs=[180] correlations=[0.5] decay=3 "
        "replications=1 noise=1",
    }
    for task, settings in runs.items():
        command(f"pencast {settings} tracking=none output=out/{task}")
        assert pencast.load(f"out/{task}").task == task
        assert Path(f"out/{task}/report.html").is_file()
    assert "hunter22" not in Path("out/backtest/result.json").read_text(encoding="utf-8")
    command(
        f"pencast -m --config-dir mine experiment=house {files} window=40,50 output=sweep "
        "tracking=none"
    )
    assert len(set(pencast.load("sweep/0", "sweep/1").scores["model"])) > 2
    command("pencast window=many tracking=none", status=1)
    for line in ("--version", "experiment=realtime --help"):
        command(f"pencast {line}")
    command("pencast-plugins firm")
    command("pencast-ui http://127.0.0.1 --port 5000")  # only prints the address


if __name__ == "__main__":
    install_plugins()
    for part in sys.argv[1:] or ["regression", "forecasting", "screening", "commands"]:
        globals()[part]()
