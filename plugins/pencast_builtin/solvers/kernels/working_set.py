"""The columns that a solver works on, with their Gram matrix, coefficients and gradient.

A column's place in the set is its slot. Kernels turn these arrays into pointers on entry.
"""

from typing import NamedTuple

import numpy as np

from pencast.api import Floats, Ints, Problem, Solution
from pencast.kernels import aligned, at, helper, padded, where_nonzero


class Work(NamedTuple):
    capacity: int
    """The most slots, which is also the distance between rows of ``gram``."""
    ridge_share: float
    size: Ints
    """One number: the slots in use."""
    column: Ints
    extent: Ints
    """At a block's first slot, the number of its slots."""
    picked: Ints
    """Scratch."""
    gram: Floats
    beta: Floats
    gradient: Floats
    """Each column's covariance with the residuals."""
    weight: Floats
    sign: Floats
    level: Floats
    """The λ of each slot's penalty."""
    ridge: Floats
    step: Floats
    """Scratch."""
    change: Floats
    """Scratch."""


def capacity_for(problem: Problem) -> int:
    """Room for nearly any support, without growing with the number of columns."""
    design, penalty = problem.sample.design, problem.penalty
    least = 1500 if penalty.blocks or penalty.ridge else 400  # these select beyond the rows
    slots = min(design.n_columns, max(least, 3 * design.n_rows // 2))
    return padded(slots, 16) + 8  # rows an odd number of cache lines apart do not evict each other


def new_work(capacity: int, ridge_share: float) -> Work:
    floats = aligned(capacity + 8, capacity)
    size, column, extent, picked = np.empty((4, capacity), np.int64)
    return Work(capacity, ridge_share, size, column, extent, picked, floats[8:], *floats[:8])


def new_solution(fits: int, capacity: int) -> Solution:
    """Room for a path. Memory that is never written to costs nothing."""
    columns, values = np.empty(fits * capacity, np.int64), np.empty(fits * capacity)
    return Solution(np.zeros(fits + 1, np.int64), columns, values, np.zeros(fits, np.bool_))


@helper
def gram_row(work: Work, slot: int) -> Floats:
    return at(work.gram, slot * work.capacity)


@helper
def set_levels(work: Work, lam: float) -> None:
    sparse, smooth = lam * (1 - work.ridge_share), lam * work.ridge_share
    for slot in range(work.size[0]):
        work.level[slot] = sparse * work.weight[slot]
        work.ridge[slot] = smooth * work.weight[slot]


@helper
def record(work: Work, solution: Solution, fit: int, converged: bool) -> None:
    first, count = solution.starts[fit], where_nonzero(work.picked, work.beta, work.size[0])
    for k in range(count):
        slot = work.picked[k]
        solution.columns[first + k], solution.values[first + k] = work.column[slot], work.beta[slot]
    solution.starts[fit + 1], solution.converged[fit] = first + count, converged
