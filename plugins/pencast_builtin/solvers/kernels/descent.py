"""Coordinate descent on the working set, between Newton steps."""

import math

from pencast.kernels import (
    Rule,
    add_multiple,
    feasible_size,
    helper,
    penalty_derivative,
    threshold,
    where_nonzero,
)
from pencast_builtin.solvers.kernels.newton import Hessian, forces, forget, newton_step
from pencast_builtin.solvers.kernels.running import path_kernel
from pencast_builtin.solvers.kernels.working_set import Work, gram_row


@helper
def violation(work: Work, rule: Rule, slot: int) -> float:
    """How far a slot is from its first-order condition."""
    beta, gradient = work.beta[slot], work.gradient[slot]
    if beta == 0:
        return feasible_size(gradient, work.sign[slot]) - work.level[slot]
    slope = math.copysign(penalty_derivative(rule, abs(beta), work.level[slot]), beta)
    return abs(gradient - work.ridge[slot] * beta - slope)


@helper
def _sweep(work: Work, rule: Rule, tol: float, thorough: bool) -> bool:
    """Minimise over each coordinate that breaks its condition. True if none did.

    Unless ``thorough``, it leaves those on the support to the next Newton step.
    """
    for slot in range(work.size[0]):
        idle = abs(work.gradient[slot]) <= work.level[slot]
        work.change[slot] = 0.0 if (idle if work.beta[slot] == 0 else not thorough) else 1.0
    settled = True
    for k in range(where_nonzero(work.picked, work.change, work.size[0])):
        slot = work.picked[k]
        if not violation(work, rule, slot) <= tol:
            settled, old, step = False, work.beta[slot], 1 / (1 + work.ridge[slot])
            z = (old + work.gradient[slot]) * step
            size = threshold(rule, feasible_size(z, work.sign[slot]), work.level[slot], step)
            work.beta[slot] = new = math.copysign(size, z)
            add_multiple(work.gradient, old - new, gram_row(work, slot), work.size[0])
    return settled


@helper
def descend(work: Work, hessian: Hessian, rule: Rule, lam: float, tol: float, budget: int) -> int:
    """Solve on the working set. Gives the iterations left, or −1 if they ran out."""
    for done in range(1, budget + 1):
        while newton_step(work, hessian, rule, tol):
            pass
        if _sweep(work, rule, tol, done > 8) and forces(work, hessian, rule, tol)[1]:
            return budget - done
        if done % 64 == 0:
            forget(work, hessian)
    return -1


descent_path = path_kernel(descend, forget)
