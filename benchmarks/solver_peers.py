"""One contestant of solver.py, in a process of its own.

Each function does the same job: standardise, fit the path on all rows and on every fold with the
given grid, and score the folds. It gives the path's coefficients in the data's units, a row for
each λ, or a function that works them out off the clock.
"""

import sys
import time
import warnings

import numpy as np


def pencast(X, y, lambdas, folds, penalty, a):
    from pencast import PenalizedRegression

    # Its default grid and folds are the ones that the peers are handed, so it pays for making them.
    options = {"name": penalty} if penalty == "lasso" else {"name": penalty, "a": a}
    path = PenalizedRegression(options).fit(X, y).path_
    return lambda: path.coef


def pycasso(X, y, lambdas, folds, penalty, a, **more):
    from pycasso import Solver

    # Its own standardisation divides by T - 1, which would be a slightly different problem.
    def path(Z, v):
        name = "l1" if penalty == "lasso" else penalty
        solver = Solver(Z, v, lambdas=lambdas, penalty=name, gamma=a, standardize=False, **more)
        solver.train()
        return solver.coef()["beta"]

    return cross_validate(X, y, folds, path)


def pycasso_tight(*problem):
    """Asked for about our accuracy, which its default falls short of."""
    return pycasso(*problem, prec=1e-12, max_ite=100_000)


def sklearn(X, y, lambdas, folds, penalty, a):
    from sklearn.linear_model import lasso_path

    return cross_validate(X, y, folds, lambda Z, v: lasso_path(Z, v, alphas=lambdas)[1].T)


def adelie(X, y, lambdas, folds, penalty, a):
    from adelie import glm, grpnet

    def path(Z, v):
        state = grpnet(Z, glm.gaussian(v), lmda_path=lambdas, early_exit=False, progress_bar=False)
        return state.betas.toarray()

    return cross_validate(X, y, folds, path)


def skglm(X, y, lambdas, folds, penalty, a):
    from skglm import datafits, penalties, solvers
    from skglm.utils.jit_compilation import compiled_clone

    def path(Z, v):
        shape = {"mcp": penalties.MCPenalty, "scad": penalties.SCAD}.get(penalty)
        rule = compiled_clone(shape(lambdas[0], a) if shape else penalties.L1(lambdas[0]))
        loss = compiled_clone(datafits.Quadratic())
        return solvers.AndersonCD(fit_intercept=False).path(Z, v, loss, rule, lambdas)[1].T

    return cross_validate(X, y, folds, path)


def cross_validate(X, y, folds, path):
    """For libraries whose own cross-validation does not standardise each fold as ours does."""

    def fit(rows):
        Z = np.asfortranarray(X[rows])
        mean = Z.mean(axis=0)
        Z -= mean
        scale = np.sqrt(np.einsum("ij,ij->j", Z, Z) / len(Z))
        Z /= scale
        coef = path(Z, y[rows] - y[rows].mean()) / scale
        return y[rows].mean() - coef @ mean, coef

    loss = 0.0
    for fold in np.unique(folds):
        intercept, coef = fit(folds != fold)
        errors = y[folds == fold, None] - intercept - X[folds == fold] @ coef.T
        loss += (errors**2).sum(axis=0)
    return fit(folds >= 0)[1]


def main(name, folder, penalty, a, seconds):
    warnings.simplefilter("ignore")
    y, lambdas = np.fromfile(f"{folder}/y"), np.fromfile(f"{folder}/lambdas")
    X = np.fromfile(f"{folder}/X").reshape(len(y), -1)
    folds, fit = np.arange(len(y)) % 10, globals()[name]
    # Imports and compilation stay off the clock.
    fit(X[:40, :60].copy(), y[:40], lambdas[:10], folds[:40], penalty, float(a))
    times = []
    while sum(times) < float(seconds):
        start = time.process_time()
        coef = fit(X, y, lambdas, folds, penalty, float(a))
        times.append(time.process_time() - start)
    np.ascontiguousarray(coef() if callable(coef) else coef).tofile(f"{folder}/{name}")
    print(np.median(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
