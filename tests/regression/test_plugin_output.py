"""Whatever a plugin hands back is either used rightly or refused by name."""

from dataclasses import replace

import numpy as np
import pytest

from pencast import PenalizedRegression, PencastError, penalty, solver, tuner
from pencast.regression.solver import Solution
from pencast.regression.tuner import Curve

DESCENT = solver("coordinate_descent")
ROWS = np.arange(60)


def changed(plugin, **methods):
    return type("Changed", (type(plugin),), methods)()


def solver_that(alters):
    """The usual solver, with its coefficients passed through a function."""

    def solve(self, problem, lambdas):
        found = DESCENT.solve(problem, lambdas)
        dense = np.array([found.coefficients(k, 90) for k in range(len(lambdas))])
        return alters(dense, found)

    return changed(DESCENT, solve=solve)


@pytest.mark.parametrize(
    ("alters", "message"),
    [
        (lambda B, s: Solution.from_dense(B.T, s.converged), "90 fits for 100 values"),
        (lambda B, s: Solution.from_dense(B[0], s.converged), r"shape \(90,\)"),
        (lambda B, s: Solution.from_dense(np.hstack([B, B]), s.converged), "X has 90 columns"),
        (lambda B, s: Solution.from_dense(B * np.nan, s.converged), "not finite, for column 0"),
        (lambda B, s: Solution.from_dense(B, True), "as 'converged'"),
        (lambda B, s: Solution.from_dense(-B, s.converged), "column 0 a sign"),
        (lambda B, s: Solution.from_dense(B + 1, s.converged), "column 9, which an infinite"),
        (lambda B, s: B, "in place of a Solution"),
        (lambda B, s: None, "None in place of a Solution"),
        (lambda B, s: s._replace(columns=s.columns - 5), "for column -5"),
        (lambda B, s: s._replace(columns=0 * s.columns), "two coefficients for column 0"),
        (lambda B, s: s._replace(columns=s.columns + 0.5), "no list of whole numbers"),
        (lambda B, s: s._replace(values=s.values[1:]), "as the values of"),
        (lambda B, s: s._replace(starts=2 * s.starts), "starts that do not rise"),
        (lambda B, s: s._replace(starts=np.r_[0, 10**9, s.starts[2:]]), "starts that do not rise"),
    ],
)
def test_a_faulty_solution_is_refused(data, alters, message):
    weights = np.where(np.arange(90) == 9, np.inf, 1)
    rule = penalty("lasso", sign=[1] + [0] * 89, weights=weights)
    with pytest.raises(PencastError, match=message):
        PenalizedRegression(rule, solver_that(alters)).fit(*data)


def test_a_solution_in_lists_and_narrow_types_is_taken(data):
    def narrow(_, s):
        return Solution(s.starts.tolist(), s.columns.astype(np.uint8), s.values.tolist(), [1] * 100)

    ours = PenalizedRegression(solver=solver_that(narrow)).fit(*data)
    assert np.array_equal(ours.path_.loss, PenalizedRegression().fit(*data).path_.loss)


def test_a_solver_that_loses_folds_or_spoils_a_problem_is_refused(data):
    def shorten(self, problem, lambdas):
        return DESCENT.solve(replace(problem, weights=problem.weights[:5]), lambdas)

    with pytest.raises(PencastError, match="list of 11 solutions"):
        PenalizedRegression(solver=changed(DESCENT, solve_folds=lambda *_: [])).fit(*data)
    with pytest.raises(PencastError, match="array of 90 floats"):
        PenalizedRegression(solver=changed(DESCENT, solve=shorten)).fit(*data)


@pytest.mark.parametrize(
    ("name", "adapt", "message"),
    [
        ("mcp", lambda self, sample, w, signs: w[:5], r"90 weights.*shape \(5,\)"),
        ("mcp", lambda self, sample, w, signs: None, "not None"),
        ("mcp", lambda self, sample, w, signs: -w, "column 0 the weight -1"),
        ("mcp", lambda self, sample, w, signs: w * np.nan, "the weight nan"),
        ("mcp", lambda self, sample, w, signs: sample.subsets([ROWS + 1]), "from 0 to 59"),
        ("sparse_group_lasso", lambda self, s, w, _: np.r_[np.inf, w[1:]], "part of a group"),
    ],
)
def test_faulty_adapted_weights_are_refused(data, name, adapt, message):
    with pytest.raises(PencastError, match=message):
        PenalizedRegression(changed(penalty(name), adapt=adapt)).fit(
            *data, groups=np.arange(90) // 3
        )


def test_weights_adapted_in_place_start_afresh_in_each_fold(data):
    def adapt(self, sample, weights, signs):
        weights[:2] *= 2
        return weights.astype(int).tolist()

    adapted, given = changed(penalty("mcp"), adapt=adapt), penalty("mcp", weights=[2, 2] + [1] * 88)
    one, other = (PenalizedRegression(rule).fit(*data).path_ for rule in (adapted, given))
    assert np.array_equal(one.loss, other.loss)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"curve": lambda self, fits: fits.lambdas}, "must give a Curve"),
        ({"curve": lambda self, fits: Curve(np.zeros(3))}, "each of the 100 λ"),
        ({"curve": lambda self, fits: Curve(fits.lambdas * np.nan)}, "NaN"),
        ({"curve": lambda self, fits: Curve(fits.lambdas, np.ones(3))}, "one error for each"),
        ({"curve": lambda self, fits: Curve(fits.lambdas, None, [([0], [60])])}, "hold 60"),
        ({"splits": lambda self, n: [(ROWS[:30], ROWS[30:] + 1)]}, "hold 60"),
        ({"splits": lambda self, n: [(ROWS[:30] - 1, ROWS[30:])]}, "hold -1"),
        ({"splits": lambda self, n: [(ROWS[:30] / 1, ROWS[30:])]}, "no list of whole numbers"),
        ({"splits": lambda self, n: [ROWS]}, r"\(train, test\) pairs"),
        ({"splits": lambda self, n: None}, r"\(train, test\) pairs"),
        ({"splits": lambda self, n: iter(lambda: ([0, 1], [2]), None)}, "10,000 folds"),
        ({"choose": lambda self, curve: 100}, "from 0 to 99"),
        ({"choose": lambda self, curve: curve.loss.min()}, "position of a λ"),
        ({"grid": lambda self: [np.nan]}, "grid of the tuner 'kfold'"),
    ],
)
def test_faulty_tuners_are_refused(data, methods, message):
    with pytest.raises(PencastError, match=message):
        PenalizedRegression(tuner=changed(tuner("kfold"), **methods)).fit(*data)


def test_splits_may_be_masks_and_a_choice_may_count_from_the_end(data):
    masks = changed(
        tuner("kfold"),
        splits=lambda self, n: ((k != ROWS % 10, k == ROWS % 10) for k in range(10)),
        choose=lambda self, curve: -1,
    )
    model = PenalizedRegression(tuner=masks).fit(*data)
    assert np.array_equal(model.path_.loss, PenalizedRegression().fit(*data).path_.loss)
    assert model.path_.chosen == 99 and model.at_edge_


@pytest.mark.parametrize("name", ["coordinate_descent", "proximal_gradient"])
def test_a_threshold_that_overflows_is_reported(name):
    def threshold(self, z, lam, step):
        return (z + 1e200) * 1e200 if z > step * lam else 0.0

    X = np.random.default_rng(0).standard_normal((30, 40))
    model = PenalizedRegression(changed(penalty("mcp"), threshold=threshold), solver=name)
    with pytest.raises(PencastError, match="'mcp', gave a coefficient that is not finite"):
        model.fit(X, X[:, :3].sum(axis=1))
