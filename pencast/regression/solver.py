"""What a solver plugin provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from pencast.core import registry
from pencast.core.arrays import Bools, Floats, Ints
from pencast.core.errors import PencastError
from pencast.core.limits import Between
from pencast.core.options import Plugin
from pencast.regression.penalty import Penalty

if TYPE_CHECKING:
    from pencast.regression.problem import Problem


class Solution(NamedTuple):
    """The non-zero standardised coefficients of each fit, as compressed sparse rows."""

    starts: Ints
    columns: Ints
    values: Floats
    converged: Bools

    @classmethod
    def from_dense(cls, coefficients: Floats, converged: Bools) -> "Solution":
        """From a matrix with a row for each λ."""
        fits, columns = np.nonzero(coefficients)
        starts = np.searchsorted(fits, np.arange(len(coefficients) + 1))
        values = np.asarray(coefficients, dtype=float)[fits, columns]
        return cls(starts, columns.copy(), values, np.array(converged, dtype=bool))

    def coefficients(self, fit: int, n_columns: int) -> Floats:
        """One fit's coefficients, zeros included."""
        dense, part = np.zeros(n_columns), slice(self.starts[fit], self.starts[fit + 1])
        dense[self.columns[part]] = self.values[part]
        return dense

    def take(self, fits: Ints) -> "Solution":
        """Some of the fits, in rising order."""
        sizes = np.diff(self.starts)
        kept = np.repeat(np.isin(np.arange(len(sizes)), fits), sizes)
        starts = np.concatenate([[0], np.cumsum(sizes[fits])])
        return Solution(starts, self.columns[kept], self.values[kept], self.converged[fits])


@dataclass(frozen=True, kw_only=True)
class Solver(Plugin):
    """Finds a stationary point at each λ of a falling grid, starting each from the one before."""

    tol: Annotated[float, Between(0, closed="none")] = 1e-6
    """The largest violation of the first-order conditions, in standard deviations of y."""
    max_iter: Annotated[int, Between(1, 10**9)] = 10_000
    """Iterations allowed at each λ."""

    def serves(self, penalty: Penalty) -> bool:
        """Whether this solver can fit the penalty."""
        return not penalty.blocks

    def solve(self, problem: "Problem", lambdas: Floats) -> Solution:
        """The fits at these λ. It is called from several threads at once."""
        raise NotImplementedError

    def solve_folds(self, folds: Sequence["Problem"], lambdas: Floats) -> list[Solution]:
        """``solve`` on problems that differ only in their rows and adapted weights."""
        return [self.solve(fold, lambdas) for fold in folds]


def solver_for(penalty: Penalty, spec: registry.Spec = None) -> Solver:
    """The solver asked for, or else the usual one for the kind of penalty."""
    if spec is None:
        spec = "proximal_gradient" if penalty.blocks else "coordinate_descent"
    solver = registry.resolve("solver", spec)
    if not solver.serves(penalty):
        raise PencastError(
            f"The solver {solver.name!r} cannot serve the penalty {penalty.name!r}. "
            f"Use {solver_for(penalty).name!r}."
        )
    return solver
