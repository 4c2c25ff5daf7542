"""For authors of compiled solvers: the compile cache, and operations on vectors.

``__init__.pyi`` lists the names. They load on first use, since Numba is slow to import.
"""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
