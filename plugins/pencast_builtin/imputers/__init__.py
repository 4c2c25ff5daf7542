"""The built-in imputers."""

PLUGINS: list[type] = []
