"""What a solver plugin provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Annotated

from pencast.core import registry
from pencast.core.arrays import Floats
from pencast.core.errors import PencastError
from pencast.core.limits import Between
from pencast.core.options import Plugin
from pencast.core.threads import check_interrupt
from pencast.regression.penalty import Penalty
from pencast.regression.solution import Solution

if TYPE_CHECKING:
    from pencast.regression.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Solver(Plugin):
    """Finds a stationary point at each λ of a falling grid, starting each from the one before."""

    tol: Annotated[float, Between(0, 1, closed="right")] = 1e-6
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
        """``solve`` on problems that differ only in their rows and adapted weights.

        The whole sample may be among them.
        """
        solutions = []
        for fold in folds:
            check_interrupt()
            solutions.append(self.solve(fold, lambdas))
        return solutions


def solver_for(penalty: Penalty, spec: registry.Spec = None) -> Solver:
    """The solver asked for, or else the usual one for the kind of penalty."""
    if spec is None:
        name = "proximal_gradient" if penalty.blocks else "coordinate_descent"
        spec = _with_defaults(registry.installed().find("solver", name))
    solver = registry.resolve("solver", spec)
    if not solver.serves(penalty):
        raise PencastError(
            f"The solver {solver.name!r} cannot serve the penalty {penalty.name!r}. "
            f"Use {solver_for(penalty).name!r}."
        )
    return solver


@cache
def _with_defaults(solver: type) -> Solver:
    """Kept, since checking a plugin's options at each of a backtest's fits would add up."""
    return solver()
