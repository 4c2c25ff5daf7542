"""Coordinate descent on the working set, between Newton steps."""

import math

from pencast.arrays import Floats, Ints
from pencast.regression.compiling import helper, kernel
from pencast.regression.intrinsics import pointers
from pencast.regression.rules import Rule, allowed, derivative, threshold
from pencast.regression.solver import Solution
from pencast.regression.vectors import add_multiple
from pencast_builtin.solvers.kernels.newton import Hessian, forget, newton_step
from pencast_builtin.solvers.kernels.screening import FULL, REBUILT, SETTLED, Screen, grow, start
from pencast_builtin.solvers.kernels.working_set import Work, gram_row, record, set_levels


@helper
def violation(work: Work, rule: Rule, slot: int) -> float:
    """How far a slot is from its first-order condition."""
    beta, gradient = work.beta[slot], work.gradient[slot]
    if beta == 0:
        return allowed(gradient, work.sign[slot]) - work.level[slot]
    slope = math.copysign(derivative(rule, abs(beta), work.level[slot]), beta)
    return abs(gradient - work.ridge[slot] * beta - slope)


@helper
def _sweep(work: Work, rule: Rule, tol: float) -> bool:
    """Minimise over each coordinate that breaks its condition. True if none did."""
    settled = True
    for slot in range(work.size[0]):
        if not violation(work, rule, slot) <= tol:
            settled, old, step = False, work.beta[slot], 1 / (1 + work.ridge[slot])
            z = (old + work.gradient[slot]) * step
            size = threshold(rule, allowed(z, work.sign[slot]), work.level[slot], step)
            work.beta[slot] = new = math.copysign(size, z)
            add_multiple(work.gradient, old - new, gram_row(work, slot), work.size[0])
    return settled


@helper
def descend(work: Work, hessian: Hessian, rule: Rule, tol: float, budget: int) -> int:
    """Solve on the working set. Gives the iterations left, or −1 if they ran out."""
    for done in range(1, budget + 1):
        while newton_step(work, hessian, rule, tol):
            pass
        if _sweep(work, rule, tol):
            return budget - done
        if done % 64 == 0:
            forget(work, hessian)
    return -1


@kernel
def descent_path(
    work: Work,
    screen: Screen,
    rule: Rule,
    solution: Solution,
    bounds: Ints,
    gram: Floats,
    lambdas: Floats,
    tol: float,
    max_iter: int,
    hessian: Hessian,
) -> int:
    """Fill ``solution``, and give the number of λ solved before the working set was full."""
    w, s, r, h = pointers(work), pointers(screen), pointers(rule), pointers(hessian)
    start(w, s, bounds, gram)
    for fit in range(len(lambdas)):
        budget = max_iter
        while True:
            set_levels(w, lambdas[fit])
            budget = descend(w, h, r, tol, budget)
            outcome = SETTLED if len(gram) else grow(w, s, r, lambdas[fit])
            if outcome == FULL:
                return fit
            if outcome == REBUILT:
                forget(w, h)
            if outcome == SETTLED or budget < 0:
                break
        record(w, solution, fit, budget >= 0)
    return len(lambdas)
