"""The walk down the path that the built-in solvers share."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from pencast.arrays import Floats, Ints
from pencast.regression.compiling import kernel
from pencast.regression.intrinsics import pointers
from pencast.regression.problem import Problem
from pencast.regression.rules import Rule
from pencast.regression.solver import Solution, Solver
from pencast_builtin.solvers.kernels import overflow
from pencast_builtin.solvers.kernels.admission import FULL, REBUILT, SETTLED, grow, start
from pencast_builtin.solvers.kernels.screening import Screen, new_scratch, new_screen
from pencast_builtin.solvers.kernels.working_set import (
    Work,
    capacity_for,
    new_solution,
    new_work,
    record,
    set_levels,
)

_kept = threading.local()


def path_kernel(solve: Callable[..., int], reset: Callable[..., None]) -> Callable[..., int]:
    """The kernel of a solver that has these two helpers.

    ``solve(work, state, rule, lam, tol, budget)`` solves on the working set and gives the
    iterations left, or −1. ``reset(work, state)`` forgets what it knew about the slots.
    """

    def path(
        arrays: tuple[Work, Screen, Rule, Any],
        solution: Solution,
        bounds: Ints,
        gram: Floats,
        lambdas: Floats,
        tol: float,
        max_iter: int,
    ) -> int:
        """Fill ``solution``, and give the number of λ solved before the working set was full."""
        work, screen, rule, state = pointers(arrays)
        reset(work, state)
        start(work, screen, bounds, gram)
        for fit in range(len(lambdas)):
            lam, budget, outcome = lambdas[fit], max_iter, -1
            while outcome != SETTLED and budget >= 0:
                set_levels(work, lam)
                budget = solve(work, state, rule, lam, tol, budget)
                outcome = SETTLED if len(gram) else grow(work, screen, rule, lam)
                if outcome == FULL:
                    return fit
                if outcome == REBUILT:
                    reset(work, state)
            record(work, solution, fit, budget >= 0)
        return len(lambdas)

    return kernel(path)


def _workspace(new_state: Callable[[int], Any], problem: Problem) -> tuple[Work, Any, Any]:
    """A working set, a solver's state and a screen's scratch.

    A thread keeps small ones for its next fit, since touching fresh memory is slow.
    """
    capacity, shape = capacity_for(problem), problem.sample.design.z.shape
    key = (new_state, capacity, shape, problem.penalty.ridge)
    if getattr(_kept, "key", None) == key:
        return _kept.space
    space = (
        new_work(capacity, float(problem.penalty.ridge)),
        new_state(capacity),
        new_scratch(*shape),
    )
    if capacity < 1600:
        _kept.key, _kept.space = key, space
    return space


def run(
    path: Callable[..., int],
    new_state: Callable[[int], Any],
    solver: Solver,
    problem: Problem,
    lambdas: Floats,
) -> Solution:
    """Run a path kernel. ``new_state`` makes its state for a working set of some capacity."""
    work, state, scratch = _workspace(new_state, problem)
    sample = problem.sample
    room = new_solution(len(lambdas), work.capacity)
    gram = sample.gram() if sample.design.tall else np.empty((0, 0))
    tol, max_iter = solver.tol * sample.y_scale, int(solver.max_iter)
    screen = new_screen(problem, scratch)
    arrays = (work, screen, problem.rule, state)
    done = path(arrays, room, problem.bounds, gram, lambdas, tol, max_iter)
    end = room.starts[done]
    solution = Solution(
        room.starts, room.columns[:end].copy(), room.values[:end].copy(), room.converged
    )
    if done < len(lambdas):
        return overflow.finish(problem, screen, solution, lambdas, done, tol, max_iter)
    return solution
