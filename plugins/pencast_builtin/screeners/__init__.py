"""The built-in screeners."""

from pencast_builtin.screeners.adjusted import Adjusted
from pencast_builtin.screeners.penalized import Penalized

PLUGINS: list[type] = [Adjusted, Penalized]
