from dataclasses import dataclass, replace

import numpy as np
import pytest
from sklearn.decomposition import PCA

import pencast
from pencast.forecasting.adjustments import estimate
from pencast.forecasting.factors import Components
from pencast.forecasting.outliers import fences


def forecast(info, name="mean", **options):
    return estimate(pencast.model(name, **options), info).forecast(info)


def test_discount_weights_the_mean(information):
    info = information()
    weights = 0.9 ** np.arange(len(info.y))[::-1]
    assert forecast(info, discount=0.9) == pytest.approx(np.average(info.y, weights=weights))


def test_drift_turns_the_mean_into_a_recent_one(information):
    info = information()
    assert forecast(info, drift=6) == pytest.approx(info.y[-6:].mean())


def test_left_out_periods_have_no_say(information):
    info = information()
    expected = np.delete(info.y, [4, 5, 6, 7, 40]).mean()
    assert forecast(info, leave_out=["1981", "1990Q1"]) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["ar", "penalized", "ridge", "factor_midas", "blend"])
def test_a_left_out_target_does_not_reach_any_model(information, name):
    info = information()
    values = info.target.values.copy()
    values[40] += 3
    other = replace(info, target=replace(info.target, values=values))
    options = {"leave_out": "1990Q1", "clip": None}
    assert forecast(other, name, **options) == forecast(info, name, **options)
    assert forecast(other, name) != forecast(info, name)


def test_clip_bounds_predictors_and_drops_wild_targets(information):
    info = information()

    def shocked(size):
        x, y = info.predictors.values.copy(), info.target.values.copy()
        x[-1], y[30] = size, size
        return replace(
            info,
            predictors=replace(info.predictors, values=x),
            target=replace(info.target, values=y),
        )

    assert forecast(shocked(1e2), "ridge", clip=4) == forecast(shocked(1e6), "ridge", clip=4)
    assert forecast(shocked(1e2), clip=4) == pytest.approx(np.delete(info.y, 30).mean())


def test_fences_match_numpy_and_spare_dummies():
    values = np.random.default_rng(0).standard_normal((50, 3))
    values[:7, 1] = np.nan
    values[:, 2] = np.arange(50) == 3
    lower, median, upper = np.nanquantile(values[:, :2], [0.25, 0.5, 0.75], axis=0)
    low, high = fences(values, 3)
    assert high[:2] == pytest.approx(median + 3 * (upper - lower))
    assert (low[2], high[2]) == (-np.inf, np.inf)


@pytest.mark.parametrize("shape", [(200, 60), (40, 300), (30, 3)])
def test_components_match_scikit_learn(shape):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((shape[0], 3)) @ rng.standard_normal((3, shape[1]))
    values += rng.standard_normal(shape)
    peer = PCA(3, svd_solver="full")
    expected = peer.fit_transform((values - values.mean(axis=0)) / values.std(axis=0))
    ours = Components.of(values, 3)
    assert np.abs(ours.scores(values)) == pytest.approx(np.abs(expected), abs=1e-3)
    assert ours.shares == pytest.approx(peer.explained_variance_ratio_)


def test_added_factors_are_selected_by_name(information):
    fit = estimate(pencast.model("penalized", add_factors=1), information())
    assert "(factor 1)" in {series for series, _, _ in fit.support}


def test_a_model_that_misbehaves_is_named(information):
    class Nothing(pencast.Fit):
        def forecast(self, info):
            return np.nan

    @dataclass(frozen=True)
    class Broken(pencast.Model):
        name = "broken"

        def fit(self, info):
            return Nothing()

    info = information()
    with pytest.raises(pencast.PencastError, match="'broken' forecast nan for 2000Q1"):
        estimate(Broken(), info).forecast(info)
    with pytest.raises(pencast.PencastError, match="'broken' reports no residuals"):
        estimate(Broken(drift=4), info)
