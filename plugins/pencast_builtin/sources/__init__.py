"""The built-in sources."""

PLUGINS: list[type] = []
