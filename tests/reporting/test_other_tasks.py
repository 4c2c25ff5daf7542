"""Reports on what the tasks themselves return, at their smallest."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import pencast
from pencast.screening.portfolio import portfolio
from pencast.simulation.collinearity import collinearity
from pencast.simulation.monte_carlo import simulate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def market():
    return pencast.source("simulated_market", n_stocks=30, n_weeks=120, size=4)


@pytest.fixture
def report(printed, tmp_path):
    def report(result):
        page, *others = pencast.report(result, tmp_path)
        text = printed(result)
        assert max(map(len, text.splitlines())) <= 80
        rows = [line.split() for line in text.splitlines()]
        return rows, page.read_text(encoding="utf-8"), {path.name for path in others}

    return report


def test_holdings(market, report):
    result = pencast.screen(market.fund(), market.prices(), resamples=2)
    rows, page, files = report(result)
    _, ticker, weight, error, share, probability = result.holdings.row(0)
    assert [ticker, f"{weight:.2%}", f"{error:.2%}", f"{probability:.0%}", f"{share:.0%}"] in rows
    assert f"{result.summary['tracking_error'].item():.1%}" in page
    assert page.count("<svg") == 3
    assert {"holdings.csv", "holdings.tex"} <= files


def test_a_fund_with_no_holdings_found(market, report):
    noise = 100 * np.exp(0.02 * np.random.default_rng(0).normal(size=120).cumsum())
    fund = market.fund().select("date", fund=noise)
    rows, page, _ = report(pencast.screen(fund, market.prices(), resamples=0, holdout=0))
    assert "names no stock" in page and "<svg" not in page
    assert any(row[:6] == ["The", "model", "adjusted", "names", "no", "stock:"] for row in rows)


def test_joined_runs_with_one_label_stay_apart(market, report, tmp_path):
    for seed in (0, 1):
        options = {"sizes": 4, "replications": 1, "first_window": 119, "tuner": "bic"}
        portfolio(market.prices(), models="mcp", seed=seed, **options).save(tmp_path / str(seed))
    result = pencast.load(tmp_path)
    rows, page, files = report(result)
    for run, sc_a, sc_b in result.curves["run", "sc_a", "sc_b"].rows():
        assert ["mcp", f"({run})", f"{sc_a:.3f}", f"{sc_b:.3f}"] in [row[:4] for row in rows]
        assert page.count(f">mcp ({run})</text>") == 2
    assert "<h3>SC-A" in page and "<h3>SC-B" in page
    assert files == {"curves.csv", "curves.tex", "tables.xlsx"}


def test_monte_carlo(report):
    result = simulate(models="mcp", n_obs=[60, 120], n_predictors=30, sizes=5, replications=2)
    rows, page, _ = report(result)
    expected = result.summary.filter(model="mcp").select("coverage", "coverage_se").rows()
    found = [row[-2:] for row in rows if row[:1] == ["mcp"]]
    assert sorted(found) == sorted([f"{mean:.3f}", f"({error:.3f})"] for mean, error in expected)
    assert page.count("<svg") == 4


def test_collinearity_beside_the_paper(report):
    result = collinearity(n_obs=300, correlations=0.5, replications=1, tuner="bic")
    published = pl.DataFrame(
        {"n_obs": 300, "correlation": 0.5, "sc_a": 0.11, "sc_b": 0.22, "mse": 0.33}
    )
    rows, _, _ = report(replace(result, tables=result.tables | {"published": published}))
    a, b, mse = (f"{value:.2f}" for value in result.ratios["sc_a", "sc_b", "mse"].row(0))
    assert ["mcp", "300", a, "0.11", b, "0.22", mse, "0.33"] in rows


def test_a_nowcast_too_young_for_intervals(report):
    data = pencast.source("bundled")
    panel = data.predictors().select(["INDPRO", "PAYEMS"])
    earlier = panel.between(panel.start, panel.end - 1)
    result = pencast.nowcast(panel, data.target(), models="ridge", calibration=0, earlier=earlier)
    rows, page, files = report(result)
    period, forecast, cutoff = result.nowcast["period", "forecast", "cutoff"].row(0)
    assert [period, "ridge", f"{forecast:.2f}", cutoff] in rows
    assert ["Total", f"{forecast:.2f}"] in rows
    assert "no interval" in page and "Track record" not in page
    assert {"nowcast.csv", "news.tex"} <= files
