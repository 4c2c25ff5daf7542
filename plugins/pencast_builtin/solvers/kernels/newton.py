"""Newton steps on the support, with an inverse Hessian that is updated rather than recomputed.

The Hessian is the support's Gram matrix plus the penalty's curvature on the diagonal. Along a path
it changes by a column or a diagonal entry at a time, each a rank-one update of the inverse. For a
piecewise-quadratic penalty one step is exact once the support has settled.
"""

import math
from typing import NamedTuple

import numpy as np

from pencast.api import Floats, Ints
from pencast.kernels import (
    Rule,
    add_multiple,
    add_outer,
    aligned,
    at,
    clear,
    combine,
    helper,
    penalty_derivatives,
    penalty_value,
    where_nonzero,
)
from pencast_builtin.solvers.kernels.working_set import Work, gram_row

FLOOR = 1e-7
"""The least pivot. Where the problem is flat or concave, the step runs far along that direction."""
STALE = 0.1
"""A curvature that drifts is brought up to date once it changes its pivot by this share."""
NUDGE = 1e-6
"""The relative step over which the penalty's curvature is measured."""


class Hessian(NamedTuple):
    size: Ints
    """One number: the members, which are slots of the working set."""
    member: Ints
    is_member: Ints
    counting: Ints
    inverse: Floats
    curvature: Floats
    """What the inverse has on the diagonal, beyond the Gram matrix."""
    wanted: Floats
    """By slot, what it should have."""
    force: Floats
    """By slot, minus the objective's derivative."""
    left: Floats
    right: Floats


def new_hessian(capacity: int) -> Hessian:
    floats = aligned(capacity + 5, capacity)
    size, member, is_member = np.zeros((3, capacity), np.int64)
    return Hessian(size, member, is_member, np.arange(capacity), floats[5:], *floats[:5])


@helper
def forget(work: Work, hessian: Hessian) -> None:
    hessian.size[0] = 0
    for slot in range(work.capacity):
        hessian.is_member[slot] = 0


@helper
def _deflate(hessian: Hessian, stride: int, k: int, factor: float) -> None:
    """Add a multiple of the outer product of the inverse's row k."""
    size = hessian.size[0]
    clear(hessian.left, size)
    add_multiple(hessian.left, 1.0, at(hessian.inverse, k * stride), size)
    add_outer(hessian.inverse, stride, factor, hessian.left, size)


@helper
def _remove(hessian: Hessian, stride: int, k: int) -> None:
    inverse, last = hessian.inverse, hessian.size[0] - 1
    _deflate(hessian, stride, k, -1 / inverse[k * stride + k])
    for i in range(last):
        inverse[k * stride + i] = inverse[i * stride + k] = inverse[last * stride + i]
    inverse[k * stride + k] = inverse[last * stride + last]
    hessian.is_member[hessian.member[k]] = 0
    hessian.member[k], hessian.curvature[k] = hessian.member[last], hessian.curvature[last]
    hessian.size[0] = last


@helper
def _append(work: Work, hessian: Hessian, slot: int) -> bool:
    """Add a slot, and say whether the Hessian is still safely positive definite."""
    size, stride, row = hessian.size[0], work.capacity, gram_row(work, slot)
    cross, solved = hessian.right, hessian.left
    for k in range(size):
        cross[k] = row[hessian.member[k]]
    combine(solved, cross, hessian.inverse, stride, hessian.counting, size, size)
    pivot = row[slot] + hessian.wanted[slot]
    for k in range(size):
        pivot -= cross[k] * solved[k]
        hessian.inverse[k * stride + size] = 0.0
    clear(at(hessian.inverse, size * stride), size + 1)
    solved[size] = -1.0
    add_outer(hessian.inverse, stride, 1 / max(pivot, FLOOR), solved, size + 1)
    hessian.curvature[size] = hessian.wanted[slot] + max(FLOOR - pivot, 0.0)
    hessian.member[size], hessian.is_member[slot] = slot, 1
    hessian.size[0] = size + 1
    return pivot > FLOOR


@helper
def _bend(hessian: Hessian, stride: int, direction: float) -> bool:
    """Update the curvatures that have to move in one direction, up to the first flat pivot."""
    for k in range(hessian.size[0]):
        gap = hessian.wanted[hessian.member[k]] - hessian.curvature[k]
        if direction * gap < 1e-6:
            continue
        entry = hessian.inverse[k * stride + k]
        jumped = abs(gap) > 0.5 * abs(hessian.curvature[k])  # across a knot of the penalty
        if direction * gap * entry > (0.001 if jumped else STALE):
            pivot = 1 / entry
            if pivot + gap < FLOOR and pivot < 2 * FLOOR:
                return False
            target = max(pivot + gap, FLOOR)
            _deflate(hessian, stride, k, (pivot - target) * pivot / target)
            hessian.curvature[k] += target - pivot
            if target == FLOOR:
                return False
    return True


@helper
def forces(work: Work, hessian: Hessian, rule: Rule, tol: float) -> tuple[int, bool]:
    """Bring the forces up to date, and give the support's size and whether all are within tol.

    It leaves the support in ``picked``, with its slopes in ``step`` and its λ in ``right``.
    """
    count, settled = where_nonzero(work.picked, work.beta, work.size[0]), True
    for k in range(count):
        work.step[k], hessian.right[k] = abs(work.beta[work.picked[k]]), work.level[work.picked[k]]
    penalty_derivatives(rule, work.step, hessian.right, count)
    for k in range(count):
        slot, beta = work.picked[k], work.beta[work.picked[k]]
        pull = work.ridge[slot] * beta + math.copysign(work.step[k], beta)
        hessian.force[slot] = work.gradient[slot] - pull
        settled &= abs(hessian.force[slot]) <= tol
    return count, settled


@helper
def _follow_support(work: Work, hessian: Hessian, rule: Rule, count: int) -> None:
    """Bring the inverse up to date, straight after ``forces``."""
    nudged = hessian.left
    for k in range(count):
        nudged[k] = abs(work.beta[work.picked[k]]) * (1 + NUDGE)
    penalty_derivatives(rule, nudged, hessian.right, count)
    for k in range(count):
        slot = work.picked[k]
        bend = (nudged[k] - work.step[k]) / (NUDGE * abs(work.beta[slot]))
        hessian.wanted[slot] = work.ridge[slot] + bend
    # What makes the Hessian more definite goes first.
    for k in range(hessian.size[0] - 1, -1, -1):
        if work.beta[hessian.member[k]] == 0:
            _remove(hessian, work.capacity, k)
    _bend(hessian, work.capacity, 1.0)
    if _bend(hessian, work.capacity, -1.0):
        for k in range(count):
            if not hessian.is_member[work.picked[k]] and not _append(work, hessian, work.picked[k]):
                break


@helper
def _penalty(work: Work, hessian: Hessian, rule: Rule, length: float) -> float:
    total = 0.0
    for k in range(hessian.size[0]):
        slot = hessian.member[k]
        beta = work.beta[slot] + length * work.step[k]
        total += (
            penalty_value(rule, abs(beta), work.level[slot]) + work.ridge[slot] * beta * beta / 2
        )
    return total


@helper
def _safe_length(work: Work, hessian: Hessian, rule: Rule, length: float) -> float:
    """Halve the length of ``work.step`` until the objective falls. Zero if it never does."""
    gain = cost = push = ridge = 0.0
    for k in range(hessian.size[0]):
        slot, step = hessian.member[k], work.step[k]
        gain, cost = gain + step * work.gradient[slot], cost + step * work.change[slot]
        push, ridge = push + step * hessian.force[slot], ridge + step * step * work.ridge[slot]
    # A concave penalty lies below its tangent, which settles most steps without evaluating it.
    if length * (cost + ridge) / 2 <= push:
        return length
    before = _penalty(work, hessian, rule, 0.0)
    for _ in range(40):
        after = length * (length * cost / 2 - gain) + _penalty(work, hessian, rule, length)
        if after <= before * (1 + 1e-14):
            return length
        length /= 2
    return 0.0


@helper
def newton_step(work: Work, hessian: Hessian, rule: Rule, tol: float) -> bool:
    """Step towards the support's stationary point. True if a coefficient reached zero first."""
    count, settled = forces(work, hessian, rule, tol)
    if settled:
        return False
    _follow_support(work, hessian, rule, count)
    size, member, step = hessian.size[0], hessian.member, work.step
    for k in range(size):
        hessian.right[k] = hessian.force[member[k]]
    combine(step, hessian.right, hessian.inverse, work.capacity, hessian.counting, size, size)
    combine(work.change, step, work.gram, work.capacity, member, size, work.size[0])
    reach, blocking = 1.0, -1
    for k in range(size):
        slot, beta = member[k], work.beta[member[k]]
        if (beta + reach * step[k]) * beta <= 0 and (work.weight[slot] or work.sign[slot]):
            reach, blocking = -beta / step[k], slot
    length = _safe_length(work, hessian, rule, reach)
    if length == 0:
        forget(work, hessian)  # rounding has spoilt the inverse
        return False
    for k in range(size):
        beta = work.beta[member[k]] + length * step[k]
        work.beta[member[k]] = beta if beta * work.sign[member[k]] >= 0 else 0.0
    add_multiple(work.gradient, -length, work.change, work.size[0])
    if blocking < 0 or length < reach:
        return False
    work.beta[blocking] = 0.0
    return True
