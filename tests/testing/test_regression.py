"""Broken plugins fail the contract checks. The built-ins pass them in tests/builtin."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

import pencast
from pencast.regression.solver import Solution
from pencast.regression.tuner import Curve
from pencast.testing.regression import check_penalty, check_solver, check_tuner


def broken(plugin, **methods):
    return type("Broken", (type(plugin),), methods)()


@pytest.mark.parametrize(
    ("name", "methods", "message"),
    [
        ("lasso", {"value": lambda self, t, lam: lam * t + 1}, "value.0. must be 0"),
        ("lasso", {"value": lambda self, t, lam: lam * t + t * t}, "not concave"),
        ("lasso", {"value": lambda self, t, lam: lam * t - t * t}, "falls"),
        ("lasso", {"derivative": lambda self, t, lam: 2 * lam}, "must be λ"),
        ("mcp", {"derivative": lambda self, t, lam: lam}, "not the slope"),
        ("mcp", {"derivative": lambda self, t, lam: lam * math.exp(-t / lam)}, "ZeroDivision"),
        ("mcp", {"threshold": lambda self, z, lam, step: max(z - step * lam, 0)}, "brute force"),
        ("lasso", {"threshold": lambda self, z, lam, step: max(z - lam, 0)}, "brute force"),
        ("lasso", {"threshold": lambda self, z, lam, step: z - step * lam}, "below zero"),
        (
            "lasso",
            {
                "value": lambda self, t, lam: lam * min(t, lam),
                "derivative": lambda self, t, lam: lam * (t < lam),
            },
            "jumps",
        ),
        ("sparse_group_lasso", {"threshold": lambda self, z, lam, step: z * 0}, "in place"),
        ("sparse_group_lasso", {"value": lambda self, t, lam: lam @ t}, "brute force"),
    ],
)
def test_broken_penalties(name, methods, message):
    with pytest.raises(AssertionError, match=message):
        check_penalty(broken(pencast.penalty(name), **methods))


@dataclass(frozen=True)
class Plain(pencast.Solver):
    """Coordinate descent in NumPy, as a plugin author might write it."""

    name: ClassVar[str] = "plain"

    def serves(self, penalty):
        return penalty.name == "lasso"

    def solve(self, problem, lambdas):
        (X, residuals), penalty = problem.sample.arrays(), problem.penalty
        beta, path = np.zeros(X.shape[1]), []
        for lam in lambdas:
            for _ in range(self.max_iter):
                before = beta.copy()
                for j in np.flatnonzero(np.isfinite(problem.weights)):
                    level = lam * problem.weights[j]
                    step = 1 / (1 + penalty.ridge * level)
                    z = (beta[j] + X[:, j] @ residuals) * step
                    size = abs(z) * (z * problem.signs[j] >= 0)
                    beta[j] = np.sign(z) * penalty.threshold(
                        size, (1 - penalty.ridge) * level, step
                    )
                    residuals -= X[:, j] * (beta[j] - before[j])
                if np.abs(beta - before).sum() < self.tol:
                    break
            path.append(beta.copy())
        return Solution.from_dense(np.array(path), np.ones(len(path), bool))


def test_a_plugin_solver_in_numpy_passes():
    check_solver(Plain(tol=1e-4))


def test_broken_solvers():
    def unconstrained(self, problem, lambdas):
        return Plain.solve(self, replace(problem, signs=0 * problem.signs), lambdas)

    with pytest.raises(AssertionError, match="not stationary"):
        check_solver(Plain(max_iter=1))
    with pytest.raises(AssertionError, match="signs forbids"):
        check_solver(broken(Plain(), solve=unconstrained))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"curve": lambda self, fits: Curve(np.zeros(3))}, "one loss for each"),
        ({"curve": lambda self, fits: Curve(fits.lambdas * np.nan)}, "NaN"),
        ({"curve": lambda self, fits: Curve(np.random.default_rng().random(100))}, "repeatable"),
        ({"curve": lambda self, fits: Curve(-fits.lambdas)}, "misses three strong"),
        ({"splits": lambda self, n: [(np.arange(n), np.arange(5))]}, "trains on"),
        ({"choose": lambda self, curve: 100}, "from 0 to 99"),
    ],
)
def test_broken_tuners(methods, message):
    with pytest.raises(AssertionError, match=message):
        check_tuner(broken(pencast.tuner("kfold"), **methods))
