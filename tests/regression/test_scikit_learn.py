"""What users of scikit-learn expect of an estimator, beyond its own checks."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import Lasso
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    LeavePOut,
    cross_val_predict,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pencast import PenalizedRegression, PencastError, PencastWarning, penalty, solver

TIGHT = solver("coordinate_descent", tol=1e-11)
YEARS, SERIES = np.arange(60) // 4, np.arange(90) // 3
NAMES = [f"v{j}" for j in range(90)]


def peer(model, row):
    return make_pipeline(
        StandardScaler(), Lasso(model.path_.lambdas[row], tol=1e-13, max_iter=10**5)
    )


@pytest.mark.parametrize("form", ["mcp", {"name": "mcp"}, penalty("mcp")], ids=type)
def test_a_grid_search_reaches_a_penaltys_options(data, form):
    objects = [penalty("mcp", a=a) for a in (2, 30)]
    whole = GridSearchCV(PenalizedRegression(), {"penalty": objects}, cv=3).fit(*data)
    nested = GridSearchCV(PenalizedRegression(form), {"penalty__a": [2, 30]}, cv=3).fit(*data)
    scores = nested.cv_results_["mean_test_score"]
    assert np.array_equal(scores, whole.cv_results_["mean_test_score"]) and scores[0] != scores[1]
    assert nested.best_estimator_.penalty_ == whole.best_params_["penalty"]


def test_nested_parameters_are_listed_set_and_cloned(data):
    model = PenalizedRegression()
    assert model.set_params(**model.get_params()).get_params(deep=False)["solver"] is None
    assert model.get_params().items() >= {"penalty__a": 3, "tuner__folds": 10}.items()
    pipeline = make_pipeline(StandardScaler(), model).set_params(
        penalizedregression__penalty__a=5,
        penalizedregression__penalty="scad",
        penalizedregression__solver__tol=1e-9,
        penalizedregression__tuner__folds=3,
    )
    fitted = clone(pipeline).fit(*data)[-1]
    assert fitted.penalty_ == penalty("scad", a=5)
    assert (fitted.solver_.tol, len(fitted.splits_)) == (1e-9, 3)


@pytest.mark.parametrize("form", ["mcp", penalty("mcp")], ids=type)
def test_a_wrong_nested_parameter_is_named(form):
    with pytest.raises(PencastError, match="Did you mean 'ridge'"):
        PenalizedRegression(form).set_params(penalty__rigde=0.1)


def test_a_splitter_gets_its_groups(data):
    X, y = data
    model = PenalizedRegression("lasso", TIGHT, cv=GroupKFold(5)).fit(X, y, groups=YEARS)
    errors = y - cross_val_predict(peer(model, 30), X, y, groups=YEARS, cv=GroupKFold(5))
    assert model.path_.loss[30] == pytest.approx((errors**2).mean())
    with pytest.raises(PencastError, match=r"fit\(X, y, groups=...\)"):
        model.fit(X, y)
    with pytest.warns(PencastWarning, match="there is no cv"):
        PenalizedRegression().fit(X, y, groups=YEARS)


def test_groups_of_rows_and_of_columns_together(data):
    folds = list(GroupKFold(3).split(*data, YEARS))
    listed = PenalizedRegression("sparse_group_lasso", cv=folds).fit(*data, groups=SERIES)
    both = PenalizedRegression("sparse_group_lasso", cv=GroupKFold(3))
    both.fit(*data, groups=YEARS, column_groups=SERIES)
    assert np.array_equal(both.path_.loss, listed.path_.loss)


def test_groups_are_routed_to_the_inner_splitter(data):
    with sklearn.config_context(enable_metadata_routing=True):
        model = PenalizedRegression(cv=GroupKFold(3)).set_fit_request(groups=True)
        settings = {"return_estimator": True, "return_indices": True}
        outer = cross_validate(model, *data, cv=GroupKFold(2), params={"groups": YEARS}, **settings)
    years = YEARS[outer["indices"]["train"][0]]
    for train, test in outer["estimator"][0].splits_:
        assert not set(years[train]) & set(years[test])


@pytest.mark.parametrize("columns", [90, 8], ids=["wide", "tall"])
def test_a_row_that_a_bootstrap_draws_twice_counts_twice(data, columns):
    X, y = data[0][:, :columns], data[1]
    train, test = np.r_[np.arange(50), 3, 3, 7], np.arange(50, 60)
    model = PenalizedRegression("lasso", TIGHT, cv=[(train, test)]).fit(X, y)
    errors = y[test] - peer(model, 30).fit(X[train], y[train]).predict(X[test])
    assert model.path_.loss[30] == pytest.approx((errors**2).mean())


def test_many_folds_are_pooled_and_too_many_are_refused(data):
    X, y = data[0][:9, :4], data[1][:9]
    model = PenalizedRegression("lasso", TIGHT, cv=LeavePOut(2)).fit(X, y)
    squares = [(y[b] - peer(model, 9).fit(X[a], y[a]).predict(X[b])) ** 2 for a, b in model.splits_]
    assert model.path_.loss[9] == pytest.approx(np.mean(squares))
    assert model.path_.loss_error[9] == pytest.approx(np.std(squares, ddof=1) / 72**0.5)
    with pytest.raises(PencastError, match="more than 10,000 folds"):
        PenalizedRegression(cv=LeavePOut(10)).fit(*data)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_sparse_x_is_fitted_as_if_dense(data, form):
    X, y = data[0] * (data[0] > np.median(data[0], axis=0)), data[1]
    dense, model = PenalizedRegression().fit(X, y), PenalizedRegression().fit(form(X), y)
    assert np.array_equal(model.coef_, dense.coef_)
    assert model.predict(form(X)) == pytest.approx(dense.predict(X))
    X[4, 2] = np.nan
    with pytest.raises(PencastError, match="'x2' of X has nan in row 4"):
        model.predict(form(X))


def test_sparse_x_has_a_limit():
    with pytest.raises(PencastError, match="limit is 250,000,000 cells"):
        PenalizedRegression().fit(sparse.csr_array((1000, 10**7)), np.arange(1000))


@pytest.mark.parametrize("names", [NAMES, list(range(100, 190))], ids=["text", "numbers"])
def test_series_by_column_are_matched_by_name(data, names):
    rng = np.random.default_rng(0)
    own, given, signs = rng.uniform(0.5, 2, 90), rng.uniform(0.5, 2, 90), rng.integers(-1, 2, 90)

    def fit(form):
        rule = penalty("sparse_group_lasso", weights=form(own), sign=form(signs))
        X = pd.DataFrame(data[0], columns=names)
        model = PenalizedRegression(rule, tuner="bic")
        return model.fit(X, data[1], groups=form(SERIES), penalty_weights=form(given)).path_.coef

    shuffled = fit(lambda values: pd.Series(values, names).sample(frac=1, random_state=0))
    assert np.array_equal(shuffled, fit(list))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"penalty_weights": pd.Series({"v01": 2})}, "no column 'v01'. Did you mean"),
        ({"penalty_weights": pd.Series([1, 2], ["v1", "v1"])}, "'v1' more than once"),
        ({"groups": {"v1": "a"}}, "each of the 90 columns"),
    ],
)
def test_names_that_do_not_fit_are_refused(data, arguments, message):
    X, model = pd.DataFrame(data[0], columns=NAMES), PenalizedRegression("sparse_group_lasso")
    with pytest.raises(PencastError, match=message):
        model.fit(X, data[1], **{"groups": SERIES, **arguments})


def test_series_by_row_are_matched_by_label(data):
    quarters = pd.period_range("2000Q1", periods=60, freq="Q")
    X, weights = pd.DataFrame(data[0], quarters, NAMES), np.linspace(1, 3, 60)
    y, *rest = (pd.Series(part, quarters)[::-1] for part in (data[1], weights, YEARS))
    expected = PenalizedRegression(cv=GroupKFold(3)).fit(X, data[1], weights, YEARS)
    with pytest.warns(PencastWarning, match="matched by label"):
        model = PenalizedRegression(cv=GroupKFold(3)).fit(X, y, *rest)
        assert model.score(X, y) == expected.score(X, data[1])
    assert np.array_equal(model.path_.loss, expected.path_.loss)
    next_quarter = pd.Series(data[1], quarters + 1)
    assert np.array_equal(model.fit(X, next_quarter, weights, YEARS).coef_, expected.coef_)
    with pytest.raises(PencastError, match="same order"):
        model.predict(X[NAMES[::-1]])
