"""The solver for penalties on groups."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pencast.arrays import Floats
from pencast.regression.penalty import Penalty
from pencast.regression.solver import Solution, Solver

if TYPE_CHECKING:
    from pencast.regression.problem import Problem


@dataclass(frozen=True, kw_only=True)
class ProximalGradient(Solver):
    """Accelerated proximal gradient on a working set. It serves penalties on groups too."""

    name: ClassVar[str] = "proximal_gradient"

    tol: float = 1e-4

    def serves(self, penalty: Penalty) -> bool:
        return True

    def solve(self, problem: "Problem", lambdas: Floats) -> Solution:
        from pencast_builtin.solvers.kernels.proximal import new_momentum, proximal_path
        from pencast_builtin.solvers.kernels.running import run

        return run(proximal_path, new_momentum, self, problem, lambdas)
