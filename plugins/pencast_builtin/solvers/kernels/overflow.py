"""The rest of a path whose support has outgrown the working set.

A large ridge share or large groups can select far more columns than there are rows, and their Gram
matrix would grow as p². These block-by-block proximal steps keep only the residuals.
"""

import math

import numpy as np

from pencast.api import Floats, Ints, Problem, Solution
from pencast.kernels import at, dot, feasible_size, helper, kernel, pointers, threshold_block
from pencast_builtin.solvers.kernels.screening import Screen


def finish(
    problem: Problem,
    screen: Screen,
    solution: Solution,
    lambdas: Floats,
    done: int,
    tol: float,
    max_iter: int,
) -> Solution:
    """Extend a solution of the first ``done`` λ to them all."""
    p, share = screen.n_columns, float(problem.penalty.ridge)
    beta = solution.coefficients(done - 1, p) if done else np.zeros(p)
    columns, values = [solution.columns], [solution.values]
    arrays = (screen, problem.rule, beta, np.empty(p), np.empty(p), np.empty(p))
    for fit in range(done, len(lambdas)):
        levels = (lambdas[fit] * (1 - share), lambdas[fit] * share)
        solution.converged[fit] = _solve(arrays, problem.bounds, levels, tol, max_iter)
        columns.append(np.flatnonzero(beta))
        values.append(beta[columns[-1]])
        solution.starts[fit + 1] = solution.starts[fit] + len(columns[-1])
    return solution._replace(columns=np.concatenate(columns), values=np.concatenate(values))


@helper
def _move(screen: Screen, j: int, change: float) -> None:
    z, center, factor = at(screen.z, j * screen.width), screen.center[j], change * screen.stretch[j]
    for i in range(screen.width):
        screen.weighted[i] -= factor * (z[i] - center) * screen.weights[i]


@helper
def _update_block(arrays: tuple, first: int, size: int, levels: tuple[float, float]) -> float:
    """One proximal step on a block. Gives its largest move, in units of the gradient."""
    screen, rule, beta, target, z, lam = arrays
    members, heaviest = at(screen.members, first), 0.0
    for k in range(size):
        heaviest = max(heaviest, screen.penalty_weights[members[k]])
    if heaviest == np.inf:
        return 0.0
    step = 1 / (size + levels[1] * heaviest)  # the size bounds the block's largest eigenvalue
    for k in range(size):
        j = members[k]
        weight, column = screen.penalty_weights[j], at(screen.z, j * screen.width)
        gradient = dot(column, screen.weighted, screen.width) * screen.stretch[j]
        target[k] = beta[j] + step * (gradient - levels[1] * weight * beta[j])
        z[k], lam[k] = feasible_size(target[k], screen.signs[j]), levels[0] * weight
    threshold_block(rule, z, lam, size, step)
    largest = 0.0
    for k in range(size):
        j, new = members[k], math.copysign(z[k], target[k])
        if new != beta[j]:
            _move(screen, j, new - beta[j])
            largest = max(largest, abs(new - beta[j]) / step)
            beta[j] = new
    return largest


@kernel
def _solve(
    given: tuple, bounds: Ints, levels: tuple[float, float], tol: float, max_iter: int
) -> bool:
    arrays = pointers(given)
    screen, beta = arrays[0], arrays[2]
    for i in range(screen.width):
        screen.weighted[i] = screen.weights[i] * screen.y[i]
    for j in range(screen.n_columns):
        _move(screen, j, beta[j])
    for _ in range(max_iter):
        moved = 0.0
        for k in range(len(bounds) - 1):
            moved += _update_block(arrays, bounds[k], bounds[k + 1] - bounds[k], levels) ** 2
        if math.sqrt(moved) <= tol:
            return True
    return False
