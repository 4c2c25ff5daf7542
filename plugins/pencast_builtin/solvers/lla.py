"""The local linear approximation solver."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pencast.arrays import Floats
from pencast.regression.solver import Solution, Solver
from pencast_builtin.penalties.lasso import Lasso

if TYPE_CHECKING:
    from pencast.regression.problem import Problem


@dataclass(frozen=True)
class LocalLinearApproximation(Solver):
    """Lassos weighted by the penalty's slope, until the weights settle (Zou and Li, 2008)."""

    name: ClassVar[str] = "lla"

    def solve(self, problem: "Problem", lambdas: Floats) -> Solution:
        from pencast.regression.rules import compile_rule
        from pencast_builtin.solvers.kernels import newton, reweighting, running, working_set

        state = (newton.new_hessian(working_set.capacity_for(problem)), compile_rule(Lasso()))
        return running.run(reweighting.reweighting_path, state, self, problem, lambdas)
