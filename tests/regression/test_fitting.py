import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from pencast import PenalizedRegression, PencastError, penalty
from pencast.api import fit_penalized


def test_it_gives_the_estimators_fit(data):
    settings, weights = {"n_lambdas": 20, "lambda_min_ratio": 0.2}, np.linspace(1, 2, 60)
    model = PenalizedRegression("scad", "lla", "blocked", **settings).fit(*data, weights)
    fit = fit_penalized(*data, "scad", "lla", "blocked", sample_weight=weights, **settings)
    assert (fit.intercept, fit.lambda_, len(fit.path)) == (model.intercept_, model.lambda_, 20)
    assert np.array_equal(fit.coef, model.coef_)


def test_it_needs_no_scikit_learn():
    code = (
        "import sys, numpy; from pencast.api import fit_penalized;"
        "X = numpy.random.default_rng(0).normal(size=(20, 30)); fit_penalized(X, X[:, 0]);"
        "print({'sklearn', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": np.ones(59)}, r"X has shape \(60, 90\) and y \(59,\)"),
        ({"X": np.ones(60)}, "Give a matrix"),
        ({"y": np.r_[np.ones(59), np.nan]}, "y has nan in row 59"),
        ({"names": ["a", "b"]}, "2 names for the 90 columns"),
        ({"n_lambdas": 10**9}, "n_lambdas must be a whole number from 1 to 10,000"),
        ({"lambdas": range(1, 10**9)}, "at most 10,000"),
        ({"tuner": {"name": "bic", "a": list(range(2, 200))}}, "at most 100"),
        ({"tuner": {"name": "kfold", "folds": 10**9}}, "at most 10,000"),
        ({"tuner": {"name": "kfold", "folds": [1, "a"] * 30}}, "each row's fold"),
        ({"solver": {"name": "proximal_gradient", "tol": -1}}, "above 0 and at most 1"),
    ],
)
def test_bad_input_is_refused_before_any_work(data, arguments, message):
    with pytest.raises(PencastError, match=message):
        fit_penalized(**{"X": data[0], "y": data[1], **arguments})


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_an_estimator_pickled_by_the_first_release_works_and_would_be_fitted_alike():
    """Release 0.1.0 wrote the file, from these data, and printed the figures below."""
    rng = np.random.default_rng(5)
    X = rng.standard_normal((24, 14)) + rng.standard_normal((24, 1))
    y = 2 * X[:, 0] - X[:, 1] + rng.standard_normal(24)
    model = pickle.loads(Path(__file__).with_name("estimator_0_1_0.pickle").read_bytes())
    assert model.penalty_ == penalty("scad", a=5)
    assert model.predict(X[:2]) == pytest.approx([-0.79581194, 3.86568338])
    errors = model.summary().terms["std_error"].to_list()
    assert errors == pytest.approx([0.2257, 0.178, 0.1862, 0.181], abs=5e-5)
    assert len(model.plot().axes) == 3
    again = clone(model).fit(X, y).path_
    np.testing.assert_allclose(again.coef, model.path_.coef, atol=1e-10)
    np.testing.assert_allclose(again.loss, model.path_.loss, rtol=1e-10)
