"""Accelerated proximal gradient on the working set, with adaptive steps and restarts."""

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
    dot,
    feasible_size,
    helper,
    threshold_block,
    where_nonzero,
)
from pencast_builtin.solvers.kernels.running import path_kernel
from pencast_builtin.solvers.kernels.working_set import Work


class Momentum(NamedTuple):
    """Vectors by slot, zero beyond the slots in use."""

    memory: Floats
    """The step length, the λ last solved, and how many have been."""
    earlier: Floats
    """The coefficients with which that λ began."""
    velocity: Floats
    bent_velocity: Floats
    """The Gram matrix times ``velocity``."""
    move: Floats
    target: Floats
    size: Floats
    offset: Floats
    bent_offset: Floats


def new_momentum(capacity: int) -> Momentum:
    return Momentum(*aligned(9, capacity))


@helper
def _reset(work: Work, state: Momentum) -> None:
    state.memory[0], state.memory[1], state.memory[2] = 1.0, 0.0, 0.0
    for vector in (state.earlier, state.move, state.offset, state.bent_offset):
        clear(vector, work.capacity)


@helper
def _times_gram(work: Work, out: Floats, vector: Floats) -> None:
    count = where_nonzero(work.picked, vector, work.size[0])
    for k in range(count):
        work.step[k] = vector[work.picked[k]]
    combine(out, work.step, work.gram, work.capacity, work.picked, count, work.size[0])


@helper
def _propose(
    work: Work, state: Momentum, rule: Rule, push: float, step: float, dust: float
) -> None:
    """Put in ``move`` the proximal step from ``beta + push * velocity``."""
    slots = work.size[0]
    for slot in range(slots):
        point = work.beta[slot] + push * state.velocity[slot]
        gradient = work.gradient[slot] - push * state.bent_velocity[slot] - work.ridge[slot] * point
        state.target[slot] = point + step * gradient
    for slot in range(slots):
        state.size[slot] = feasible_size(state.target[slot], work.sign[slot])
    slot = 0
    while slot < slots:
        threshold_block(rule, at(state.size, slot), at(work.level, slot), work.extent[slot], step)
        slot += work.extent[slot]
    for slot in range(slots):
        size = 0.0 if state.size[slot] < dust * step else state.size[slot]
        state.move[slot] = math.copysign(size, state.target[slot]) - work.beta[slot]
    _times_gram(work, work.change, state.move)
    for slot in range(slots):
        state.offset[slot] = state.move[slot] - push * state.velocity[slot]
    for slot in range(slots):
        bent = work.change[slot] - push * state.bent_velocity[slot]
        state.bent_offset[slot] = bent + work.ridge[slot] * state.offset[slot]


@helper
def _accelerate(
    work: Work, state: Momentum, rule: Rule, lam: float, tol: float, budget: int
) -> int:
    slots, step = work.size[0], state.memory[0]
    # A convex path is continuous, so the first step follows on from the last two fits.
    fresh = lam != state.memory[1]
    push = 1.0 if rule.blocks and fresh and state.memory[2] > 1 else 0.0
    state.memory[1], state.memory[2] = lam, state.memory[2] + fresh
    for slot in range(slots):
        state.velocity[slot] = push * (work.beta[slot] - state.earlier[slot])
        state.earlier[slot] = work.beta[slot] if fresh else state.earlier[slot]
    _times_gram(work, state.bent_velocity, state.velocity)
    run = -1
    for done in range(1, budget + 1):
        _propose(work, state, rule, push, step, tol / 100)
        length = dot(state.offset, state.offset, slots)
        curvature = dot(state.offset, state.bent_offset, slots)
        if step * curvature > 1.001 * length:
            step = max(0.7 * length / curvature, 0.1 * step)
            continue
        unsettled = 0
        for slot in range(slots):
            unsettled += not abs(state.offset[slot] - step * state.bent_offset[slot]) <= step * tol
        add_multiple(work.beta, 1.0, state.move, slots)
        add_multiple(work.gradient, -1.0, work.change, slots)
        if not unsettled:
            state.memory[0] = step
            return budget - done
        run = 0 if dot(state.offset, state.move, slots) < 0 else run + 1
        push, step = run / (run + 3), min(1.05 * step, 1.0)
        for slot in range(slots):
            state.velocity[slot] = state.move[slot]
        for slot in range(slots):
            state.bent_velocity[slot] = work.change[slot]
    return -1


proximal_path = path_kernel(_accelerate, _reset)
