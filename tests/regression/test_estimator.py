import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import ElasticNet, Lasso
from sklearn.model_selection import TimeSeriesSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from pencast import PenalizedRegression, PencastError, PencastWarning, penalty, solver, tuner

TIGHT = solver("coordinate_descent", tol=1e-11)
EXACT = {"tol": 1e-13, "max_iter": 100_000}


@parametrize_with_checks([PenalizedRegression()])
def test_scikit_learn_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("columns", [90, 40, 12], ids=["wide", "square", "tall"])
@pytest.mark.parametrize(("ridge", "sign"), [(0, 0), (0.4, 0), (0, 1)])
def test_path_matches_scikit_learn(data, columns, ridge, sign):
    X, y = data[0][:, :columns], data[1]
    weights = np.linspace(0.2, 3, len(y))
    model = PenalizedRegression(penalty("lasso", ridge=ridge, sign=sign), TIGHT, "bic")
    path = model.fit(X, y, sample_weight=weights).path_
    scaler = StandardScaler().fit(X, sample_weight=weights)
    for row in (1, 40, 99):
        peer = ElasticNet(path.lambdas[row], l1_ratio=1 - ridge, positive=bool(sign), **EXACT)
        peer.fit(scaler.transform(X), y, sample_weight=weights)
        assert path.standardized[row] == pytest.approx(peer.coef_, abs=1e-7)
        fitted = path.intercept[row] + X @ path.coef[row]
        assert fitted == pytest.approx(peer.predict(scaler.transform(X)), abs=1e-6)


@pytest.mark.parametrize("columns", [90, 12], ids=["wide", "tall"])
def test_each_fold_is_standardised_on_its_own_rows(data, columns):
    X, y = data[0][:, :columns].copy(), data[1]
    X[7, 1] *= 1e4
    X[:, 5] = np.arange(60) == 3  # constant in the fold that holds row 3 out
    model = PenalizedRegression("lasso", TIGHT).fit(X, y)
    for row in (10, 70):
        peer = make_pipeline(StandardScaler(), Lasso(model.path_.lambdas[row], **EXACT))
        squares = (y - cross_val_predict(peer, X, y, cv=model.splits_)) ** 2
        assert model.path_.loss[row] == pytest.approx(squares.mean(), rel=1e-6)
        assert model.path_.loss_error[row] == pytest.approx(squares.std(ddof=1) / 60**0.5, rel=1e-6)


@pytest.mark.parametrize(("columns", "ratio"), [(90, 0.05), (20, 0.001)])
def test_default_grid(data, columns, ratio):
    X, y = data[0][:, :columns], data[1]
    path = PenalizedRegression(tuner="bic").fit(X, y).path_
    top = np.abs(StandardScaler().fit_transform(X).T @ y).max() / len(y)
    assert path.lambdas == pytest.approx(np.geomspace(top, top * ratio, 100))
    assert path.n_selected[0] == 0 < path.n_selected[1]


def test_increasing_lambdas_are_sorted_and_stay_tied_to_their_fits(data):
    path = PenalizedRegression("lasso", lambdas=[0.1, 0.7, 0.2, 0.2]).fit(*data).path_
    assert path.lambdas.tolist() == [0.7, 0.2, 0.1]
    for lam, coef in zip(path.lambdas, path.standardized, strict=True):
        peer = make_pipeline(StandardScaler(), Lasso(lam, **EXACT)).fit(*data)
        assert coef == pytest.approx(peer[-1].coef_, abs=1e-4)


def test_a_single_lambda_is_reached_by_warm_starts(data):
    seen = []

    class Watched(type(TIGHT)):
        def solve(self, problem, lambdas):
            seen.append(lambdas)
            return super().solve(problem, lambdas)

    whole = PenalizedRegression(tuner="bic").fit(*data).path_
    single = PenalizedRegression("mcp", Watched(), tuner("fixed", lam=whole.lambdas[80])).fit(*data)
    assert seen[0][0] > 0.9 * whole.lambdas[0]
    assert (seen[0][1:] / seen[0][:-1] > 0.94).all()
    assert single.coef_ == pytest.approx(whole.coef[80], abs=1e-5)
    assert not single.at_edge_


def test_convergence_is_recorded_for_each_lambda(data):
    hasty = solver("proximal_gradient", max_iter=1)
    with pytest.warns(PencastWarning, match="chosen fit did not converge"):
        model = PenalizedRegression("lasso", hasty).fit(*data)
    assert model.path_.converged[0]
    assert not model.converged_
    assert not model.path_.folds_converged.all()
    assert "did not converge" in str(model.summary())


def test_a_choice_on_the_edge_is_flagged(data):
    assert not PenalizedRegression().fit(*data).at_edge_
    short = PenalizedRegression("lasso", lambda_min_ratio=0.5).fit(*data)
    assert short.at_edge_
    assert "smallest on the grid" in str(short.summary())


@pytest.mark.parametrize("name", ["lasso", "scad", "mcp", "adaptive_lasso"])
def test_zero_weight_is_unpenalised_and_infinity_is_left_out(data, name):
    X, y = data
    weights = np.ones(90)
    weights[[10, 11]], weights[0] = 0, np.inf
    path = PenalizedRegression(penalty(name, weights=weights), tuner="bic").fit(X, y).path_
    ols = np.linalg.lstsq(np.column_stack([np.ones(60), X[:, 10:12]]), y)[0]
    assert [path.intercept[0], *path.coef[0, 10:12]] == pytest.approx(ols)
    assert path.n_selected[0] == 2 < path.n_selected[1]
    assert not path.coef[:, 0].any()


def test_weights_by_name_multiply_those_given_to_fit(data):
    X, y = data
    frame = pl.DataFrame(X, schema=[f"v{j}" for j in range(90)])
    weights = np.ones(90)
    weights[1] = 3
    named = PenalizedRegression(penalty("mcp", weights={"v1": 0.5}, sign={"v0": -1}))
    named.fit(frame, y, penalty_weights=weights)
    weights[1] = 1.5
    listed = PenalizedRegression(penalty("mcp", weights=weights, sign=[-1] + [0] * 89)).fit(X, y)
    assert np.array_equal(named.coef_, listed.coef_)
    assert (named.path_.coef[:, 0] <= 0).all()


def test_rows_of_zero_weight_take_no_part(data):
    X, y = data
    kept = np.arange(60) % 7 > 0
    short = PenalizedRegression().fit(X[kept], y[kept])
    X[~kept], y[~kept] = 1e30, -1e30
    assert PenalizedRegression().fit(X, y, kept).coef_ == pytest.approx(short.coef_)


@pytest.mark.parametrize("name", ["mcp", "adaptive_lasso", "sparse_group_lasso"])
def test_results_do_not_depend_on_threads_or_earlier_fits(data, name):
    groups = np.arange(90) // 3
    one = PenalizedRegression(name).fit(*data, groups=groups)
    PenalizedRegression(name).fit(data[0][::-1], 1e6 * data[1], groups=groups)
    for n_jobs in (1, 3):
        other = PenalizedRegression(name, n_jobs=n_jobs).fit(*data, groups=groups)
        assert np.array_equal(one.path_.coef, other.path_.coef)
        assert np.array_equal(one.path_.loss, other.path_.loss)


def test_frames_and_layouts_give_the_same_bits(data):
    X, y = data
    expected = PenalizedRegression().fit(X, y).predict(X)
    strided = np.repeat(X, 2, axis=1)[:, ::2]
    for given in (np.asfortranarray(X), strided, pd.DataFrame(X), pl.DataFrame(X), X.tolist()):
        model = pickle.loads(pickle.dumps(PenalizedRegression().fit(given, pl.Series(y))))
        assert np.array_equal(model.predict(given), expected)


def test_a_constant_target_gives_its_value(data):
    model = PenalizedRegression().fit(data[0], np.full(60, 0.1))
    assert not model.coef_.any()
    assert model.intercept_ == pytest.approx(0.1)


def test_cv_takes_a_scikit_learn_splitter(data):
    model = PenalizedRegression(cv=TimeSeriesSplit(3)).fit(*data)
    assert [(len(train), test[0]) for train, test in model.splits_] == [
        (15, 15),
        (30, 30),
        (45, 45),
    ]


def test_memory_does_not_grow_with_the_square_of_the_columns():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 20_000))
    PenalizedRegression(tuner="bic").fit(X[:, :300], X[:, 0])
    tracemalloc.start()
    PenalizedRegression(tuner=tuner("kfold", folds=3)).fit(X, X[:, :5].sum(axis=1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * X.nbytes


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ({"penalty": "mpc"}, {}, "Did you mean 'mcp'"),
        ({"penalty": tuner("bic")}, {}, "is no penalty"),
        ({"penalty": "sparse_group_lasso"}, {}, "groups="),
        ({"penalty": {"name": "mcp", "sign": 2}}, {}, "'sign' takes"),
        ({"penalty": {"name": "mcp", "weights": [1, 2]}}, {}, "Give 90 numbers"),
        ({"penalty": {"name": "mcp", "weights": {"a": 2}}}, {}, "X has no names"),
        ({"penalty": "lasso", "tuner": {"name": "bic", "a": [3]}}, {}, "no 'a' to tune"),
        ({"lambdas": [1, 0]}, {}, "above zero"),
        ({"lambdas": [1], "tuner": "fixed"}, {}, "sets λ itself"),
        ({"n_lambdas": 0}, {}, "n_lambdas"),
        ({"lambda_min_ratio": 2}, {}, "lambda_min_ratio"),
        ({"cv": 3, "tuner": "bic"}, {}, "uses no folds"),
        ({"cv": [([0, 1, 2], [2, 3])]}, {}, "also trains on"),
        ({"cv": [([0, 1, 2], [600])]}, {}, "below 60"),
        ({"n_jobs": 0, "tuner": "bic"}, {}, "n_jobs"),
        ({}, {"sample_weight": -np.ones(60)}, "not negative"),
        ({}, {"penalty_weights": np.full(90, np.nan)}, "negative or missing"),
    ],
)
def test_bad_settings_are_named(data, settings, arguments, message):
    with pytest.raises(PencastError, match=message):
        PenalizedRegression(**settings).fit(*data, **arguments)


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize(
    ("cells", "message"),
    [([1, None, 2], "'b' of X has nan in row 1"), (["x", "y", "z"], "'b' of X is not numeric")],
)
def test_a_bad_column_is_named(frame, cells, message):
    with pytest.raises(PencastError, match=message):
        PenalizedRegression().fit(frame({"a": [1, 2, 4], "b": cells}), [1, 2, 3])


@pytest.mark.parametrize("to_frame", [pl.DataFrame, pl.DataFrame.to_pandas])
def test_a_date_column_is_not_taken_for_a_predictor(to_frame):
    frame = pl.DataFrame({"a": [1, 2, 4], "date": pl.Series([1, 2, 3]).cast(pl.Date)})
    with pytest.raises(PencastError, match="'date' of X is not numeric"):
        PenalizedRegression().fit(to_frame(frame), [1, 2, 3])


def test_listing_plugins_loads_no_heavy_library():
    code = (
        "import sys, pencast; pencast.penalty('mcp'), pencast.solver('lla'), pencast.tuner('bic');"
        "print({'numba', 'sklearn', 'scipy', 'matplotlib', 'mlflow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
