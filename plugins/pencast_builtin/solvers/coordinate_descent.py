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
        from pencast_builtin.solvers.kernels import descent, newton, running, working_set

        hessian = newton.new_hessian(working_set.capacity_for(problem))
        return running.run(descent.descent_path, hessian, self, problem, lambdas)
