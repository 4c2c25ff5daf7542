"""The built-in penalties."""

from pencast_builtin.penalties.lasso import AdaptiveLasso, Lasso
from pencast_builtin.penalties.mcp import MCP
from pencast_builtin.penalties.scad import SCAD
from pencast_builtin.penalties.sparse_group_lasso import SparseGroupLasso

PLUGINS: list[type] = [Lasso, SCAD, MCP, AdaptiveLasso, SparseGroupLasso]
