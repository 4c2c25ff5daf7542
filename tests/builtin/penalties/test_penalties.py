import numpy as np
import pytest

from pencast import PenalizedRegression, PencastError, penalty, solver, tuner
from pencast.testing.regression import check_penalty


@pytest.mark.parametrize(
    "rule",
    [
        *("lasso", "scad", "mcp", "adaptive_lasso", "sparse_group_lasso"),
        penalty("scad", a=2.1),
        penalty("mcp", a=1.1),
        penalty("mcp", a=12, ridge=0.5),
        penalty("sparse_group_lasso", mix=0),
    ],
    ids=str,
)
def test_contract(rule):
    check_penalty(rule)


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("scad", "a", 2),
        ("mcp", "a", 1),
        ("mcp", "a", np.nan),
        ("mcp", "ridge", 1),
        ("adaptive_lasso", "power", 0),
        ("sparse_group_lasso", "mix", 1.5),
    ],
)
def test_options_out_of_range(name, option, value):
    with pytest.raises(PencastError, match=f"'{option}'"):
        penalty(name, **{option: value})


def test_sparse_group_lasso_on_an_orthogonal_design():
    noise = np.random.default_rng(0).standard_normal((20, 6))
    X = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(20)
    y, groups = X @ [3.5, 1.0, -4.5, -1.0, 0.2, 0.3], list("ababab")
    tight = solver("proximal_gradient", tol=1e-11)
    model = PenalizedRegression("sparse_group_lasso", tight, tuner("fixed", lam=1))
    # Soft thresholding by 1/2 leaves (3, -4, 0), of length 5, and (1/2, -1/2, 0), below √3 / 2.
    expected = np.array([3, 0, -4, 0, 0, 0]) * (1 - np.sqrt(3) / 2 / 5)
    assert model.fit(X, y, groups=groups).coef_ == pytest.approx(expected)
    path = (
        PenalizedRegression("sparse_group_lasso", tight, lambda_min_ratio=0.99)
        .fit(X, y, groups=groups)
        .path_
    )
    assert path.n_selected[0] == 0 < path.n_selected[1]


def test_adaptive_lasso_shrinks_less_and_selects_fewer():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 150))
    y = X[:, :3] @ [3, -2, 2] + rng.standard_normal(100)
    lasso, adaptive = (PenalizedRegression(name).fit(X, y) for name in ("lasso", "adaptive_lasso"))
    assert (np.abs(adaptive.coef_[:3]) > np.abs(lasso.coef_[:3])).all()
    assert np.count_nonzero(adaptive.coef_) < np.count_nonzero(lasso.coef_)


def test_adaptive_weights_are_learnt_inside_each_fold():
    # Weights from the whole sample would make pure noise look predictable.
    rng, gains = np.random.default_rng(0), []
    for _ in range(10):
        X, y = rng.standard_normal((40, 300)), rng.standard_normal(40)
        path = PenalizedRegression("adaptive_lasso", tuner=tuner("kfold", folds=4)).fit(X, y).path_
        gains.append(path.loss[-1] / y.var())
    assert min(gains) > 0.8
