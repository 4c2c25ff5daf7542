"""The built-in models."""

PLUGINS: list[type] = []
