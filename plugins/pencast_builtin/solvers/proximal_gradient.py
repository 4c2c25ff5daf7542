"""The solver for penalties on groups."""

from dataclasses import dataclass
from typing import ClassVar

from pencast.api import Penalty
from pencast_builtin.solvers.compiled import CompiledSolver, Kernels


@dataclass(frozen=True, kw_only=True)
class ProximalGradient(CompiledSolver):
    """Accelerated proximal gradient on a working set. It serves penalties on groups too."""

    name: ClassVar[str] = "proximal_gradient"

    tol: float = 1e-4

    def serves(self, penalty: Penalty) -> bool:
        return True

    def kernels(self) -> Kernels:
        from pencast_builtin.solvers.kernels.proximal import new_momentum, proximal_path

        return proximal_path, new_momentum
