"""Accelerated proximal gradient (FISTA) on the working set.

With H = G + diag(ρ), an iteration extrapolates and then takes a proximal step of length s:

    u = β + θ (β − β_previous),   β_next = threshold(u + s (X′y − Hu); λ, s),   θ = k / (k + 3).

See Beck and Teboulle (2009), "A fast iterative shrinkage-thresholding algorithm for linear inverse
problems", SIAM Journal on Imaging Sciences 2(1). With d = β_next − u, the step is shortened until
s d′Hd ≤ d′d. The count k starts again when d′(β_next − β) < 0, which is the gradient restart of
O'Donoghue and Candès (2015), "Adaptive restart for accelerated gradient schemes".
"""

import math
from typing import NamedTuple

from pencast.api import Floats
from pencast.kernels import (
    Rule,
    add_multiple,
    aligned,
    at,
    clear,
    combine,
    count_work,
    dot,
    feasible_size,
    helper,
    threshold_block,
    where_nonzero,
)
from pencast_builtin.solvers.kernels.path import path_kernel
from pencast_builtin.solvers.kernels.working_set import WorkingSet

_STEP, _LAMBDA, _LAMBDAS_SOLVED = range(3)


class Iterates(NamedTuple):
    """Vectors by slot, zero beyond the slots in use."""

    memory: Floats
    """The step length, the λ last solved, and how many have been."""
    warm_start: Floats
    """The β with which that λ began."""
    momentum: Floats
    """β − β_previous."""
    gram_momentum: Floats
    move: Floats
    """β_next − β."""
    gradient_step: Floats
    """u + s (X′y − Hu)."""
    thresholded: Floats
    d: Floats
    hessian_d: Floats


def new_iterates(capacity: int) -> Iterates:
    return Iterates(*aligned(9, capacity))


@helper
def _reset(work: WorkingSet, state: Iterates) -> None:
    state.memory[_STEP], state.memory[_LAMBDA], state.memory[_LAMBDAS_SOLVED] = 1.0, 0.0, 0.0
    for vector in (state.warm_start, state.move, state.d, state.hessian_d):
        clear(vector, work.capacity)


@helper
def _times_gram(work: WorkingSet, out: Floats, vector: Floats) -> None:
    count = where_nonzero(work.listed, vector, work.size[0])
    for k in range(count):
        work.step[k] = vector[work.listed[k]]
    combine(out, work.step, work.gram, work.capacity, work.listed, count, work.size[0])
    count_work(work.operations, (count + 10) * work.size[0])


@helper
def _proximal_step(
    work: WorkingSet, state: Iterates, rule: Rule, theta: float, step: float, negligible: float
) -> None:
    """Set ``move``, ``d`` and ``hessian_d``, and leave G times the move in ``work.change``."""
    slots = work.size[0]
    for slot in range(slots):
        u = work.beta[slot] + theta * state.momentum[slot]
        descent = work.correlation[slot] - theta * state.gram_momentum[slot] - work.ridge[slot] * u
        state.gradient_step[slot] = u + step * descent
    for slot in range(slots):
        state.thresholded[slot] = feasible_size(state.gradient_step[slot], work.sign[slot])
    slot = 0
    while slot < slots:
        size = work.block_size[slot]
        threshold_block(rule, at(state.thresholded, slot), at(work.lam, slot), size, step)
        slot += size
    for slot in range(slots):
        t = 0.0 if state.thresholded[slot] < negligible * step else state.thresholded[slot]
        state.move[slot] = math.copysign(t, state.gradient_step[slot]) - work.beta[slot]
    _times_gram(work, work.change, state.move)
    for slot in range(slots):
        state.d[slot] = state.move[slot] - theta * state.momentum[slot]
    for slot in range(slots):
        gram_d = work.change[slot] - theta * state.gram_momentum[slot]
        state.hessian_d[slot] = gram_d + work.ridge[slot] * state.d[slot]


@helper
def _fista(
    work: WorkingSet, state: Iterates, rule: Rule, lam: float, tol: float, budget: int
) -> int:
    slots, step = work.size[0], state.memory[_STEP]
    # A convex path is continuous, so the first step follows on from the last two fits.
    fresh = lam != state.memory[_LAMBDA]
    theta = 1.0 if rule.blocks and fresh and state.memory[_LAMBDAS_SOLVED] > 1 else 0.0
    state.memory[_LAMBDA] = lam
    state.memory[_LAMBDAS_SOLVED] += fresh
    for slot in range(slots):
        state.momentum[slot] = theta * (work.beta[slot] - state.warm_start[slot])
        state.warm_start[slot] = work.beta[slot] if fresh else state.warm_start[slot]
    _times_gram(work, state.gram_momentum, state.momentum)
    k = -1
    for done in range(1, budget + 1):
        _proximal_step(work, state, rule, theta, step, tol / 100)
        length, curvature = dot(state.d, state.d, slots), dot(state.d, state.hessian_d, slots)
        if step * curvature > 1.001 * length:
            step = max(0.7 * length / curvature, 0.1 * step)
            continue
        violators = 0
        for slot in range(slots):
            violators += not abs(state.d[slot] - step * state.hessian_d[slot]) <= step * tol
        add_multiple(work.beta, 1.0, state.move, slots)
        add_multiple(work.correlation, -1.0, work.change, slots)
        if not violators:
            state.memory[_STEP] = step
            return budget - done
        k = 0 if dot(state.d, state.move, slots) < 0 else k + 1
        theta, step = k / (k + 3), min(1.05 * step, 1.0)
        for slot in range(slots):
            state.momentum[slot] = state.move[slot]
        for slot in range(slots):
            state.gram_momentum[slot] = work.change[slot]
    return -1


fista_path = path_kernel(_fista, _reset, Iterates)
