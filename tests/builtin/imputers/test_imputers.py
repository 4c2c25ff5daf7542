from dataclasses import dataclass

import numpy as np
import pytest
from statsmodels.multivariate.pca import PCA
from statsmodels.tsa.ar_model import AutoReg

import pencast
from pencast.core.registry import installed
from pencast.data.periods import Period
from pencast.testing import check_imputer


def fill(name, values, **options):
    names = tuple(map(str, range(values.shape[1])))
    panel = pencast.Panel(Period.parse("1990-01"), values, names)
    return pencast.imputer(name, **options).fill(panel)


def factor_panel(noise):
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((300, 2)) @ rng.standard_normal((2, 60)) + rng.standard_normal(60)
    values = truth + noise * rng.standard_normal(truth.shape)
    values[-1, :15] = values[-2, :4] = values[100, 30:35] = np.nan
    return truth, values


@pytest.mark.parametrize("name", installed().names("imputer"))
def test_contract(name):
    check_imputer(name)


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [(lambda v: v, "not finite"), (np.nan_to_num, "far outside"), (lambda v: v[1:], "shape")],
)
def test_the_contract_check_catches_a_bad_imputer(rule, complaint):
    @dataclass(frozen=True)
    class Bad(pencast.Imputer):
        name = "bad"

        def fill(self, predictors):
            return rule(predictors.values)

    with pytest.raises(AssertionError, match=complaint):
        check_imputer(Bad())


def test_em_recovers_an_exact_factor_structure():
    truth, values = factor_panel(noise=0)
    assert fill("em", values, factors=3) == pytest.approx(truth, abs=0.02)


def test_em_agrees_with_statsmodels():
    _, values = factor_panel(noise=0.5)
    peer = PCA(values, ncomp=2, missing="fill-em", tol_em=1e-9, max_em_iter=500).projection
    gaps = np.isnan(values)
    # statsmodels does not shrink the factors, which here takes 1 to 2% off them.
    assert fill("em", values, factors=2)[gaps] == pytest.approx(peer[gaps], abs=0.03, rel=0.02)


def test_ar_agrees_with_statsmodels(economy):
    values = economy[0].values[:, :1]
    known = values[:-2, 0]
    peer = AutoReg(known - known.mean(), 3, trend="n").fit().forecast(2) + known.mean()
    assert fill("ar", values)[-2:, 0] == pytest.approx(peer)


def test_realign_moves_each_last_observation_to_the_newest_month(economy):
    values = economy[0].values
    filled = fill("realign", values)
    assert np.array_equal(filled[2:, 0], values[:-2, 0])
    assert np.array_equal(filled[1:, 3], values[:-1, 3])
    assert np.array_equal(filled[:, 1], values[:, 1])
