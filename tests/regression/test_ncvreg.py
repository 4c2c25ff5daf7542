"""The paper's first fit, against R's ncvreg solved to 1e-10."""

import numpy as np
import polars as pl
import pytest

import pencast
from pencast.data.transforms import transform, transform_target

pytestmark = pytest.mark.realdata


@pytest.fixture(scope="module")
def design(shared):
    """161 quarters from 1959Q4, on the last nine months of each of the paper's 117 series."""
    monthly = pencast.source("fred_md", path=shared / "data/fred-md-2016-08.csv").predictors()
    gdp = pencast.source("fred", path=shared / "data/gdp-2016-08-26.csv").target()
    months = transform(monthly).values[11 + 3 * np.arange(161)[:, None] - np.arange(9)]
    columns = {
        f"{name} {lag}": months[:, lag, j]
        for j, name in enumerate(monthly.names)
        for lag in range(9)
        if np.isfinite(months[:, :, j]).all() and name != "NONBORRES"
    }
    return pl.DataFrame(columns), transform_target(gdp, "growth").values[51:212, 0]


@pytest.mark.parametrize("name", ["lasso", "scad", "mcp"])
def test_path_matches_where_convex_and_is_stationary_elsewhere(shared, design, name):
    frame, y = design
    assert frame.shape == (161, 1053)
    path, coefficients = (
        pl.read_csv(shared / f"reference/ncvreg-{table}.csv").filter(pl.col("penalty") == name)
        for table in ("path", "coefficients")
    )
    penalty = pencast.penalty(name, **({} if name == "lasso" else {"a": 12}))
    tight = pencast.solver("coordinate_descent", tol=1e-10)
    ours = pencast.PenalizedRegression(penalty, tight).fit(frame, y).path_
    assert ours.lambdas == pytest.approx(path["lambda"].to_numpy(), rel=1e-9)
    assert ours.chosen == path["cv_error"].arg_min()

    X, theirs = frame.to_numpy(), np.zeros((100, 1053))
    for _, row, series, lag, coefficient in coefficients.drop_nulls().rows():
        theirs[row, frame.get_column_index(f"{series} {lag}")] = coefficient
    convex = path["locally_convex"].to_numpy()
    assert np.abs(ours.standardized - theirs * X.std(axis=0))[convex].max() < 1e-6

    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    for lam, beta in zip(ours.lambdas, ours.standardized, strict=True):
        gradient, on = Z.T @ (y - Z @ beta) / 161, beta != 0
        slopes = [np.sign(b) * penalty.derivative(abs(b), lam) for b in beta[on]]
        assert gradient[on] == pytest.approx(slopes, abs=1e-8)
        assert np.abs(gradient[~on]).max() <= lam + 1e-8
