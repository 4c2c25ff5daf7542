"""The built-in solvers."""

PLUGINS: list[type] = []
