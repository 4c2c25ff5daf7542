"""The built-in solvers."""

from pencast_builtin.solvers.coordinate_descent import CoordinateDescent
from pencast_builtin.solvers.lla import LocalLinearApproximation
from pencast_builtin.solvers.proximal_gradient import ProximalGradient

PLUGINS: list[type] = [CoordinateDescent, LocalLinearApproximation, ProximalGradient]
