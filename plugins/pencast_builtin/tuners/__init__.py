"""The built-in tuners."""

PLUGINS: list[type] = []
