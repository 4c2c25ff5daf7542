"""The built-in penalties."""

PLUGINS: list[type] = []
