"""The local linear approximation solver."""

from dataclasses import dataclass
from typing import ClassVar

from pencast_builtin.solvers.compiled import CompiledSolver, Kernels


@dataclass(frozen=True)
class LocalLinearApproximation(CompiledSolver):
    """Lassos weighted by the penalty's slope, until the weights settle (Zou and Li, 2008)."""

    name: ClassVar[str] = "lla"

    def kernels(self) -> Kernels:
        from pencast_builtin.solvers.kernels.lla import lla_path, new_inner_lasso

        return lla_path, new_inner_lasso
