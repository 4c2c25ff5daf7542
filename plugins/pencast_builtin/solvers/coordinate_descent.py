"""The default solver."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pencast.arrays import Floats
from pencast.regression.solver import Solution, Solver

if TYPE_CHECKING:
    from pencast.regression.problem import Problem


@dataclass(frozen=True)
class CoordinateDescent(Solver):
    """Coordinate descent on a working set, with Newton steps on the support: the fastest."""

    name: ClassVar[str] = "coordinate_descent"

    def solve(self, problem: "Problem", lambdas: Floats) -> Solution:
        from pencast_builtin.solvers.kernels.descent import descent_path
        from pencast_builtin.solvers.kernels.newton import new_hessian
        from pencast_builtin.solvers.kernels.running import run

        return run(descent_path, new_hessian, self, problem, lambdas)
