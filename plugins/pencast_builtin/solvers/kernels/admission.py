"""How columns join the working set and leave it."""

import numpy as np

from pencast.api import Floats, Ints
from pencast.kernels import Rule, at, dots, feasible_size, helper, threshold_block, where_nonzero
from pencast_builtin.solvers.kernels.screening import (
    NEAR,
    Screen,
    exact_gradient,
    near_entering,
    prepare,
    update_residuals,
)
from pencast_builtin.solvers.kernels.working_set import Work, gram_row

FAR = 0.92
"""A column at zero that falls below this share gives up its slot, which keeps the set small."""

SETTLED, GREW, REBUILT, FULL = range(4)


@helper
def _open(screen: Screen, j: int) -> None:
    screen.barrier[j] = screen.penalty_weights[j] if screen.stretch[j] > 0 else np.inf


@helper
def _take_slot(work: Work, screen: Screen, slot: int, j: int, extent: int) -> None:
    work.size[0] = max(work.size[0], slot + 1)
    work.column[slot], work.extent[slot], work.beta[slot] = j, extent, 0.0
    work.weight[slot], work.sign[slot] = screen.penalty_weights[j], screen.signs[j]
    work.gradient[slot], screen.barrier[j] = exact_gradient(screen, j), np.inf


@helper
def start(work: Work, screen: Screen, bounds: Ints, gram: Floats) -> None:
    """Empty the set, or, given the whole Gram matrix, admit every column at once."""
    prepare(screen)
    work.size[0] = 0
    for block in range(len(bounds) - 1):
        first, last = bounds[block], bounds[block + 1]
        for k in range(first, last):
            j = screen.members[k]
            screen.first[j], screen.last[j] = first, last
            _open(screen, j)
            if len(gram) and screen.penalty_weights[j] < np.inf:
                _take_slot(work, screen, work.size[0], j, last - first)
    for slot in range(work.size[0]):
        for other in range(work.size[0]):
            gram_row(work, slot)[other] = gram[work.column[slot], work.column[other]]


@helper
def _admit(work: Work, screen: Screen, slot: int, j: int, extent: int) -> None:
    _take_slot(work, screen, slot, j, extent)
    z, center, stretch = at(screen.z, j * screen.width), screen.center[j], screen.stretch[j]
    for i in range(screen.width):
        screen.residuals[i] = (z[i] - center) * stretch * screen.weights[i]
    row = gram_row(work, slot)
    dots(row, screen.z, screen.width, work.column, work.size[0], screen.residuals)
    for other in range(work.size[0]):
        row[other] *= screen.stretch[work.column[other]]
        gram_row(work, other)[slot] = row[other]


@helper
def _vacate(work: Work, screen: Screen, level: float) -> int:
    """A slot for a newcomer: that of a column which has drifted far from entering, or a new one."""
    for slot in range(work.size[0]):
        far = abs(work.gradient[slot]) < FAR * level * work.weight[slot]
        work.change[slot] = 1.0 if far & (work.beta[slot] == 0) else 0.0
    if not where_nonzero(work.picked, work.change, work.size[0]):
        return work.size[0]
    _open(screen, work.column[work.picked[0]])
    return work.picked[0]


@helper
def _enters(screen: Screen, rule: Rule, j: int, level: float) -> bool:
    """Whether column j's block would leave zero at this λ."""
    size = screen.last[j] - screen.first[j]
    pull, lam = screen.found, at(screen.found, size)
    for k in range(size):
        member = screen.members[screen.first[j] + k]
        pull[k] = feasible_size(exact_gradient(screen, member), screen.signs[member])
        lam[k] = level * screen.penalty_weights[member]
    threshold_block(rule, pull, lam, size, 1.0)
    moved = 0.0
    for k in range(size):
        moved += pull[k]
    return moved > 0


@helper
def _drop_zeros(work: Work, screen: Screen) -> None:
    """Make room by removing the blocks that are zero."""
    kept = slot = 0
    while slot < work.size[0]:
        end, used = slot + work.extent[slot], False
        for member in range(slot, end):
            used |= work.beta[member] != 0
        for member in range(slot, end):
            work.picked[kept] = member
            kept += used
            if not used:
                _open(screen, work.column[member])
        slot = end
    for slot in range(kept):
        old = work.picked[slot]
        work.column[slot], work.extent[slot] = work.column[old], work.extent[old]
        work.beta[slot], work.gradient[slot] = work.beta[old], work.gradient[old]
        work.weight[slot], work.sign[slot] = work.weight[old], work.sign[old]
        for other in range(kept):
            gram_row(work, slot)[other] = gram_row(work, old)[work.picked[other]]
    work.size[0] = kept


@helper
def grow(work: Work, screen: Screen, rule: Rule, lam: float) -> int:
    """Admit the columns that want to enter.

    SETTLED means that there were none. After REBUILT the slots have new numbers, and FULL means
    that the support itself has outgrown the set.
    """
    level = lam * (1 - work.ridge_share)
    update_residuals(work, screen)
    outcome, crowded = SETTLED, False
    for k in range(near_entering(screen, level)):
        j = screen.doubtful[k]
        if screen.barrier[j] == np.inf:
            continue
        size = screen.last[j] - screen.first[j]
        if rule.blocks:
            near = _enters(screen, rule, j, NEAR * level)
            enters = near and _enters(screen, rule, j, level)
        else:
            pull = feasible_size(exact_gradient(screen, j), screen.signs[j])
            enters = pull > level * screen.barrier[j]
            near = pull > NEAR * level * screen.barrier[j]
        if work.size[0] + size > work.capacity:
            crowded |= enters
        elif enters or (near and work.size[0] < 0.9 * work.capacity):
            for member in range(screen.first[j], screen.last[j]):
                slot = work.size[0] if rule.blocks else _vacate(work, screen, level)
                _admit(work, screen, slot, screen.members[member], size)
            outcome = GREW if enters else outcome
    if crowded and outcome == SETTLED:
        before = work.size[0]
        _drop_zeros(work, screen)
        return REBUILT if work.size[0] < min(before, 0.9 * work.capacity) else FULL
    return outcome
