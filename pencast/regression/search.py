"""Fitting a path of λ and letting a tuner choose from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from pencast.core.arrays import Bools, Floats, Ints
from pencast.core.errors import PencastError
from pencast.core.threads import map_threads, thread_count
from pencast.regression.problem import Problem
from pencast.regression.sample import Sample
from pencast.regression.solver import Solution, Solver
from pencast.regression.tuner import Curve, Split

BATCH = 20
WIDEST_STEP = 0.95
"""λ never falls by more than this factor on the way to a value that the user gave."""


@dataclass(eq=False)
class Candidates:
    """The fits at a falling grid of λ, as tuners see them.

    Rows are counted among those of positive weight.
    """

    problem: Problem
    solver: Solver
    lambdas: Floats
    steps: Floats
    """The λ that are solved: ``lambdas``, and any that only lead up to them."""
    n_jobs: int | None = 1
    folds_converged: Bools | bool = field(default=True, init=False)
    # Not a cached_property: before Python 3.12 its lock would make all threads take turns.
    _solution: Solution | None = field(default=None, init=False)

    @classmethod
    def spanning(
        cls, problem: Problem, solver: Solver, count: int, ratio: float | None, n_jobs: int | None
    ) -> "Candidates":
        """A log-spaced grid from the λ that selects nothing down to ``ratio`` of it."""
        if ratio is None:
            ratio = 0.001 if len(problem.sample.rows) > np.isfinite(problem.weights).sum() else 0.05
        top = problem.largest_lambda(solver) or 1.0  # with nothing to explain, any grid will do
        lambdas = top * ratio ** (np.arange(count) / max(count - 1, 1))
        return cls(problem, solver, lambdas, lambdas, n_jobs)

    @classmethod
    def at(
        cls, problem: Problem, solver: Solver, lambdas: Floats, n_jobs: int | None
    ) -> "Candidates":
        """Given λ, reached in small steps: a long jump can land in a poor local minimum."""
        steps, above = [lambdas], problem.largest_lambda(solver)
        for lam in lambdas:
            if lam < above * WIDEST_STEP:
                count = min(math.ceil(math.log(lam / above, WIDEST_STEP)), 200)
                steps.append(np.geomspace(above, lam, count + 1)[1:-1])
            above = min(above, lam)
        return cls(problem, solver, lambdas, -np.sort(-np.concatenate(steps)), n_jobs)

    @property
    def n_obs(self) -> int:
        return len(self.problem.sample.rows)

    @property
    def n_predictors(self) -> int:
        return self.problem.sample.design.n_columns

    @property
    def n_selected(self) -> Ints:
        """The size of the support at each λ."""
        return np.diff(self.solution.starts)

    @property
    def mean_squared_error(self) -> Floats:
        """The weighted in-sample error at each λ."""
        sample = self.problem.sample
        return sample.residuals(self.solution, sample.rows) ** 2 @ sample.weights[sample.rows]

    @property
    def solution(self) -> Solution:
        """The fits on the whole sample."""
        if self._solution is None:
            self._solution = self._solve([self.problem])[0]
        return self._solution

    def validate(self, splits: Sequence[Split]) -> Curve:
        """The pooled squared error on held-out rows. Each fold is standardised on its own."""
        rows = self.problem.sample.rows
        if not splits or min(len(part) for split in splits for part in split) == 0:
            raise PencastError(
                f"With {len(rows)} observations some fold has no rows to train or test on. "
                "Use fewer folds or a smaller gap, or tuner 'bic'."
            )

        errors, converged = [], []
        # Each stage runs for a batch of folds in a row, which keeps its code and data in cache.
        for first in range(0, len(splits), BATCH):
            batch = splits[first : first + BATCH]
            folds = self.problem.sample.subsets([rows[train] for train, _ in batch])
            size = math.ceil(len(folds) / thread_count(self.n_jobs))
            shares = [folds[k : k + size] for k in range(0, len(folds), size)]
            solutions = chain.from_iterable(map_threads(self._solve_folds, shares, self.n_jobs))
            for fold, solution, (_, test) in zip(folds, solutions, batch, strict=True):
                errors.append(fold.residuals(solution, rows[test]))
                converged.append(solution.converged)
        self.folds_converged = np.logical_and.reduce(converged)
        squares = np.concatenate(errors, axis=1) ** 2
        weights = self.problem.sample.weights[rows[np.concatenate([test for _, test in splits])]]
        weights /= weights.sum()
        loss = squares @ weights
        squares -= loss[:, None]
        overlap = weights @ weights  # one over the effective number of errors
        variance = (squares * squares) @ weights * overlap / max(1 - overlap, 1e-12)
        return Curve(loss, np.sqrt(variance), splits)

    def _solve_folds(self, folds: Sequence[Sample]) -> list[Solution]:
        return self._solve([self.problem.on(fold) for fold in folds])

    def _solve(self, problems: Sequence[Problem]) -> list[Solution]:
        steps = self.steps
        if not self.problem.weights.all():
            # Fit the unpenalised columns alone first, or others would stand in for them.
            steps = np.concatenate([[1e6 * steps[0]], steps])
        solutions = self.solver.solve_folds(problems, steps)
        if len(steps) == len(self.lambdas):
            return solutions
        return [solution.take(np.searchsorted(-steps, -self.lambdas)) for solution in solutions]
