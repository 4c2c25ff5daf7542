"""The local linear approximation solver."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pencast.arrays import Floats
from pencast.regression.solver import Solution, Solver

if TYPE_CHECKING:
    from pencast.regression.problem import Problem


@dataclass(frozen=True)
class LocalLinearApproximation(Solver):
    """Lassos weighted by the penalty's slope, until the weights settle (Zou and Li, 2008)."""

    name: ClassVar[str] = "lla"

    def solve(self, problem: "Problem", lambdas: Floats) -> Solution:
        from pencast_builtin.solvers.kernels.reweighting import new_state, reweighting_path
        from pencast_builtin.solvers.kernels.running import run

        return run(reweighting_path, new_state, self, problem, lambdas)
