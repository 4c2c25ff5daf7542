"""What plugin authors import: every contract, and all the helpers that the built-ins use.

``api.pyi`` lists the names. Each loads on first use, so that a plugin costs only what it needs.
"""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub("pencast", __file__)
