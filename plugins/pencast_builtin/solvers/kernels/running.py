"""The walk down the path that the built-in solvers share."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pencast.api import Floats, Ints, Problem, Solution, Solver
from pencast.kernels import Rule, kernel, pointers
from pencast_builtin.solvers.kernels import overflow
from pencast_builtin.solvers.kernels.admission import FULL, REBUILT, SETTLED, grow, start
from pencast_builtin.solvers.kernels.screening import Screen, new_scratch, new_screen, stack_folds
from pencast_builtin.solvers.kernels.working_set import (
    Work,
    capacity_for,
    new_solution,
    new_work,
    record,
    set_levels,
)

_kept = threading.local()
_KEPT_BELOW = 1600  # slots


def path_kernel(solve: Callable[..., int], reset: Callable[..., None]) -> Callable[..., None]:
    """The kernel of a solver that has these two helpers.

    ``solve(work, state, rule, lam, tol, budget)`` solves on the working set and gives the
    iterations left, or −1. ``reset(work, state)`` forgets what it knew about the slots.
    """

    def path(
        arrays: tuple[Work, Screen, Rule, Any],
        folds: Floats,
        solution: Solution,
        done: Ints,
        bounds: Ints,
        gram: Floats,
        lambdas: Floats,
        tols: Floats,
        max_iter: int,
    ) -> None:
        """Fill ``solution`` with one fold's fits after another's.

        ``done`` gets the number of λ that each solved before its working set was full.
        """
        work, screen, rule, state = pointers(arrays)
        for f in range(len(folds)):
            for i in range(folds.shape[1]):
                screen.fold[i] = folds[f, i]
            reset(work, state)
            start(work, screen, bounds, gram)
            outcome = SETTLED
            for fit in range(len(lambdas)):
                lam, budget = lambdas[fit], max_iter
                while outcome != FULL:
                    set_levels(work, lam)
                    budget = solve(work, state, rule, lam, tols[f], budget)
                    outcome = SETTLED if len(gram) else grow(work, screen, rule, lam)
                    if outcome == REBUILT:
                        reset(work, state)
                    if outcome == SETTLED or budget < 0:
                        break
                if outcome == FULL:
                    work.size[0] = 0
                done[f] += outcome != FULL
                record(work, solution, f * len(lambdas) + fit, budget >= 0)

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
    if capacity < _KEPT_BELOW:
        _kept.key, _kept.space = key, space
    return space


def _room(fits: int, capacity: int) -> Solution:
    """Room for a solution, kept like a workspace."""
    if getattr(_kept, "room_for", None) != capacity or len(_kept.room.converged) < fits:
        room = new_solution(fits, capacity)
        if capacity >= _KEPT_BELOW:
            return room
        _kept.room_for, _kept.room = capacity, room
    return _kept.room


def run(
    path: Callable[..., None],
    new_state: Callable[[int], Any],
    solver: Solver,
    problems: Sequence[Problem],
    lambdas: Floats,
) -> list[Solution]:
    """Run a path kernel on folds of one design, or on a single one if that is tall."""
    first, fits, max_iter = problems[0], len(lambdas), int(solver.max_iter)
    work, state, scratch = _workspace(new_state, first)
    room, done = _room(len(problems) * fits, work.capacity), np.zeros(len(problems), int)
    gram = first.sample.gram() if first.sample.design.tall else np.empty((0, 0))
    tols = np.array([solver.tol * problem.sample.y_scale for problem in problems])
    screen, folds = new_screen(first, scratch), stack_folds(problems)
    arrays = (work, screen, first.rule, state)
    path(arrays, folds, room, done, first.bounds, gram, lambdas, tols, max_iter)
    solutions = []
    for f, problem in enumerate(problems):
        starts = room.starts[f * fits : (f + 1) * fits + 1]
        part = slice(starts[0], starts[-1])
        converged = room.converged[f * fits : (f + 1) * fits].copy()
        solution = Solution(
            starts - starts[0], room.columns[part].copy(), room.values[part].copy(), converged
        )
        if done[f] < fits:
            screen.fold[:] = folds[f]
            solution = overflow.finish(
                problem, screen, solution, lambdas, done[f], tols[f], max_iter
            )
        solutions.append(solution)
    return solutions
