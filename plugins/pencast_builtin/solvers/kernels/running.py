"""What the built-in solvers do before and after their kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pencast.arrays import Floats
from pencast.regression.problem import Problem
from pencast.regression.solver import Solution, Solver
from pencast_builtin.solvers.kernels.screening import new_screen
from pencast_builtin.solvers.kernels.working_set import new_solution, new_work


def run(
    path: Callable[..., int], solver: Solver, problem: Problem, lambdas: Floats, *extra: Any
) -> Solution:
    """Run a path kernel on a fresh working set."""
    sample, work = problem.sample, new_work(problem)
    room = new_solution(len(lambdas), work.capacity + 1)
    gram = sample.gram() if sample.design.tall else np.empty((0, 0))
    tol, max_iter = solver.tol * sample.y_scale, int(solver.max_iter)
    screen, rule = new_screen(problem), problem.rule
    done = path(work, screen, rule, room, problem.bounds, gram, lambdas, tol, max_iter, *extra)
    end = room.starts[done]
    solution = room._replace(columns=room.columns[:end].copy(), values=room.values[:end].copy())
    if done < len(lambdas):
        from pencast_builtin.solvers.kernels.overflow import finish

        return finish(problem, solution, lambdas, done, tol, max_iter)
    return solution
