from dataclasses import dataclass, replace

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso, LinearRegression, RidgeCV
from sklearn.neighbors import KNeighborsRegressor
from statsmodels.tsa.ar_model import AutoReg

import pencast
from pencast.core.registry import installed
from pencast.forecasting.adjustments import estimate
from pencast.forecasting.factors import Components
from pencast.forecasting.model import label_of, resolve_model
from pencast.testing import check_model


def forecast(info, spec, **options):
    model = pencast.model(spec, **options) if options else resolve_model(spec)
    return estimate(model, info).forecast(info)


def scaled(design):
    mean, scale = design.X.mean(axis=0), design.X.std(axis=0)
    return (design.X - mean) / scale, ((design.x_new - mean) / scale)[None]


@pytest.mark.parametrize("name", sorted(set(installed().names("model")) - {"components"}))
def test_contract(name, quick):
    check_model(quick(name))


def test_the_contract_check_catches_a_model_that_remembers():
    longest = []

    @dataclass(frozen=True)
    class Hoarder(pencast.Model):
        name = "hoarder"

        def fit(self, info):
            longest.append(info)
            return pencast.model("mean").fit(max(longest, key=lambda seen: len(seen.y)))

    with pytest.raises(AssertionError, match="keeps state"):
        check_model(Hoarder())


@pytest.mark.parametrize(
    ("spec", "label"),
    [
        ("post_scad", "post_scad"),
        ({"name": "post_ols", "penalty": "lasso"}, "post_lasso"),
        ("penalized", "mcp"),
        ("sg_lasso", "sg_lasso"),
        (pencast.penalty("scad"), "scad"),
        (LinearRegression(), "LinearRegression"),
        ({"name": "ar", "label": "naive"}, "naive"),
    ],
)
def test_labels(spec, label):
    assert label_of(resolve_model(spec)) == label


def test_a_is_twelve_unless_given():
    assert resolve_model("scad").penalty.a == 12
    assert pencast.model("penalized", penalty={"name": "mcp", "a": 4}).penalty.a == 4
    assert pencast.model("penalized", penalty=pencast.penalty("mcp")).penalty.a == 3


@pytest.mark.parametrize(("horizon", "steps"), [(0, 1), (1, 1), ("4/3", 2)])
def test_ar_agrees_with_statsmodels(information, horizon, steps):
    info = information(horizon=horizon)
    assert forecast(info, "ar") == pytest.approx(AutoReg(info.y, 4).fit().forecast(steps)[-1])


def test_lasso_agrees_with_scikit_learn(information):
    info = information()
    fit = estimate(resolve_model("lasso"), info)
    Z, new = scaled(info.design())
    peer = Lasso(fit.lambda_, tol=1e-10, max_iter=10**5).fit(Z, info.design().y)
    assert fit.forecast(info) == pytest.approx(peer.predict(new)[0], abs=0.01)


def test_post_ols_is_least_squares_on_the_support(information):
    info = information()
    design = info.design()
    columns = [9 * int(s[1:]) + lag for s, lag, _ in estimate(resolve_model("mcp"), info).support]
    peer = sm.OLS(design.y, sm.add_constant(design.X[:, columns])).fit()
    assert forecast(info, "post_mcp") == pytest.approx(peer.predict([1, *design.x_new[columns]])[0])


def test_unpenalised_target_lags_are_always_in(information):
    def own_lags(**options):
        fit = estimate(pencast.model("penalized", target_lags=3, **options), information())
        return [lag for series, lag, _ in fit.support if series == "growth"]

    assert own_lags(penalize_target_lags=False) == [1, 2, 3]
    assert len(own_lags()) < 3


def test_legendre_coefficients_lie_on_a_polynomial(information):
    fit = estimate(pencast.model("sg_lasso", degree=2), information())
    series = fit.support[0][0]
    coefficients = np.zeros(9)
    for name, lag, value in fit.support:
        coefficients[lag] += value * (name == series)
    assert np.diff(coefficients, 3) == pytest.approx(0, abs=1e-12)
    assert np.abs(coefficients).max() > 0.01


def test_triangular_weights_turn_monthly_growth_into_quarterly(economy, information):
    predictors, target = economy
    one = predictors.select(["x1"])
    quarterly_level = np.cumsum(one.values[:, 0]).reshape(-1, 3).mean(axis=1)
    growth = replace(target, start=target.start + 1, values=np.diff(quarterly_level)[:, None])
    found = forecast(
        information(one, growth), "sklearn", estimator=LinearRegression(), basis="triangular"
    )
    assert found == pytest.approx(growth.values[79, 0])


def test_ridge_agrees_with_scikit_learn(information):
    info = information()
    Z, new = scaled(info.design())
    alphas = len(Z) * Z.shape[1] * np.geomspace(10, 1e-4, 51)
    peer = RidgeCV(alphas=alphas).fit(Z, info.design().y)
    assert forecast(info, "ridge") == pytest.approx(peer.predict(new)[0])


def test_the_adapter_passes_weights_and_seeds(information):
    info = information()
    design = info.design(lags=2)
    weights = 0.9 ** np.arange(len(design.y))[::-1]
    peer = LinearRegression().fit(design.X, design.y, sample_weight=weights)
    found = forecast(
        info, "sklearn", estimator="sklearn.linear_model.LinearRegression", lags=2, discount=0.9
    )
    assert found == pytest.approx(peer.predict([design.x_new])[0])
    forest = RandomForestRegressor(3)
    assert forecast(info, forest) == forecast(info, forest)
    with pytest.raises(pencast.PencastError, match="discount=1"):
        forecast(info, "sklearn", estimator=KNeighborsRegressor(), discount=0.9)
    with pytest.raises(pencast.PencastError, match="must be a regressor"):
        pencast.model("sklearn", estimator="sklearn.nothing")


def test_icp2_finds_the_number_of_factors():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((300, 3)) @ rng.standard_normal((3, 80))
    values += rng.standard_normal(values.shape)
    assert Components.of(values, 8).icp2(len(values)) == 3


def test_factor_midas_recovers_an_almon_lag(economy, information):
    predictors, target = economy
    one = predictors.select(["x1"])
    lag = np.arange(9)
    exact = np.convolve(one.values[:, 0], np.exp(0.6 * lag - 0.15 * lag**2))[2:300:3]
    info = information(one, replace(target, values=exact[:, None]))
    assert forecast(info, "factor_midas") == pytest.approx(exact[80], abs=1e-2)


def test_a_combination_is_the_weighted_average(information):
    info = information()
    expected = 0.75 * forecast(info, "ridge") + 0.25 * forecast(info, "ar", order=2)
    members = ["ridge", {"name": "ar", "order": 2}]
    assert forecast(info, "combination", members=members, weights=[3, 1]) == pytest.approx(expected)
    with pytest.raises(pencast.PencastError, match="2 numbers"):
        pencast.model("combination", members=members, weights=[1])


def test_the_smallest_lambda_bounds_the_choice(information):
    info = information()
    default, short = (
        estimate(pencast.model("penalized", lambda_min_ratio=ratio), info) for ratio in (None, 0.9)
    )
    assert short.lambda_ > default.lambda_
    assert "λ lay on the edge of its grid" in short.remarks
    with pytest.raises(pencast.PencastError, match="lambda_min_ratio"):
        pencast.model("penalized", lambda_min_ratio=1)
