import numpy as np
import pytest
from polars.testing import assert_frame_equal

from pencast import PencastError
from pencast.simulation.monte_carlo import simulate


@pytest.fixture(scope="module")
def cell():
    summary = simulate(n_obs=(150, 600), n_predictors=200, sizes=5, replications=80).summary

    def pick(model, design="neighbours", n_obs=600):
        return summary.filter(model=model, design=design, n_obs=n_obs).row(0, named=True)

    return pick


def test_the_oracles_error_is_that_of_least_squares(cell):
    # The norm of five standard normals has the mean 2.128.
    oracle = cell("oracle")
    error = oracle["prediction_error"] - 2.128 / np.sqrt(600)
    assert abs(error) < 3 * oracle["prediction_error_se"]


@pytest.mark.parametrize("model", ["lasso", "scad", "mcp"])
def test_errors_fall_at_the_rate_of_theorem_1(cell, model):
    small, large = cell(model, n_obs=150), cell(model)
    assert large["rate"] == pytest.approx(np.sqrt(5 * np.log(200) / 600))
    for ratio in ("estimation_ratio", "prediction_ratio"):
        assert large[ratio] == pytest.approx(small[ratio], rel=0.3)


@pytest.mark.parametrize("model", ["scad", "mcp"])
def test_folded_concave_penalties_have_the_oracle_property(cell, model):
    for design in ("neighbours", "proxy"):
        assert 0.92 <= cell(model, design)["coverage"] <= 0.97
        assert cell(model, design)["all_signs"] >= 0.9


def test_no_lambda_saves_the_lasso_where_its_condition_fails(cell):
    holds, fails = cell("lasso"), cell("lasso", "proxy")
    assert holds["irrepresentable"] < 1 < fails["irrepresentable"]
    assert holds["signs_on_path"] >= 0.9
    assert fails["signs_on_path"] == 0


def test_intervals_allow_for_serially_correlated_errors():
    """Without the correction they would cover 89%."""
    cell = {"designs": "neighbours", "n_obs": 1000, "n_predictors": 30, "sizes": 10}
    result = simulate(models="mcp", **cell, serial=0.9, error_serial=0.9, replications=150)
    assert 0.92 <= result.summary.filter(model="mcp")["coverage"].item() <= 0.97


def test_a_cell_depends_on_the_seed_alone():
    settings = {"designs": "proxy", "n_predictors": 60, "sizes": 3, "replications": 4}
    alone = simulate(models="mcp", n_obs=50, **settings).draws
    among = simulate(n_obs=(40, 50), n_jobs=2, **settings).draws
    assert_frame_equal(
        among.filter(model="mcp", n_obs=50), alone.filter(model="mcp"), check_exact=True
    )
    assert not simulate(models="mcp", n_obs=50, seed=1, **settings).draws.equals(alone)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"designs": "proxi"}, "Did you mean 'proxy'"),
        ({"n_predictors": 20}, "30 or more"),
        ({"n_obs": []}, "empty"),
        ({"serial": 1}, "serial"),
        ({"models": "adjusted"}, "not a model of this experiment"),
        ({"n_obs": 10**6}, "limit"),
        ({"replications": 10**9}, "from 1 to 100,000"),
        ({"replications": 10**5}, "3,200,000 draws"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(PencastError, match=message):
        simulate(**options)
