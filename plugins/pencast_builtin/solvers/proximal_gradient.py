"""The solver for penalties on groups."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pencast.api import Between, Penalty
from pencast_builtin.solvers.compiled import CompiledSolver, Kernels


@dataclass(frozen=True, kw_only=True)
class ProximalGradient(CompiledSolver):
    """Accelerated proximal gradient on a working set. It serves penalties on groups too."""

    name: ClassVar[str] = "proximal_gradient"

    tol: Annotated[float, Between(0, 1, closed="right")] = 1e-4

    def serves(self, penalty: Penalty) -> bool:
        return True

    def kernels(self) -> Kernels:
        from pencast_builtin.solvers.kernels.fista import fista_path, new_iterates

        return fista_path, new_iterates
