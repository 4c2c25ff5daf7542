"""The built-in solvers."""

from pencast_builtin.solvers.coordinate_descent import CoordinateDescent

PLUGINS: list[type] = [CoordinateDescent]
