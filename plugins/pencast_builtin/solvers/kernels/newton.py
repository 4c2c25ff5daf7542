"""Newton steps on the support, as in an active-set method.

With the signs of β held fixed the objective is smooth, and the step is

    d = H⁻¹ (c − ρβ − sign(β) p′(|β|)).

A ratio test cuts it short where a coefficient reaches zero, and it is halved until the objective
falls. For a piecewise-quadratic penalty one step is exact once the support has settled.
"""

import math

from pencast.kernels import (
    Rule,
    add_multiple,
    combine,
    helper,
    penalty_derivatives,
    penalty_value,
    where_nonzero,
)
from pencast_builtin.solvers.kernels.hessian import (
    Hessian,
    border,
    remove_member,
    reset_hessian,
    update_diagonal,
)
from pencast_builtin.solvers.kernels.working_set import WorkingSet

DIFFERENCE = 1e-6
"""p″ is a forward difference of p′ over this relative step."""


@helper
def update_descent(work: WorkingSet, hessian: Hessian, rule: Rule, tol: float) -> tuple[int, bool]:
    """Set ``hessian.descent``, and give the support's size and whether it is stationary.

    It leaves the support in ``listed``, with its p′ in ``step`` and its λ in ``right``.
    """
    count, stationary = where_nonzero(work.listed, work.beta, work.size[0]), True
    for k in range(count):
        slot = work.listed[k]
        work.step[k], hessian.right[k] = abs(work.beta[slot]), work.lam[slot]
    penalty_derivatives(rule, work.step, hessian.right, count)
    for k in range(count):
        slot = work.listed[k]
        slope = work.ridge[slot] * work.beta[slot] + math.copysign(work.step[k], work.beta[slot])
        hessian.descent[slot] = descent = work.correlation[slot] - slope
        stationary &= abs(descent) <= tol
    return count, stationary


@helper
def _update_hessian(work: WorkingSet, hessian: Hessian, rule: Rule, count: int) -> None:
    """Bring the inverse up to date, straight after ``update_descent``."""
    ahead = hessian.left
    for k in range(count):
        ahead[k] = abs(work.beta[work.listed[k]]) * (1 + DIFFERENCE)
    penalty_derivatives(rule, ahead, hessian.right, count)
    for k in range(count):
        slot = work.listed[k]
        second = (ahead[k] - work.step[k]) / (DIFFERENCE * abs(work.beta[slot]))
        hessian.true_curvature[slot] = work.ridge[slot] + second
    # What makes the Hessian more definite goes first.
    for k in range(hessian.size[0] - 1, -1, -1):
        if work.beta[hessian.member[k]] == 0:
            remove_member(work, hessian, k)
    update_diagonal(work, hessian, 1.0)
    if update_diagonal(work, hessian, -1.0) and hessian.size[0] < count:
        for k in range(count):
            if not hessian.is_member[work.listed[k]] and not border(work, hessian, work.listed[k]):
                break


@helper
def _penalty(work: WorkingSet, hessian: Hessian, rule: Rule, length: float) -> float:
    """The members' penalty at β + length · d."""
    total = 0.0
    for k in range(hessian.size[0]):
        slot = hessian.member[k]
        beta = work.beta[slot] + length * work.step[k]
        total += penalty_value(rule, abs(beta), work.lam[slot]) + work.ridge[slot] * beta * beta / 2
    return total


@helper
def _backtrack(work: WorkingSet, hessian: Hessian, rule: Rule, length: float) -> float:
    """Halve the step's length until the objective falls. Zero if it never does."""
    d_c = d_g_d = d_descent = d_rho_d = 0.0
    for k in range(hessian.size[0]):
        slot, d = hessian.member[k], work.step[k]
        d_c, d_g_d = d_c + d * work.correlation[slot], d_g_d + d * work.change[slot]
        d_descent += d * hessian.descent[slot]
        d_rho_d += d * d * work.ridge[slot]
    # A concave penalty lies below its tangent, which settles most steps without evaluating it.
    if length * (d_g_d + d_rho_d) / 2 <= d_descent:
        return length
    before = _penalty(work, hessian, rule, 0.0)
    for _ in range(40):
        after = length * (length * d_g_d / 2 - d_c) + _penalty(work, hessian, rule, length)
        if after <= before * (1 + 1e-14):
            return length
        length /= 2
    return 0.0


@helper
def newton_step(work: WorkingSet, hessian: Hessian, rule: Rule, tol: float) -> bool:
    """Step towards the support's stationary point. True if a coefficient reached zero first.

    d is kept by member in ``work.step``, and Gd by slot in ``work.change``.
    """
    count, stationary = update_descent(work, hessian, rule, tol)
    if stationary:
        return False
    _update_hessian(work, hessian, rule, count)
    size, member, d = hessian.size[0], hessian.member, work.step
    for k in range(size):
        hessian.right[k] = hessian.descent[member[k]]
    combine(d, hessian.right, hessian.inverse, work.capacity, hessian.counting, size, size)
    combine(work.change, d, work.gram, work.capacity, member, size, work.size[0])
    longest, blocking = 1.0, -1
    for k in range(size):
        slot, beta = member[k], work.beta[member[k]]
        if (beta + longest * d[k]) * beta <= 0 and (work.weight[slot] or work.sign[slot]):
            longest, blocking = -beta / d[k], slot
    length = _backtrack(work, hessian, rule, longest)
    if length == 0:
        reset_hessian(work, hessian)  # rounding has spoilt the inverse
        return False
    for k in range(size):
        beta = work.beta[member[k]] + length * d[k]
        work.beta[member[k]] = beta if beta * work.sign[member[k]] >= 0 else 0.0
    add_multiple(work.correlation, -length, work.change, work.size[0])
    if blocking < 0 or length < longest:
        return False
    work.beta[blocking] = 0.0
    return True
