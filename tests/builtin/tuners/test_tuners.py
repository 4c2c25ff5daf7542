import math

import numpy as np
import pytest

from pencast import PenalizedRegression, PencastError, penalty, tuner
from pencast.testing.regression import check_tuner

RNG = np.random.default_rng(0)
X = RNG.standard_normal((50, 80))
Y = X[:, :3] @ [2.0, -1.0, 1.0] + RNG.standard_normal(50)


def listed(splits):
    return [(train.tolist(), test.tolist()) for train, test in splits]


@pytest.mark.parametrize("name", ["kfold", "blocked", "forward", "bic", "ebic", "fixed"])
def test_contract(name):
    check_tuner(name)


def test_folds_are_interleaved_and_can_be_inspected():
    tests = [test.tolist() for _, test in PenalizedRegression().fit(X, Y).splits_]
    assert tests == [list(range(k, 50, 10)) for k in range(10)]


def test_shuffled_folds_depend_on_the_seed_alone():
    first, again, other = (
        listed(tuner("kfold", shuffle=True, seed=s).splits(50)) for s in (1, 1, 2)
    )
    assert first == again != other
    assert sorted(row for _, test in first for row in test) == list(range(50))


def test_the_users_folds_are_used():
    model = PenalizedRegression(tuner=tuner("kfold", folds=[7] * 20 + [3] * 30)).fit(X, Y)
    early, late = list(range(20)), list(range(20, 50))
    assert listed(model.splits_) == [(early, late), (late, early)]


def test_blocked_and_forward_leave_their_gaps():
    assert listed(tuner("blocked", folds=3, gap=1).splits(9)) == [
        ([4, 5, 6, 7, 8], [0, 1, 2]),
        ([0, 1, 7, 8], [3, 4, 5]),
        ([0, 1, 2, 3, 4], [6, 7, 8]),
    ]
    assert listed(tuner("forward", folds=2, gap=1).splits(8)) == [
        ([0, 1, 2], [4, 5]),
        ([0, 1, 2, 3, 4], [6, 7]),
    ]


def test_one_standard_error_rule():
    path = PenalizedRegression("lasso", tuner=tuner("kfold", rule="one_se")).fit(X, Y).path_
    best = path.loss.argmin()
    assert path.chosen < best
    assert path.loss[path.chosen] <= path.loss[best] + path.loss_error[best]
    assert path.loss[: path.chosen].min() > path.loss[best] + path.loss_error[best]


@pytest.mark.parametrize(("name", "gamma"), [("bic", 0), ("ebic", 1)])
def test_information_criteria(name, gamma):
    model = PenalizedRegression("lasso", tuner=name, lambda_min_ratio=0.01).fit(X, Y)
    path, sizes = model.path_, model.path_.n_selected
    errors = ((Y - path.intercept[:, None] - path.coef @ X.T) ** 2).mean(axis=1)
    models = np.array([math.log(math.comb(80, k)) for k in sizes])
    expected = 50 * np.log(errors) + sizes * np.log(50) + 2 * gamma * models
    assert sizes.max() > 25
    assert path.loss == pytest.approx(np.where(sizes > 25, np.inf, expected))
    assert model.splits_ == []


def test_a_is_tuned_along_with_lambda():
    each = {a: PenalizedRegression(penalty("mcp", a=a)).fit(X, Y) for a in (30, 3, 10)}
    best = min(each, key=lambda a: each[a].path_.loss.min())
    model = PenalizedRegression(tuner=tuner("kfold", a=list(each))).fit(X, Y)
    assert model.penalty_.a == best != 30
    assert np.array_equal(model.coef_, each[best].coef_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "kfold", "folds": 1}, "at least 2"),
        ({"name": "kfold", "folds": 2.5}, "whole number"),
        ({"name": "kfold", "folds": [0, 1]}, "each of the 50 rows"),
        ({"name": "kfold", "rule": "1se"}, "'min' or 'one_se'"),
        ({"name": "blocked", "gap": 50}, "smaller gap"),
        ({"name": "forward", "initial": 1}, "above 0 and below 1"),
        ({"name": "fixed", "lam": -1}, "above 0"),
        ({"name": "bic", "a": []}, "is empty"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(PencastError, match=message):
        PenalizedRegression(tuner=options).fit(X, Y)
